"""Lower bounds on the MSE. docs/bounds.md derives them."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fa_opt.bounds.at_positions import FAINT, relax, worth
from fa_opt.bounds.row_sums import ByDistance, ByPosition, RowSums
from fa_opt.model.errors import ACCURACY
from fa_opt.model.problem import Problem
from fa_opt.numerics.arrays import Vector, finite_array
from fa_opt.regions.line import Line
from fa_opt.regions.region import Region
from fa_opt.validation.errors import InputError

_MOST_STEPS = 1500
_MOST_WORK = 1_000_000_000


def lower_bound(problem: Problem, positions: ArrayLike | None = None) -> float:
    """An MSE that no design can beat; with `positions`, that no transceivers can beat there."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a fa_opt.Problem, but is {type(problem).__name__}")
    unit = problem.normalised
    if positions is None:
        bound = _anywhere(unit.region, unit)
    else:
        points = problem.as_positions(finite_array("positions", positions, float))
        bound = relax(unit.medium.mean_channel(points / problem.wavelength), unit.weights).bound
    return bound * (1 - ACCURACY) if any(problem.errors) else bound


@functools.singledispatch
def _anywhere(region: Region, problem: Problem) -> float:
    """The largest eigenvalue is at most the trace. This is weak, but holds in any region."""
    if region.sites is None:
        peaks = np.abs(problem.gains).sum(axis=1) ** 2
    else:
        peaks = np.max(np.abs(problem.channel(region.sites)) ** 2, axis=0)
    return relax(np.sqrt(problem.num_antennas * peaks)[None].astype(complex), problem.weights).bound


@_anywhere.register
def _on_line(region: Line, problem: Problem) -> float:
    peaks = np.abs(problem.gains).sum(axis=1) ** 2
    heard = peaks > FAINT
    unheard = float(np.sum(problem.weights[~heard] ** 2))
    if not problem.weights[heard].any():
        return unheard
    problem = replace(
        problem,
        gains=problem.gains[heard],
        angles=problem.angles[heard],
        max_power=np.ones(heard.sum()),
        weights=problem.weights[heard],
    )
    bound, _ = _ascend(ByDistance(problem), 1 / peaks[heard], problem.weights)
    if len(problem.paths.gains) > 1 and problem.paths.gains.size <= 200_000:
        # μ is found on coarse cells, and proved on fine ones.
        _, multipliers = _ascend(
            ByPosition(problem, 1 / 16, 192), 1 / peaks[heard], problem.weights
        )
        fine = ByPosition(problem, 1 / 128, min(1200, 8_000_000 // problem.num_users))
        bound = max(bound, worth(multipliers, fine.largest(multipliers)[0], problem.weights))
    return unheard + float(bound)


def _ascend(rows: RowSums, multipliers: Vector, targets: Vector) -> tuple[float, Vector]:
    """The best bound and its μ, by multiplicative subgradient steps against the worst layout."""
    best = 0.0, multipliers
    for step in range(min(_MOST_STEPS, max(30, _MOST_WORK // rows.work))):
        ceiling, slopes = rows.largest(multipliers)
        if (bound := worth(multipliers, ceiling, targets)) > best[0]:
            best = bound, multipliers
        multipliers = multipliers / ceiling
        gain = targets**2 / (1 + multipliers) ** 2
        cost = slopes * (gain @ multipliers)
        multipliers *= np.exp(
            (gain - cost) / (gain + np.abs(cost) + 1e-300) * 3 / (step + 9) ** 0.7
        )
    return best
