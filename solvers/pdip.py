"""The primal-dual interior point method of the paper's Appendix A, with safeguards.

The constraints are the N + 1 slacks s = c − A x ≥ 0, with multipliers ν. Eliminating Δν from the
paper's Newton system leaves the N × N system

    (∇²g + Aᵀ diag(ν / s) A) Δx = −∇g − Aᵀ (μ / s),     μ = 1 / δ = sᵀν / (ξ (N + 1)).

Three safeguards are added. The start is pulled strictly inside. The matrix is shifted until it is
positive definite, since ∇²g need not be. The line search is on the barrier g − μ Σ log s.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import (
    ComplexVector,
    Matrix,
    Paths,
    Vector,
    inner,
    kernel,
    mse_gradient,
    mse_hessian,
    slacks,
    solve_positive,
)

_ARMIJO = 1e-4
_TO_BOUNDARY = 0.995


@dataclass
class Pdip(fa_opt.Solver):
    """The paper's primal-dual interior point method."""

    name = "pdip"
    max_steps: Annotated[int, Field(ge=1, le=10**9, description="Newton steps a round.")] = 50
    centring: Annotated[
        float, Field(gt=1, description="The paper's ξ: how fast the duality gap shrinks.")
    ] = 30.0
    accuracy: Annotated[
        float, Field(gt=0, lt=1, description="The duality gap to reach, as a share of the MSE.")
    ] = 1e-9

    def step(self, sub: fa_opt.Subproblem) -> Vector:
        if sub.problem.free_length < 1e-9:  # No interior, and nowhere to go.
            return sub.positions
        positions, _, value = self.minimise(sub)
        # The barrier stops just short of a bound on which the start may already lie.
        return positions if value < sub.mse else sub.positions

    def minimise(self, sub: fa_opt.Subproblem) -> tuple[Vector, Vector, float]:
        """A KKT point of the subproblem: the positions, the multipliers and the MSE."""
        problem = sub.problem
        return interior_point(
            problem.paths,
            *sub.design,
            problem.length,
            problem.min_spacing,
            self.centring,
            self.accuracy,
            self.max_steps,
        )


@kernel
def interior_point(
    paths: Paths,
    positions: Vector,
    transmit: ComplexVector,
    receive: ComplexVector,
    length: float,
    spacing: float,
    centring: float,
    accuracy: float,
    max_steps: int,
) -> tuple[Vector, Vector, float]:
    """The paper's Algorithm 2."""
    positions = _pulled_inside(positions, length, spacing)
    slack = slacks(positions, length, spacing)
    value, gradient = mse_gradient(paths, positions, transmit, receive)
    # Both the start and the stop scale with what moving the antennas can gain.
    scale = min(value, math.sqrt(inner(gradient, gradient)))
    multipliers = np.empty(len(slack))
    for i in range(len(slack)):
        multipliers[i] = (1e-4 * scale / len(slack) + 1e-300) / slack[i]

    for _ in range(max_steps):
        gap = inner(slack, multipliers)
        if (
            gap <= accuracy * value
            and _dual_residual(gradient, multipliers) <= 100 * accuracy * value
        ):
            break
        barrier = max(gap / centring, 0.1 * accuracy * value) / len(slack)
        hessian = mse_hessian(paths, positions, transmit, receive)
        direction, slope = _newton_direction(hessian, gradient, slack, multipliers, barrier)
        slack_change = slacks(direction, 0.0, 0.0)

        size = _longest_step(slack, slack_change)
        merit = value - barrier * _sum_of_logs(slack)
        while True:
            trial = positions.copy()
            for n in range(len(trial)):
                trial[n] += size * direction[n]
            trial_slack = slacks(trial, length, spacing)
            trial_value, trial_gradient = mse_gradient(paths, trial, transmit, receive)
            trial_merit = trial_value - barrier * _sum_of_logs(trial_slack)
            if trial_merit <= merit + _ARMIJO * size * slope + 1e-14 * value:
                break
            size /= 2
            if size < 1e-10:
                return positions, multipliers, value

        for i in range(len(slack)):
            target = (barrier - multipliers[i] * size * slack_change[i]) / slack[i]
            multipliers[i] = max(target, (1 - _TO_BOUNDARY) * multipliers[i])
        positions, slack, value, gradient = trial, trial_slack, trial_value, trial_gradient
    return positions, multipliers, value


@kernel
def _pulled_inside(positions: Vector, length: float, spacing: float) -> Vector:
    """A short way towards the layout whose slacks are all equal."""
    even = (length - (len(positions) - 1) * spacing) / (len(positions) + 1)
    share = 1e-3 / max(even, 1.0)
    inside = positions.copy()
    for n in range(len(inside)):
        inside[n] += share * ((n + 1) * even + n * spacing - inside[n])
    return inside


@kernel
def _newton_direction(
    matrix: Matrix, gradient: Vector, slack: Vector, multipliers: Vector, barrier: float
) -> tuple[Vector, float]:
    """Δx and the barrier function's slope along it. `matrix` comes in as ∇²g."""
    size = len(gradient)
    descent = np.empty(size)
    curvature = 1e-300
    for n in range(size):
        curvature = max(curvature, abs(matrix[n, n]))
        before, after = multipliers[n] / slack[n], multipliers[n + 1] / slack[n + 1]
        matrix[n, n] += before + after
        if n > 0:
            matrix[n, n - 1] -= before  # Only the lower triangle is read.
        descent[n] = barrier / slack[n] - barrier / slack[n + 1] - gradient[n]
    direction = descent.copy()
    shift = 0.0
    while not solve_positive(matrix, shift, direction) and shift < math.inf:
        shift = max(4 * shift, 1e-3 * curvature)
    return direction, -inner(descent, direction)


@kernel
def _longest_step(slack: Vector, change: Vector) -> float:
    size = 1.0
    for i in range(len(slack)):
        if change[i] < 0:
            size = min(size, -_TO_BOUNDARY * slack[i] / change[i])
    return size


@kernel
def _dual_residual(gradient: Vector, multipliers: Vector) -> float:
    """‖∇g + Aᵀν‖."""
    squares = 0.0
    for n in range(len(gradient)):
        squares += (gradient[n] - multipliers[n] + multipliers[n + 1]) ** 2
    return math.sqrt(squares)


@kernel
def _sum_of_logs(slack: Vector) -> float:
    total = 0.0
    for room in slack:
        total += math.log(room)
    return total
