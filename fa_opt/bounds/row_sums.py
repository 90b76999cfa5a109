"""Ceilings on λ_max(Σ_k μ_k h_k h_kᴴ) over all feasible positions. docs/bounds.md derives them.

By Gershgorin an eigenvalue is at most the largest row sum of the entries' sizes. The line is cut
into cells, each entry is bounded over its cell, and dynamic programming finds the worst row.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fa_opt.model.channel import channel_matrix
from fa_opt.model.paths import Paths
from fa_opt.model.problem import Problem
from fa_opt.numerics.arrays import Matrix, Vector
from fa_opt.numerics.compiled import kernel
from fa_opt.regions.region import TOLERANCE

Indices = NDArray[np.int64]


class RowSums(Protocol):
    work: int
    """About how many operations one call takes."""

    def largest(self, multipliers: Vector) -> tuple[float, Vector]:
        """The ceiling for this μ, and a subgradient of it."""


class Cells(NamedTuple):
    edges: Vector
    stride: int
    """Neighbouring antennas are at least this many cells apart."""

    @classmethod
    def of(cls, problem: Problem, width: float, most: int) -> "Cells":
        """Both limits are rounded outwards, so the cells allow every feasible layout."""
        length = problem.length + 2 * TOLERANCE
        spacing = max(problem.min_spacing - 2 * TOLERANCE, 0.0)
        width = max(width, length / max(most, 1))
        stride = math.ceil(spacing / width) if spacing >= width else 0
        width = spacing / stride if stride else width
        return cls(width * np.arange(math.floor(length / width) + 2, dtype=float), stride)

    def margins(self, problem: Problem) -> Vector:
        """For each user, how far A_k h_k can stray within a cell from a straight line."""
        sizes, frequencies = np.abs(problem.paths.gains), problem.paths.frequencies
        # Sizes ignore a common shift of the frequencies, and centring them makes the margin small.
        rates = 2 * math.pi * (frequencies - np.average(frequencies, weights=sizes / sizes.sum(0)))
        return self.edges[1] ** 2 / 8 * sizes.sum(axis=0) * (sizes * rates**2).sum(axis=0)


class ByDistance:
    """Through a larger matrix whose entries are r(x_n − x_l). With one path it is the same one."""

    def __init__(self, problem: Problem) -> None:
        sizes = np.abs(problem.paths.gains)
        cells = Cells.of(problem, 1 / 128, min(16_384, 8_000_000 // problem.num_users))
        paths = Paths.of((sizes * sizes.sum(axis=0)).astype(complex), problem.paths.frequencies)
        self._correlations = channel_matrix(paths, cells.edges)
        self._peaks, self._margins = sizes.sum(axis=0) ** 2, cells.margins(problem)
        self._others, self._stride = problem.num_antennas - 1, cells.stride
        self.work = len(cells.edges) * (problem.num_users + 3 * problem.num_antennas)

    def largest(self, multipliers: Vector) -> tuple[float, Vector]:
        r = self._correlations @ multipliers
        sizes, diagonal = np.abs(r), self._peaks @ multipliers
        values = np.maximum(sizes[:-1], sizes[1:]) + self._margins @ multipliers
        values = np.minimum(values, diagonal)
        best = _best_sums(values, self._others, self._stride)
        splits = best + best[::-1, ::-1]  # The two sides share the antennas and the length.
        count, reach = divmod(int(splits.argmax()), len(values))
        left = _cells_behind(best, count, reach, self._stride)
        right = _cells_behind(best, self._others - count, len(values) - 1 - reach, self._stride)

        cells = np.concatenate([left, right])
        edges = (cells + (sizes[cells + 1] > sizes[cells]))[values[cells] < diagonal]
        slopes = (np.exp(-1j * np.angle(r[edges])) @ self._correlations[edges]).real
        slopes += len(edges) * self._margins + (1 + self._others - len(edges)) * self._peaks
        return diagonal + splits[count, reach], slopes


class ByPosition:
    """On the matrix itself, whose entries depend on both positions. Tighter for several paths."""

    def __init__(self, problem: Problem, width: float, most_cells: int) -> None:
        cells = Cells.of(problem, width, most_cells)
        self._channel = problem.medium.mean_channel(cells.edges)
        self._margins = 2 * cells.margins(problem)
        self._others, self._stride = problem.num_antennas - 1, cells.stride
        self.work = len(cells.edges) ** 2 * (problem.num_users // 4 + 3 * problem.num_antennas)

    def largest(self, multipliers: Vector) -> tuple[float, Vector]:
        entries = (self._channel * multipliers) @ self._channel.conj().T
        sizes = np.abs(entries)
        sizes = np.maximum(sizes[:-1], sizes[1:])
        values = np.maximum(sizes[:, :-1], sizes[:, 1:]) + self._margins @ multipliers
        own, cells = _worst_row(values, self._others, self._stride)

        slopes = len(cells) * self._margins
        for cell in cells:
            corner = np.abs(entries[own : own + 2, cell : cell + 2]).argmax()
            row, column = own + corner // 2, cell + corner % 2
            products = self._channel[row] * self._channel[column].conj()
            slopes += (products * np.exp(-1j * np.angle(entries[row, column]))).real
        return values[own, cells].sum(), slopes


@kernel
def _best_sums(values: Vector, count: int, stride: int) -> Matrix:
    """[j, i]: the largest sum for j antennas on one side of one in cell 0, all within i cells."""
    best = np.zeros((count + 1, len(values)))
    for j in range(1, count + 1):
        most = -np.inf
        for i in range(len(values)):
            if i >= j * stride:
                most = max(most, best[j - 1, i - stride] + values[i])
            best[j, i] = most
    return best


@kernel
def _cells_behind(best: Matrix, count: int, reach: int, stride: int) -> Indices:
    """The cells whose sum is best[count, reach]."""
    cells = np.empty(count, np.int64)
    for j in range(count, 0, -1):
        while reach > 0 and best[j, reach - 1] == best[j, reach]:
            reach -= 1
        cells[j - 1] = reach
        reach -= stride
    return cells


@kernel
def _worst_row(values: Matrix, others: int, stride: int) -> tuple[int, Indices]:
    """One antenna's cell, and the cells of all antennas, that give the largest sum in its row."""
    most, worst, cells = -np.inf, 0, np.zeros(others + 1, np.int64)
    for own in range(len(values)):
        left = _best_sums(values[own, own::-1].copy(), others, stride)
        right = _best_sums(values[own, own:], others, stride)
        for count in range(others + 1):
            total = values[own, own] + left[count, -1] + right[others - count, -1]
            if total > most:
                most, worst, cells[others] = total, own, own
                for j, cell in enumerate(_cells_behind(left, count, own, stride)):
                    cells[j] = own - cell
                reach = len(values) - 1 - own
                for j, cell in enumerate(_cells_behind(right, others - count, reach, stride)):
                    cells[count + j] = own + cell
    return worst, cells
