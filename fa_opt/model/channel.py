"""The channel h_k(x)_n = Σ_p α_kp exp(j 2π x_n cos θ_kp / λ), compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fa_opt.numerics.arrays import ComplexMatrix, Matrix, Vector, frozen
from fa_opt.numerics.compiled import inline_kernel, kernel
from fa_opt.numerics.lanes import LANES, Lanes, join, load, polynomial, rint, spread, store

# Taylor series of sin(πt) / t and cos(πt) in t². For |t| ≤ 1/2 they are exact to rounding.
_SINE = tuple((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(19, 0, -2))
_COSINE = tuple((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(20, -1, -2))


class Paths(NamedTuple):
    """The users' paths as kernels take them: a row for each path, a column for each user."""

    gains: ComplexMatrix
    frequencies: Matrix
    """cos θ / λ: the turns of phase for each unit of length along the array."""
    depths: NDArray[np.int64]
    """For each eight users, how many rows hold more than padding."""

    @classmethod
    def of(cls, gains: ComplexMatrix, frequencies: Matrix) -> "Paths":
        gains = frozen(gains)
        return cls(gains, frozen(frequencies), frozen(_depths(gains)))


@kernel
def _depths(gains: ComplexMatrix) -> NDArray[np.int64]:
    depths = np.zeros(-(-gains.shape[1] // LANES), np.int64)
    for path in range(len(gains)):
        for user in range(gains.shape[1]):
            if gains[path, user] != 0:
                depths[user // LANES] = path + 1
    return depths


@inline_kernel
def phasor(turns: Lanes) -> Lanes:
    """exp(j 2π turns), as the square of the half angle's. It has no branch, so it vectorises."""
    fraction = turns - rint(turns)
    square = fraction * fraction
    half = join(polynomial(square, _COSINE), fraction * polynomial(square, _SINE))
    return half * half


@inline_kernel
def channel_at(paths: Paths, position: float, user: int) -> tuple[Lanes, Lanes, Lanes]:
    """The channel of eight users at one position, with its first and second derivatives."""
    channel = first = second = spread(0j)
    for path in range(paths.depths[user // LANES]):
        frequency = load(paths.frequencies, (path, user))
        wave = load(paths.gains, (path, user)) * phasor(position * frequency)
        rate = 2 * math.pi * frequency
        channel += wave
        first += rate * wave
        second -= rate * rate * wave
    return channel, join(0.0 - first.imag, first.real), second


@kernel
def channel_matrix(paths: Paths, positions: Vector) -> ComplexMatrix:
    """The channel, with a row for each antenna and a column for each user."""
    channel = np.empty((len(positions), paths.gains.shape[1]), np.complex128)
    for user in range(0, channel.shape[1], LANES):
        for n in range(len(positions)):
            store(channel, (n, user), channel_at(paths, positions[n], user)[0])
    return channel
