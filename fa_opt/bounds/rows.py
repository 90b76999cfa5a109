"""The largest sum along a row that any layout allows. docs/bounds.md derives it.

A row holds a value for each site. The sites are in an order in which a layout is a chain: each of
its sites lies before the `reach` of the next one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fa_opt.numerics.arrays import Indices, Matrix


class Chains(NamedTuple):
    allowed: NDArray[np.bool_]
    """For each row, the sites that the other antennas may take."""
    reach: Indices
    """For each site, how many of the first sites may come before it. It never falls."""
    others: int
    """The number of other antennas."""

    def largest(self, values: Matrix) -> NDArray[np.float64]:
        """For each row; −∞ if no chain fits."""
        values = np.where(self.allowed, values, -np.inf)
        best = np.zeros((len(values), values.shape[1] + 1))  # Among the first so many sites.
        for _ in range(self.others):
            np.maximum.accumulate(best[:, self.reach] + values, axis=1, out=best[:, 1:])
            best[:, 0] = -np.inf
        return best[:, -1]

    def softened(
        self, values: Matrix, own: Matrix, sharpness: float
    ) -> tuple[float, Matrix, Matrix]:
        """log Σ exp(β (own + sum)) / β over all rows and chains, with its gradients in both.

        It is a smooth stand-in for the largest, and serves only to propose multipliers.
        """
        values = np.where(self.allowed, values, -np.inf)
        # A shift by about a chain's mean keeps the products within range.
        shift = np.nan_to_num(self.largest(values), neginf=0) / max(self.others, 1)
        factors = np.exp(np.minimum(sharpness * (values - shift[:, None]), 600))
        sums, logs, ends = np.ones((len(values), values.shape[1] + 1)), np.zeros(len(values)), []
        for _ in range(self.others):
            ending = sums[:, self.reach] * factors
            scale = ending.sum(axis=1) + 1e-300
            ends.append((ending := ending / scale[:, None], sums[:, self.reach]))
            logs += np.log(scale)
            sums = np.zeros_like(sums)
            np.cumsum(ending, axis=1, out=sums[:, 1:])
        totals = np.where(sums[:, -1] > 0, logs + sharpness * (own + self.others * shift), -np.inf)
        shares = np.exp(totals - totals.max())
        value = (totals.max() + np.log(shares.sum())) / sharpness
        shares /= shares.sum()

        # Backwards: the chance that each site is a chain's j-th, given where its next one is.
        first_after = np.searchsorted(self.reach, np.arange(values.shape[1]), side="right")
        slopes, onward = np.zeros_like(factors), shares[:, None]
        for ending, before in reversed(ends):
            chances = ending * onward
            slopes += chances
            onward = np.zeros_like(sums)
            np.cumsum((chances / (before + 1e-300))[:, ::-1], axis=1, out=onward[:, -2::-1])
            onward = onward[:, first_after]
        return float(value), slopes, shares


def on_a_line(points: NDArray[np.float64], clearance: float) -> Indices:
    """`reach` for rising points, of which two may both be used if further apart than `clearance`.

    If that is negative, one may be used again.
    """
    if clearance < 0:
        return np.arange(1, len(points) + 1)
    return np.searchsorted(points, points - clearance, side="left")


def in_cliques(points: Matrix, clearance: float) -> tuple[Indices, Indices]:
    """An order and a `reach` that allow one point of each box whose diagonal is `clearance`."""
    if clearance <= 0:
        return np.arange(len(points)), np.arange(len(points)) + (clearance < 0)
    side = clearance / math.sqrt(int(np.count_nonzero(np.ptp(points, axis=0))) or 1)
    boxes = np.floor((points - points.min(axis=0)) / side)
    labels = np.unique(boxes, axis=0, return_inverse=True)[1]
    order = np.argsort(labels, kind="stable")
    return order, np.searchsorted(labels[order], labels[order], side="left")
