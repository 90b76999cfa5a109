"""The fixed array at its best, against which every gain is measured."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import Points

from ._parts.bfgs import Minimum
from ._parts.layouts import standard_layout
from ._parts.transceivers import as_design, best_transceivers, tune_fully


@dataclass
class Fixed(fa_opt.Solver):
    """Fixed antennas with the best transceivers that can be found."""

    name = "fixed"
    supported_regions = (fa_opt.Region,)
    layout: Annotated[
        Literal["best", "uniform", "compact"],
        Field(description="Spread out as in the paper, at the least spacing, or the better one."),
    ] = "best"
    starts: Annotated[
        int, Field(ge=0, description="The most descents, unless a bound proves one best.")
    ] = 200

    def initial_positions(self, problem: fa_opt.Problem) -> Points:
        return standard_layout(problem, "uniform" if self.layout == "best" else self.layout)

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        if sub.iteration > 1:
            return sub.design
        positions, _, receive = sub.design
        mse, receive = tune_fully(sub, sub.problem.at(positions), receive)
        free = self.layout == "best" and not sub.start_given
        layouts = list(sub.problem.layouts.values()) if free else [positions]
        best = self.improve(sub, layouts, Minimum(mse, positions, receive))
        return as_design(sub.problem, best) if best.mse < sub.mse else sub.design

    def improve(self, sub: fa_opt.Subproblem, layouts: list[Points], best: Minimum) -> Minimum:
        """`best`, or a better design on one of these layouts."""
        for index, layout in enumerate(layouts):
            if sub.out_of_time or any(np.array_equal(layout, seen) for seen in layouts[:index]):
                continue
            found = best_transceivers(sub, layout.copy(), self.starts, to_beat=best.mse)
            best = found if found.mse < best.mse * (1 - 1e-9) else best
        return best
