"""The one interface behind which every solver stands."""

from abc import ABC, abstractmethod
from typing import ClassVar

from numpy.typing import ArrayLike

from fa_opt.model.design import Design
from fa_opt.model.problem import Problem
from fa_opt.model.subproblem import Subproblem


class Solver(ABC):
    """A method that moves the antennas.

    Subclass it as a dataclass: the fields are its options, validated by their types. Each solve
    gets its own copy, so it may keep state between rounds.
    """

    name: ClassVar[str]

    @abstractmethod
    def step(self, sub: Subproblem) -> ArrayLike | Design:
        """New positions, or a whole design if the method moves the transceivers too."""

    def initial_positions(self, problem: Problem) -> ArrayLike:
        """Where the antennas start, in wavelengths, unless the caller gives a start."""
        return problem.uniform_positions()

    def warm_up(self, num_antennas: int) -> None:  # noqa: B027
        """Import or compile before the clock starts. It sees no channel, so it cannot solve."""
