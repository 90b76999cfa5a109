"""The hops of `search`: from a local minimum to a start in another basin.

At a minimum, m_n = F(x_n) for the field F(x) = Σ_k w_k h_k(x), where w_k is b_k times the user's
shortfall from full alignment, and the antennas sit on peaks of |F|. What tells minima apart is
the phases of w and the choice of peaks, so the moves change those.
"""

import numpy as np

import fa_opt
from fa_opt.kernels import (
    ComplexVector,
    Paths,
    Vector,
    abs2,
    channel_at,
    channel_matrix,
    kernel,
    optimal_transmit,
    update_transceivers,
)
from fa_opt.kernels import lanes as simd

from ._descent import Minimum
from ._layouts import random_layout

Start = tuple[Vector, ComplexVector]
_GRID_STEP = 0.125
_MOST_GRID_POINTS = 4096


class Moves:
    """Draws starts near one minimum at a time, the `origin`."""

    def __init__(self, problem: fa_opt.Problem, origin: Minimum, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        strongest = np.abs(problem.gains).argmax(axis=1)
        self._directions = problem.paths.frequencies[strongest, np.arange(problem.num_users)]
        self._beamwidth = 1 / max(problem.length, 1.0)
        self._grid, self._stride = _grid(problem)
        self.move_to(origin)

    def move_to(self, origin: Minimum) -> None:
        self.origin = origin
        channel = channel_matrix(self._problem.paths, origin.positions)
        self._transmit, _ = optimal_transmit(channel, origin.receive)
        shortfalls = np.maximum(1 - np.abs((origin.receive.conj()[:, None] * channel).sum(0)), 0)
        # Users who are served well keep a say, since the move may take that from them.
        self._weights = shortfalls + 0.3 * shortfalls.mean() + 1e-12

    def hop(self) -> Start:
        """Mostly new phases and the peaks that go with them; sometimes a few antennas moved."""
        turns = self._scramble, self._split, self._ramp, self._slide, self._shake, self._wind
        choice = int(self._rng.integers(len(turns) + 2))
        if choice >= len(turns):
            return self._start(self._relocated(choice - len(turns) + 1), self._transmit)
        transmit = self._transmit * np.exp(2j * np.pi * turns[choice]())
        power = field_power(self._problem.paths, self._grid, self._weights * transmit)
        peaks = best_peaks(power, self._problem.num_antennas, self._stride)
        return self._start(self._grid[peaks], transmit)

    def restart(self) -> Start:
        """A random layout with random phases."""
        transmit = np.exp(2j * np.pi * self._rng.random(self._problem.num_users))
        return self._start(random_layout(self._problem, self._rng), transmit)

    def _start(self, positions: Vector, transmit: ComplexVector) -> Start:
        positions = self._problem.project(positions)
        return positions, update_transceivers(self._problem.paths, positions, transmit)[1]

    def _relocated(self, count: int) -> Vector:
        positions = self.origin.positions.copy()
        for _ in range(count):
            positions[self._rng.integers(len(positions))] = (
                self._rng.random() * self._problem.length
            )
        return np.sort(positions)

    # Each of the following gives the turns by which the users' phases change.

    def _scramble(self) -> Vector:
        """New phases for a few users, most likely those who are served worst."""
        users = len(self._weights)
        chosen = self._rng.random(users) * self._weights.sum() < 1.5 * self._weights
        chosen[self._rng.integers(users)] = True
        return self._rng.random(users) * chosen

    def _shake(self) -> Vector:
        """A small change for everyone."""
        return self._rng.normal(scale=0.11, size=len(self._weights))

    def _split(self) -> Vector:
        """One change for everyone on one side of a user."""
        return np.where(self._offsets() >= 0, self._rng.uniform(0.15, 0.85), 0.0)

    def _ramp(self) -> Vector:
        """A ramp on one side of a user, which shifts those users' share of the field."""
        return self._rng.normal() / (4 * self._beamwidth) * np.maximum(self._offsets(), 0)

    def _slide(self) -> Vector:
        """A ramp over all users, which shifts the whole field along the line."""
        return self._rng.normal() / (6 * self._beamwidth) * self._directions

    def _wind(self) -> Vector:
        """One whole turn within about a beamwidth, which descent could never add or undo."""
        return (
            np.clip(self._offsets() / (self._rng.uniform(0.5, 2) * self._beamwidth), -0.5, 0.5)
            + 0.5
        )

    def _offsets(self) -> Vector:
        """Every user's cos θ relative to a random user's, towards a random side."""
        pivot = self._directions[self._rng.integers(len(self._directions))]
        return (self._directions - pivot) * (1 if self._rng.random() < 0.5 else -1)


def _grid(problem: fa_opt.Problem) -> tuple[Vector, int]:
    """Points along the line, and how many of their steps make the least spacing."""
    step = max(_GRID_STEP, problem.length / _MOST_GRID_POINTS)
    stride = round(problem.min_spacing / step)
    if stride:
        step = problem.min_spacing / stride
    steps = max(int(problem.length / step + 1e-6), stride * (problem.num_antennas - 1))
    return step * np.arange(steps + 1, dtype=float), stride


@kernel
def field_power(paths: Paths, grid: Vector, weights: ComplexVector) -> Vector:
    """|Σ_k w_k h_k(x)|² at each point of the grid."""
    power = np.empty(len(grid))
    for point in range(len(grid)):
        field = simd.spread(0j)
        for user in range(0, len(weights), simd.LANES):
            field += simd.load(weights, user) * channel_at(paths, grid[point], user)[0]
        power[point] = abs2(simd.total(field))
    return power


@kernel
def best_peaks(power: Vector, count: int, stride: int) -> np.ndarray:
    """`count` grid points at least `stride` apart with the most power, by dynamic programming."""
    free = len(power) - (count - 1) * stride
    best = np.zeros(free)  # The most that the antennas so far can get, by the last one's offset.
    offsets = np.empty((count, free), np.int64)
    for n in range(count):
        most, where = -1.0, 0
        for offset in range(free):
            if best[offset] + power[n * stride + offset] > most:
                most, where = best[offset] + power[n * stride + offset], offset
            best[offset], offsets[n, offset] = most, where
    points, offset = np.empty(count, np.int64), free - 1
    for n in range(count - 1, -1, -1):
        offset = offsets[n, offset]
        points[n] = n * stride + offset
    return points
