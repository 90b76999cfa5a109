"""The best of several random layouts."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import fa_opt

from ._parts.layouts import settle


@dataclass
class Random(fa_opt.Solver):
    """The best of several random layouts, each with its transceivers optimised to the end."""

    name = "random"
    supported_regions = (fa_opt.Region,)
    layouts: Annotated[int, Field(ge=1, description="How many to draw, besides the start.")] = 100

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        if sub.iteration > 1:
            return sub.design
        stopping = sub.max_iterations, sub.tolerance
        best = settle(sub, sub.design.positions, sub.design.transmit, *stopping)
        full_power = np.ones(sub.problem.num_users, complex)
        for _ in range(self.layouts):
            if sub.out_of_time:
                break
            found = settle(sub, sub.random_layout(), full_power, *stopping)
            if found.mse < best.mse:
                best = found
        return best.design
