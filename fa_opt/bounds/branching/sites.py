"""Boxes of layouts, as the compiled code sees them on any region."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fa_opt.numerics.arrays import Indices, Matrix, Vector

Channels = NDArray[np.complex128]
Flags = NDArray[np.bool_]


class Sites(NamedTuple):
    """In each box, a layout takes one site for each antenna."""

    channels: Channels
    """By box, antenna, site and user."""
    widths: Indices
    """For each box and antenna, how many of its sites are real."""
    together: Flags
    """By box, antennas n < l and their sites i and j: whether both may be taken."""
    margins: Matrix
    """By box and user. Between the sites, ‖H √μ‖ is at most √(margins · μ) larger."""

    def sizes(self) -> Vector:
        """About how many layouts each box has. It asks only that neighbours fit together."""
        real = np.arange(self.channels.shape[2]) < self.widths[..., None]
        counts = real[:, 0] * 1.0
        for n in range(1, real.shape[1]):
            counts = (counts[:, None] @ self.together[:, n - 1, n])[:, 0] * real[:, n]
        return counts.sum(axis=1)
