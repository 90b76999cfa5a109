"""Projected gradient descent, with Barzilai–Borwein step sizes and an Armijo line search."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

import fa_opt
from fa_opt.kernels import ComplexVector, Paths, Vector, kernel, mse_gradient, project

_ARMIJO = 1e-4


@dataclass
class Pgd(fa_opt.Solver):
    """Projected gradient descent with a line search."""

    name = "pgd"
    max_steps: Annotated[int, Field(ge=1, le=10**9, description="Gradient steps a round.")] = 200
    _step_size: float = field(default=0.01, init=False, repr=False)

    def step(self, sub: fa_opt.Subproblem) -> Vector:
        problem = sub.problem
        positions, self._step_size = descend(
            problem.paths,
            *sub.design,
            problem.length,
            problem.min_spacing,
            self._step_size,
            self.max_steps,
            sub.tolerance / 100,
        )
        return positions


@kernel
def descend(
    paths: Paths,
    positions: Vector,
    transmit: ComplexVector,
    receive: ComplexVector,
    length: float,
    spacing: float,
    step_size: float,
    max_steps: int,
    tolerance: float,
) -> tuple[Vector, float]:
    """Step until the MSE falls by less than `tolerance` of itself. Also returns the step size."""
    value, gradient = mse_gradient(paths, positions, transmit, receive)
    for _ in range(max_steps):
        while True:
            trial = positions.copy()
            for n in range(len(trial)):
                trial[n] -= step_size * gradient[n]
            trial = project(trial, length, spacing)
            slope = 0.0
            for n in range(len(trial)):
                slope += gradient[n] * (trial[n] - positions[n])
            if not slope < -1e-15 * value or step_size < 1e-12:
                return positions, max(step_size, 1e-6)
            trial_value, trial_gradient = mse_gradient(paths, trial, transmit, receive)
            if trial_value <= value + _ARMIJO * slope:
                break
            step_size /= 2

        distance = curvature = 0.0
        for n in range(len(trial)):
            distance += (trial[n] - positions[n]) ** 2
            curvature += (trial[n] - positions[n]) * (trial_gradient[n] - gradient[n])
        step_size = min(distance / curvature if curvature > 0 else 4 * step_size, 1e12)
        # On a ladder of sizes, since the raw rule amplifies rounding until units change results.
        step_size = 2 ** (math.floor(4 * math.log2(step_size)) / 4)
        gain = value - trial_value
        positions, value, gradient = trial, trial_value, trial_gradient
        if gain <= tolerance * value:
            break
    return positions, step_size
