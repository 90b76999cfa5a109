"""Alternating position selection: one antenna at a time, to the best point of a grid.

An antenna may jump over its neighbours, and each point is judged with the best receive vector for
it. For fixed b, finding that vector is a ridge regression of the all-ones vector on the antennas'
signals b_k h_k(x_n). If the other antennas leave the residual e and span the orthonormal columns Q,
a signal g lowers the MSE by |gᴴe|² / (1 + ‖g‖² − ‖Qᴴg‖²).
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import ComplexMatrix, Vector, optimal_receive

_MOST_POINTS = 20_000
_MOST_ENTRIES_AT_ONCE = 1_000_000


@dataclass
class Grid(fa_opt.Solver):
    """One antenna at a time, to the best free point of a grid."""

    name = "grid"
    resolution: Annotated[float, Field(gt=0, description="The grid's step, in wavelengths.")] = 0.02

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        problem = sub.problem
        steps = math.ceil(min(problem.length / self.resolution - 1e-9, _MOST_POINTS))
        grid = np.linspace(0, problem.length, steps + 1)
        positions, transmit, _ = sub.design
        for n in range(problem.num_antennas):
            if sub.out_of_time:
                break
            others = np.delete(positions, n)
            free = (np.abs(grid[:, None] - others) >= problem.min_spacing - 1e-12).all(axis=1)
            points = np.append(positions[n], grid[free])
            gains = _gains(sub, others, points)
            # The first of equal points, so that rounding does not decide between them.
            positions[n] = points[np.argmax(gains >= gains.max() * (1 - 1e-9))]
        positions.sort()
        moved = positions, transmit, optimal_receive(problem.channel(positions), transmit)
        return fa_opt.Design(*moved) if problem.mse(*moved) < sub.mse else sub.design


def _gains(sub: fa_opt.Subproblem, others: Vector, points: Vector) -> Vector:
    """By how much one more antenna at each of the points lowers the MSE."""
    problem, transmit = sub.problem, sub.transmit
    regressors = np.vstack([(problem.channel(others) * transmit).T, np.eye(len(others))])
    basis = np.linalg.qr(regressors).Q[: problem.num_users]
    residual = 1 - basis @ basis.conj().sum(axis=0)
    gains = []
    for part in np.array_split(points, 1 + len(points) * len(transmit) // _MOST_ENTRIES_AT_ONCE):
        signals = problem.channel(part) * transmit
        new_power = _power(signals) - _power(signals @ basis.conj())
        gains.append(np.abs(signals @ residual.conj()) ** 2 / (1 + np.maximum(new_power, 0)))
    return np.concatenate(gains)


def _power(rows: ComplexMatrix) -> Vector:
    return np.vecdot(rows, rows).real
