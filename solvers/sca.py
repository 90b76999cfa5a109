"""Successive convex approximation: the paper's Appendix B.

In the step d = x − xⁱ the surrogate is g(xⁱ) + ∇g(xⁱ)ᵀd + dᵀA d. It touches the MSE at xⁱ and lies
above it everywhere, so each QP's minimum is a step down. A is far steeper than the MSE, so these
steps are short. With `momentum` the next surrogate is expanded at Nesterov's extrapolated point,
which reaches the same minimum in several times fewer QPs.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import (
    ComplexVector,
    Matrix,
    Paths,
    Vector,
    gram,
    kernel,
    mse,
    mse_gradient,
    project,
    slacks,
)

from ._qp import ClarabelProgram, CvxpyProgram, QuadraticProgram


@dataclass
class Sca(fa_opt.Solver):
    """The paper's successive convex approximation: a sequence of quadratic programs."""

    name = "sca"
    backend: Annotated[
        Literal["cvxpy", "clarabel"],
        Field(description="A parameterised CVXPY problem, or the same QP straight to Clarabel."),
    ] = "cvxpy"
    qps_per_round: Annotated[int, Field(ge=1, description="The most QPs a round.")] = 20
    momentum: Annotated[
        bool, Field(description="Expand each surrogate a little ahead. Off is the paper's form.")
    ] = True
    _program: QuadraticProgram = field(init=False, repr=False, compare=False)

    def warm_up(self, num_antennas: int) -> None:
        backend = CvxpyProgram if self.backend == "cvxpy" else ClarabelProgram
        self._program = backend(num_antennas)

    def step(self, sub: fa_opt.Subproblem) -> Vector:
        problem = sub.problem
        if not hasattr(self, "_program"):  # Another solver is calling this one, not the driver.
            self.warm_up(problem.num_antennas)
        paths, line = problem.paths, (problem.length, problem.min_spacing)
        positions, transmit, receive = sub.design
        curvature = surrogate_curvature(paths, transmit, receive)
        # The QP solver's tolerances are absolute, so the objective is brought to unit size.
        scale = curvature.diagonal().max()
        if problem.free_length < 1e-9 or scale < 1e-200:
            return positions
        self._program.set_curvature(curvature / scale)

        value, anchor, streak = sub.mse, positions, 0
        for _ in range(self.qps_per_round):
            gradient = mse_gradient(paths, anchor, transmit, receive)[1]
            move = self._program.solve(gradient / scale, slacks(anchor, *line))
            trial = project(anchor + move, *line)
            trial_value = mse(paths, trial, transmit, receive)
            gain = value - trial_value
            if gain > 0:
                anchor = trial + self.momentum * streak / (streak + 3) * (trial - positions)
                positions, value, streak = trial, trial_value, streak + 1
                if gain <= sub.tolerance / self.qps_per_round * value or sub.out_of_time:
                    break
            elif self.momentum and streak > 1:  # It overshot: start again without momentum.
                anchor, streak = positions, 0
            else:  # What is left to gain is below the QP solver's tolerance.
                break
        return positions


@kernel
def surrogate_curvature(paths: Paths, transmit: ComplexVector, receive: ComplexVector) -> Matrix:
    """A = diag_n(Σ_k (W_k + 1) Σ_p w_nkp φ_kp²) − Σ_k u_k u_kᵀ, which is fixed within a round.

    Here w_nkp = |m_n b_k α_kp|, W_k = Σ_np w_nkp and u_nk = Σ_p w_nkp φ_kp. Since w factors into
    an antenna's part and a user's, the sums over users come down to two numbers.
    """
    weights = np.empty((len(receive), 1))
    total_weight = 0.0
    for n in range(len(receive)):
        weights[n, 0] = abs(receive[n])
        total_weight += weights[n, 0]
    diagonal = coupling = 0.0
    for user in range(len(transmit)):
        amplitude = first_moment = second_moment = 0.0
        for path in range(len(paths.gains)):
            weight = abs(transmit[user] * paths.gains[path, user])
            rate = 2 * math.pi * paths.frequencies[path, user]
            amplitude += weight
            first_moment += weight * rate
            second_moment += weight * rate**2
        diagonal += (total_weight * amplitude + 1) * second_moment
        coupling += first_moment**2
    curvature = gram(weights)
    for n in range(len(receive)):
        for other in range(len(receive)):
            curvature[n, other] *= -coupling
        curvature[n, n] += diagonal * weights[n, 0]
    return curvature
