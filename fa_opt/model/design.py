"""What is being chosen."""

from typing import NamedTuple

from fa_opt.numerics.arrays import ComplexVector, Vector


class Design(NamedTuple):
    """The antenna positions x, the users' transmit coefficients b and the receive vector m."""

    positions: Vector
    transmit: ComplexVector
    receive: ComplexVector
