"""The exact check: whether level · I − R is positive definite on every layout of a box."""

import math
from typing import NamedTuple

from fa_opt.bounds.branching.elimination import Stack, assemble, next_failure
from fa_opt.bounds.branching.sites import Sites
from fa_opt.numerics.allocation import empty, zeros
from fa_opt.numerics.arrays import ComplexMatrix, Indices, Matrix, Vector
from fa_opt.numerics.compiled import kernel, part
from fa_opt.numerics.lanes import LANES
from fa_opt.numerics.linalg import gram, solve_positive


class Progress(NamedTuple):
    """For each box."""

    levels: Vector
    """No layout before the cursor has an eigenvalue above this, unless it is listed."""
    cursors: Indices
    """The next layout. Its first site is −1 before the start, and past all sites at the end."""
    room: Indices
    """How many more layouts may be listed. After that the level rises, and this turns negative."""


class Listed(NamedTuple):
    """The layouts that failed."""

    filled: Indices
    owners: Indices
    layouts: Indices
    levels: Vector
    """For each, a number that is proved to exceed its eigenvalues."""


@kernel
def check(
    sites: Sites, multipliers: Matrix, stack: Stack, progress: Progress, listed: Listed, work: float
) -> float:
    """Go on for about so much work. What is left of it is positive if all boxes are done."""
    count, size, width, users = sites.channels.shape
    rows = empty((size, users), 0j)
    for box in range(count):
        mu, cursor, depth = multipliers[box], progress.cursors[box], -1
        if cursor[0] < 0:
            cursor[0] = 0
            work -= assemble(sites, box, mu, stack)
        while cursor[0] < width:
            level = progress.levels[box]
            depth, work = next_failure(stack, sites.widths[box], level, cursor, depth, work)
            if work <= 0:
                return work
            if cursor[0] >= width:
                break
            for n in range(size):
                for k in range(users):
                    rows[n, k] = sites.channels[box, n, cursor[n], k] * math.sqrt(mu[k])
            level = _above_eigenvalues(gram(rows), level)
            work -= size * size * (users / LANES + 5)
            if progress.room[box] > 0:
                slot = listed.filled[0]
                listed.owners[slot], listed.levels[slot] = box, level
                for n in range(size):
                    listed.layouts[slot, n] = cursor[n]
                listed.filled[0] += 1
            else:
                progress.levels[box], depth = level, -1
            progress.room[box] -= 1
            cursor[size - 1] += 1
    return work


@part
def _above_eigenvalues(matrix: ComplexMatrix, low: float) -> float:
    """A number above `low` that Cholesky's method shows to exceed them all, and not by much."""
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = -matrix[i, j]
    excess, unused = 1e-7, zeros(size, 0j)
    while not solve_positive(matrix, low * (1 + excess), unused):
        excess *= 8
    step = excess / 2
    for _ in range(7):
        excess -= step * solve_positive(matrix, low * (1 + (excess - step)), unused)
        step /= 2
    return low * (1 + excess)
