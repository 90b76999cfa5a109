"""A local method over the positions and the receive vector together."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import ComplexVector, Points

from ._parts.bfgs import Effort, Minimum
from ._parts.terrain import Terrain, terrain
from ._parts.transceivers import as_design


@dataclass
class Joint(fa_opt.Solver):
    """Quasi-Newton descent on positions and receive vector at once, with b eliminated."""

    name = "joint"
    supported_regions = fa_opt.Line, fa_opt.Area
    max_steps: Annotated[int, Field(ge=1, le=10**9, description="BFGS steps a descent.")] = 5000

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        if sub.iteration > 1:
            return sub.design
        return as_design(sub.problem, self.minimise(terrain(sub, sub.problem, self.max_steps)))

    def minimise(self, exact: Terrain) -> Minimum:
        sub = exact.sub
        found = exact.finish(*self._choose_basin(sub))
        positions, _, receive = sub.design
        return found if found.mse < sub.mse else Minimum(sub.mse, positions, receive)

    def _choose_basin(self, sub: fa_opt.Subproblem) -> tuple[Points, ComplexVector]:
        """The start is far from any minimum, so the path decides which one is reached.

        Of two paths, on which either the receive vector or the positions lead, the better one
        avoids most poor minima.
        """
        rough = terrain(sub, sub.problem.rounded, self.max_steps)
        # To fixed point, since entries that should be zero hold nothing but rounding.
        unit = float(np.float32(np.abs(sub.receive).max())) / 2**24 or 1.0
        start = rough.rounded_start(), unit * np.round(sub.receive / unit)
        ends = [rough.explore(*start, Effort(sub.tolerance, self.max_steps, 0.1))]
        if not sub.out_of_time:
            ends.append(rough.explore(*start, Effort(sub.tolerance, self.max_steps, 10.0)))
        return min(ends, key=lambda end: end.mse)[1:]
