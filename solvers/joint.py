"""A local method over the positions and the receive vector together."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import (
    ComplexVector,
    Vector,
    channel_matrix,
    optimal_transmit,
    update_transceivers,
)

from ._descent import Minimum, descend


@dataclass
class Joint(fa_opt.Solver):
    """Quasi-Newton descent on positions and receive vector at once, with b eliminated."""

    name = "joint"
    max_steps: Annotated[int, Field(ge=1, le=10**9, description="BFGS steps a descent.")] = 5000

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        return as_design(sub, self.minimise(sub)) if sub.iteration == 1 else sub.design

    def minimise(self, sub: fa_opt.Subproblem) -> Minimum:
        found = self.finish(sub, *self._choose_basin(sub))
        positions, _, receive = sub.design
        return found if found.mse < sub.mse else Minimum(sub.mse, positions, receive)

    def finish(self, sub: fa_opt.Subproblem, positions: Vector, receive: ComplexVector) -> Minimum:
        """Descend until a fresh start gains nothing.

        At high SNR the function has steep walls, and BFGS can stop short at one.
        """
        accuracy = sub.tolerance / 100, self.max_steps
        best = descend(sub, sub.problem, positions, receive, *accuracy)
        for _ in range(sub.max_iterations):
            if sub.out_of_time:
                break
            positions, transmit, _ = as_design(sub, best)
            receive = update_transceivers(sub.problem.paths, positions, transmit)[1]
            previous, found = best.mse, descend(sub, sub.problem, positions, receive, *accuracy)
            best = found if found.mse < previous else best
            if previous - best.mse <= sub.tolerance * best.mse:
                break
        return best

    def _choose_basin(self, sub: fa_opt.Subproblem) -> tuple[Vector, ComplexVector]:
        """The start is far from any minimum, so the path decides which one is reached.

        Of two paths, on which either the receive vector or the positions lead, the better one
        avoids most poor minima.
        """
        problem, positions = rounded(sub)
        # To fixed point, since entries that should be zero hold nothing but rounding.
        unit = float(np.float32(np.abs(sub.receive).max())) / 2**24 or 1.0
        receive = unit * np.round(sub.receive / unit)
        start = sub, problem, positions, receive, sub.tolerance, self.max_steps
        found = min(
            (descend(*start, mobility) for mobility in (0.1, 10.0)), key=lambda end: end.mse
        )
        return sub.project(found.positions), found.receive


def rounded(sub: fa_opt.Subproblem) -> tuple[fa_opt.Problem, Vector]:
    """The problem and the current positions in single precision.

    A long descent can amplify the last bit of its data until it ends in another basin, and a change
    of units moves that bit. So basins are chosen on this copy, and finished on the problem itself.
    """
    problem = sub.problem
    spacing = float(np.float32(problem.min_spacing))
    copy = fa_opt.Problem(
        problem.gains.astype(np.complex64),
        problem.angles,
        problem.num_antennas,
        noise_power=1.0,
        length=max(float(np.float32(problem.length)), (problem.num_antennas - 1) * spacing),
        min_spacing=spacing,
    )
    return copy, copy.project(sub.positions.astype(np.float32))


def as_design(sub: fa_opt.Subproblem, found: Minimum) -> fa_opt.Design:
    channel = channel_matrix(sub.problem.paths, found.positions)
    transmit, _ = optimal_transmit(channel, found.receive)
    return fa_opt.Design(found.positions, transmit, found.receive)
