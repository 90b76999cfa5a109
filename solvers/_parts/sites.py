"""A list of points with their channels: all the ports, or a grid over an area."""

from functools import cached_property

import numpy as np

import fa_opt
from fa_opt.kernels import Channel, ComplexVector, Indices, Points, Vector, first_that_fit

from .bfgs import Minimum
from .moves import Moves

_GRID_STEP = 0.125
_MOST_POINTS = 8192
_MOST_ENTRIES = 4_000_000


class Sites:
    def __init__(self, problem: fa_opt.Problem) -> None:
        most = max(min(_MOST_POINTS, _MOST_ENTRIES // problem.num_users), 4 * problem.num_antennas)
        self.points = problem.region.candidates(_GRID_STEP, most)
        self._problem, self._mean = problem, problem.medium.mean_channel(self.points)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def channel(self) -> Channel:
        return self._problem.at(self.points)

    def field_power(self, weights: ComplexVector) -> Vector:
        """|Σ_k w_k h_k|² at each point."""
        return np.abs(self._mean @ weights) ** 2


def best_first(values: Vector) -> Indices:
    """The order from the largest down. Rounding does not decide between values that are equal."""
    return np.argsort(-values.astype(np.float32), kind="stable")


class SiteMoves(Moves):
    """Antennas take the best sites one after another."""

    relocations = 5

    def __init__(
        self,
        problem: fa_opt.Problem,
        origin: Minimum,
        rng: np.random.Generator,
        sites: Sites,
        clearance: float,
    ) -> None:
        super().__init__(problem, origin, rng)
        self._sites, self._clearance = sites, clearance

    def _peaks(self, weights: ComplexVector) -> Points:
        return self._filled(self.origin.positions[:0], self._sites.field_power(weights))

    def _relocated(self, count: int) -> Points:
        kept = self._rng.permutation(self.origin.positions)[count:]
        power = self._sites.field_power(self._weights * self._transmit)
        return self._filled(kept, power * self._rng.exponential(size=len(power)))

    def _filled(self, kept: Points, scores: Vector) -> Points:
        size, points = self._problem.num_antennas, np.concatenate([kept, self._sites.points])
        order = np.concatenate([np.arange(len(kept)), len(kept) + best_first(scores)])
        chosen = first_that_fit(points.reshape(len(points), -1), self._clearance, order, size)
        if len(chosen) == size:
            return points[chosen]
        crowded = points[[*chosen, *self._rng.integers(len(points), size=size - len(chosen))]]
        return self._problem.region.repair(crowded, self.origin.positions)
