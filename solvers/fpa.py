"""The fixed-position array, against which every gain is measured."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import fa_opt
from fa_opt.kernels import Vector


@dataclass
class Fpa(fa_opt.Solver):
    """Fixed antennas: only the transceivers are optimised."""

    name = "fpa"
    layout: Annotated[
        Literal["uniform", "compact"],
        Field(description="Spread over the whole line as in the paper, or at the least spacing."),
    ] = "uniform"

    def initial_positions(self, problem: fa_opt.Problem) -> Vector:
        if self.layout == "compact":
            return problem.min_spacing * np.arange(problem.num_antennas, dtype=float)
        return problem.uniform_positions()

    def step(self, sub: fa_opt.Subproblem) -> Vector:
        return sub.positions
