"""What is being chosen."""

from typing import NamedTuple

from fa_opt.numerics.arrays import ComplexVector
from fa_opt.regions.region import Points


class Design(NamedTuple):
    """The antenna positions x, the users' transmit coefficients b and the receive vector m."""

    positions: Points
    transmit: ComplexVector
    receive: ComplexVector
