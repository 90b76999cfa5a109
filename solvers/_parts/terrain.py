"""The one place where `joint` and `search` tell the regions apart."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import fa_opt
from fa_opt.kernels import ComplexVector, Points

from . import area_descent, line_descent, swaps
from .bfgs import Effort, Minimum
from .line_moves import LineMoves
from .moves import Moves
from .sites import SiteMoves, Sites
from .transceivers import refreshed


@dataclass
class Terrain(ABC):
    """How to descend and how to hop, on `sub.problem` or on its rounded copy."""

    sub: fa_opt.Subproblem
    problem: fa_opt.Problem
    max_steps: int

    temperature = 0.01
    """A minimum this much worse is moved to with probability 1/e."""

    @property
    def patience(self) -> int:
        """Hops without a gain before a restart."""
        return 40

    @property
    def ruggedness(self) -> float:
        """How many times the usual number of hops it takes to get near the best minimum."""
        return 1.0

    @abstractmethod
    def explore(self, positions: Points, receive: ComplexVector, effort: Effort) -> Minimum:
        """A local minimum, which may be infeasible by about the tolerance."""

    @abstractmethod
    def moves(self, origin: Minimum) -> Moves:
        """The hops from a minimum."""

    def descend(self, positions: Points, receive: ComplexVector) -> Minimum:
        """A feasible local minimum, to the accuracy of the solve."""
        return self.explore(positions, receive, Effort(self.sub.tolerance / 100, self.max_steps))

    def entered(self, positions: Points) -> Points:
        """Positions of the exact problem, or of its rounded copy, as a start on this one."""
        return self.problem.region.repair(positions, positions)

    def finish(self, positions: Points, receive: ComplexVector) -> Minimum:
        """Descend until a fresh start gains nothing.

        At high SNR the function has steep walls, and BFGS can stop short at one.
        """
        if self.sub.out_of_time:
            return self._scored(positions, receive)
        best = self.descend(self.entered(positions), receive)
        for _ in range(self.sub.max_iterations):
            if self.sub.out_of_time:
                break
            receive = refreshed(self.problem.at(best.positions), best.receive)
            previous, found = best.mse, self.descend(best.positions, receive)
            best = found if found.mse < previous else best
            if previous - best.mse <= self.sub.tolerance * best.mse:
                break
        return best

    def rounded_start(self) -> Points:
        return self.entered(self.sub.positions.astype(np.float32).astype(float))

    def _scored(self, positions: Points, receive: ComplexVector) -> Minimum:
        positions = self.sub.project(positions)
        return Minimum(self.problem.at(positions).least_mse(receive), positions, receive)


class OnLine(Terrain):
    def explore(self, positions: Points, receive: ComplexVector, effort: Effort) -> Minimum:
        return line_descent.descend(self.sub, self.problem, positions, receive, effort)

    def moves(self, origin: Minimum) -> Moves:
        return LineMoves(self.problem, origin, self.sub.rng)


class OnArea(Terrain):
    @property
    def ruggedness(self) -> float:
        return min(max(self.problem.num_antennas / 8, 1.0) ** 2, 4.0)

    def explore(self, positions: Points, receive: ComplexVector, effort: Effort) -> Minimum:
        return area_descent.descend(self.sub, self.problem, positions, receive, effort)

    def descend(self, positions: Points, receive: ComplexVector) -> Minimum:
        return self._scored(*super().descend(positions, receive)[1:])

    def entered(self, positions: Points) -> Points:
        return positions  # The descent takes any.

    def moves(self, origin: Minimum) -> Moves:
        # Peaks may be a little too close, since the descent pushes antennas apart.
        clearance = 0.8 * self.problem.min_spacing
        return SiteMoves(self.problem, origin, self.sub.rng, Sites(self.problem), clearance)


class OnPorts(Terrain):
    # Neighbouring minima lie further apart in MSE than where antennas move freely.
    temperature = 0.1

    @property
    def patience(self) -> int:
        return min(2 * self.problem.num_antennas, 15)

    @property
    def ruggedness(self) -> float:
        return 2.0 if self.problem.num_antennas <= 4 else 1.0  # Each hop then changes everything.

    @cached_property
    def _sites(self) -> Sites:
        return Sites(self.problem)

    def explore(self, positions: Points, receive: ComplexVector, effort: Effort) -> Minimum:
        return swaps.descend(
            self.sub, self.problem, self._sites, positions, receive, effort.tolerance
        )

    def descend(self, positions: Points, receive: ComplexVector) -> Minimum:
        effort = self.sub.tolerance / 100, 20
        return swaps.descend(self.sub, self.problem, self._sites, positions, receive, *effort)

    def rounded_start(self) -> Points:
        return self.sub.design.positions

    def moves(self, origin: Minimum) -> Moves:
        ports = self.problem.region
        assert isinstance(ports, fa_opt.Ports)
        return SiteMoves(self.problem, origin, self.sub.rng, self._sites, ports.clearance)


TERRAINS: dict[Any, Callable[..., Terrain]] = {
    fa_opt.Line: OnLine,
    fa_opt.Area: OnArea,
    fa_opt.Ports: OnPorts,
}


def terrain(sub: fa_opt.Subproblem, problem: fa_opt.Problem, max_steps: int) -> Terrain:
    kind = next(own for region, own in TERRAINS.items() if isinstance(problem.region, region))
    return kind(sub, problem, max_steps)
