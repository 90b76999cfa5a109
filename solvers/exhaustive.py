"""Every feasible choice of ports, each with its transceivers optimised.

That inner problem has local minima of its own. So a choice is tried again from other phases until
a lower bound rules it out, and the few that remain get all the care of `fixed`.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import (
    AnyChannel,
    ComplexMatrix,
    ComplexVector,
    Indices,
    Vector,
    empty,
    kernel,
    optimal_receive,
    rows_of,
)

from ._parts.bfgs import Minimum, first_inverse, minimise
from ._parts.sites import Sites, best_first
from ._parts.transceivers import as_design, bound_from, tune_fully
from .fixed import Fixed

_ROUNDS = 6
_FINALISTS = 50
_ENTRIES_AT_ONCE = 100_000
_MOST_WORK_TO_COUNT = 500_000_000


@dataclass
class Exhaustive(fa_opt.Solver):
    """Try every feasible choice of ports."""

    name = "exhaustive"
    supported_regions = (fa_opt.Ports,)
    max_choices: Annotated[
        int, Field(ge=1, le=10**8, description="A problem with more choices is refused.")
    ] = 1_000_000

    def check_problem(self, problem: fa_opt.Problem) -> None:
        self._choices(problem)

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        if sub.iteration > 1:
            return sub.design
        problem, sites = sub.problem, Sites(sub.problem.rounded)
        choices = self._choices(problem)
        mses, receives = np.full(len(choices), np.inf), np.zeros(choices.shape, complex)
        bounds = np.zeros(len(choices))
        at_once = 1 + _ENTRIES_AT_ONCE // sites.channel[choices[0]].size
        for _ in range(_ROUNDS):
            left = np.flatnonzero(bounds < mses.min() * (1 - 1e-4))
            transmit = np.exp(2j * np.pi * sub.rng.random(problem.num_users))
            for first in range(0, len(left), at_once):
                part = left[first : first + at_once]
                values, found = _minima(sites.channel.data, choices[part], transmit)
                bounds[part] = np.maximum(
                    bounds[part], bound_from(sites.channel[choices[part]], found)
                )
                better = values < mses[part]
                mses[part[better]], receives[part[better]] = values[better], found[better]
                if sub.out_of_time:
                    break
            if sub.out_of_time:
                break

        order = best_first(-mses)
        positions = sites.points[choices[order[0]]]
        mse, receive = tune_fully(sub, problem.at(positions), receives[order[0]])
        finalists = sites.points[choices[order[bounds[order] < mse][:_FINALISTS]]]
        best = Fixed().improve(sub, list(finalists), Minimum(mse, positions, receive))
        return as_design(problem, best) if best.mse < sub.mse else sub.design

    def _choices(self, problem: fa_opt.Problem) -> Indices:
        ports, size = problem.region, problem.num_antennas
        assert isinstance(ports, fa_opt.Ports)
        choices = ports.subsets(size, self.max_choices, _MOST_WORK_TO_COUNT)
        if choices is None:
            raise fa_opt.InputError(
                f"solver exhaustive: {size} of {len(ports):,} ports give up to"
                f" {Decimal(math.comb(len(ports), size)):.3g} choices, but max_choices is"
                f" {self.max_choices:,}; use search, or fewer ports or antennas"
            )
        return choices


@kernel
def _minima(
    channel: AnyChannel, choices: Indices, transmit: ComplexVector
) -> tuple[Vector, ComplexMatrix]:
    """A local minimum for each choice of the channel's rows, from these transmit coefficients."""
    count, size = choices.shape
    values, receives, point = empty(count, 0.0), empty((count, size), 0j), empty(2 * size, 0.0)
    for i in range(count):
        chosen = rows_of(channel, choices[i])
        receive = optimal_receive(chosen, transmit)
        for n in range(size):
            point[2 * n], point[2 * n + 1] = receive[n].real, receive[n].imag
        values[i] = minimise(chosen, point, 0, 1e-7, first_inverse(point, 0, 1.0), 500)[0]
        for n in range(size):
            receives[i, n] = complex(point[2 * n], point[2 * n + 1])
    return values, receives
