"""Alternating position selection: one antenna at a time, to the best point of a grid.

An antenna may jump over its neighbours, and each point is judged with the best receive vector for
it. For fixed b, finding that vector is a ridge regression of the all-ones vector on the antennas'
signals b_k h_k(x_n). If the other antennas leave the residual e and span the orthonormal columns Q,
a signal g lowers the MSE by |gᴴe|² / (1 + ‖g‖² − ‖Qᴴg‖²).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import ComplexMatrix, ComplexVector, Indices, Points, Vector, optimal_receive

_MOST_POINTS = 20_000
_MOST_ENTRIES_AT_ONCE = 1_000_000
_MOST_ENTRIES_KEPT = 10_000_000


@dataclass
class Grid(fa_opt.Solver):
    """One antenna at a time, to the best free point of a grid."""

    name = "grid"
    supported_regions = (fa_opt.Region,)
    resolution: Annotated[float, Field(gt=0, description="The grid's step, in wavelengths.")] = 0.02
    _points: Points = field(init=False, repr=False, compare=False)
    _channel: ComplexMatrix | None = field(default=None, init=False, repr=False, compare=False)

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        problem, region = sub.problem, sub.problem.region
        if sub.iteration == 1 or not hasattr(self, "_points"):
            self._points = region.candidates(self.resolution, _MOST_POINTS)
            keep = len(self._points) * problem.num_users <= _MOST_ENTRIES_KEPT
            self._channel = problem.channel(self._points) if keep else None
        positions, transmit, _ = sub.design
        for n in range(problem.num_antennas):
            if sub.out_of_time:
                break
            others = np.delete(positions, n, axis=0)
            gain = _gain_beside(problem.channel(others), transmit)
            free = np.flatnonzero(region.free(self._points, others))
            parts = np.array_split(free, 1 + len(free) * len(transmit) // _MOST_ENTRIES_AT_ONCE)
            channels = (self._rows(problem, part) for part in parts)
            gains = np.concatenate([gain(problem.channel(positions[n])), *map(gain, channels)])
            # The first of equal points, so that rounding does not decide between them.
            if best := np.argmax(gains >= gains.max() * (1 - 1e-9)):
                positions[n] = self._points[free[best - 1]]
        positions = positions[region.order(positions)]
        moved = positions, transmit, optimal_receive(problem.channel(positions), transmit)
        return fa_opt.Design(*moved) if problem.mse(*moved) < sub.mse else sub.design

    def _rows(self, problem: fa_opt.Problem, rows: Indices) -> ComplexMatrix:
        return problem.channel(self._points[rows]) if self._channel is None else self._channel[rows]


def _gain_beside(
    others: ComplexMatrix, transmit: ComplexVector
) -> Callable[[ComplexMatrix], Vector]:
    """By how much one more antenna lowers the MSE, for each row of a channel."""
    regressors = np.vstack([(others * transmit).T, np.eye(len(others))])
    basis = np.linalg.qr(regressors).Q[: len(transmit)]
    residual = 1 - basis @ basis.conj().sum(axis=0)

    def gain(channel: ComplexMatrix) -> Vector:
        signals = channel * transmit
        new_power = _power(signals) - _power(signals @ basis.conj())
        return np.abs(signals @ residual.conj()) ** 2 / (1 + np.maximum(new_power, 0))

    return gain


def _power(rows: ComplexMatrix) -> Vector:
    return np.vecdot(rows, rows).real
