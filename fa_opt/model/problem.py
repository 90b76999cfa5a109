"""The problem: users, their paths, and the line that the antennas slide along."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fa_opt.model import objective
from fa_opt.model.channel import Paths, channel_matrix
from fa_opt.numerics.arrays import (
    ComplexMatrix,
    Matrix,
    Vector,
    as_numbers,
    finite_array,
    finite_vector,
    frozen,
)
from fa_opt.regions import line as feasible
from fa_opt.validation.errors import InputError, real_number, whole_number

MAX_ANTENNAS = 512
MAX_TERMS = 50_000_000
MAX_WAVELENGTHS = 100_000
MAX_SNR_DB = 200


def check_size(num_antennas: int, num_users: int, num_paths: int) -> None:
    """Refuse a problem past the limits, before anything is allocated for it."""
    if num_antennas > MAX_ANTENNAS:
        raise InputError(f"num_antennas is {num_antennas}, but the limit is {MAX_ANTENNAS}")
    if num_antennas * num_users * num_paths > MAX_TERMS:
        raise InputError(
            f"{num_antennas} antennas × {num_users:,} users × {num_paths} paths is past the limit"
            f" of {MAX_TERMS:,}; use fewer antennas, users or paths"
        )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Minimise Σ_k |mᴴ h_k(x) b_k − 1|² + σ² ‖m‖² over x, b and m. It cannot be changed.

    Args:
        gains: complex amplitudes, of shape (users,) or (users, paths). Pad with zeros.
        angles: radians from the array's axis, of the same shape.
        num_antennas: N.
        noise_power: σ², in the unit of `max_power`.
        max_power: the limit on |b_k|²: a number, or one for each user.
        wavelength: λ, in the unit of `length`, `min_spacing` and the positions.
        length: L; by default N λ.
        min_spacing: L0; by default λ / 2.

    The attributes `gains` and `angles` always have the shape (users, paths).
    """

    gains: ComplexMatrix
    angles: Matrix
    num_antennas: int
    noise_power: float
    max_power: Vector
    wavelength: float
    length: float
    min_spacing: float

    def __init__(
        self,
        gains: ArrayLike,
        angles: ArrayLike,
        num_antennas: int,
        noise_power: float,
        max_power: ArrayLike = 1.0,
        wavelength: float = 1.0,
        length: float | None = None,
        min_spacing: float | None = None,
    ) -> None:
        num_antennas = whole_number("num_antennas", num_antennas, least=1)
        gains, angles = _checked_paths(gains, angles, num_antennas)
        wavelength = real_number("wavelength", wavelength, positive=True)
        length = num_antennas * wavelength if length is None else length
        min_spacing = wavelength / 2 if min_spacing is None else min_spacing
        vars(self).update(
            gains=frozen(gains),
            angles=frozen(angles),
            num_antennas=num_antennas,
            noise_power=real_number("noise_power", noise_power, positive=True),
            max_power=frozen(_checked_powers(max_power, len(gains))),
            wavelength=wavelength,
            length=real_number("length", length),
            min_spacing=real_number("min_spacing", min_spacing),
        )
        self._check_line()
        self._check_snr()

    def __repr__(self) -> str:
        return (
            f"Problem(users={self.num_users}, paths={self.num_paths},"
            f" num_antennas={self.num_antennas}, noise_power={self.noise_power:g},"
            f" wavelength={self.wavelength:g}, length={self.length:g},"
            f" min_spacing={self.min_spacing:g})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @property
    def num_users(self) -> int:
        return self.gains.shape[0]

    @property
    def num_paths(self) -> int:
        return self.gains.shape[1]

    @property
    def free_length(self) -> float:
        """L − (N−1) L0: the room that the antennas have to move in."""
        return max(self.length - (self.num_antennas - 1) * self.min_spacing, 0.0)

    @cached_property
    def paths(self) -> Paths:
        """The channel's data, as the kernels take it."""
        return Paths.of(self.gains.T, np.cos(self.angles.T) / self.wavelength)

    @cached_property
    def normalised(self) -> "Problem":
        """The same problem in units where the wavelength, the powers and the noise are all 1."""
        scales = np.sqrt(self.max_power) / math.sqrt(self.noise_power)
        twin = object.__new__(Problem)  # It needs no second validation.
        vars(twin).update(
            gains=frozen(self.gains * scales[:, None]),
            angles=self.angles,
            num_antennas=self.num_antennas,
            noise_power=1.0,
            max_power=frozen(np.ones(self.num_users)),
            wavelength=1.0,
            length=self.length / self.wavelength,
            min_spacing=self.min_spacing / self.wavelength,
        )
        return twin

    @cached_property
    def constraints(self) -> tuple[Matrix, Vector]:
        """The pair (A, c) with A x ≤ c. Its rows: 0 ≤ x_1, each gap in turn, then x_N ≤ L."""
        size = self.num_antennas
        matrix = np.eye(size + 1, size, k=-1) - np.eye(size + 1, size)
        limits = np.array([0.0, *[-self.min_spacing] * (size - 1), self.length])
        return frozen(matrix), frozen(limits)

    def uniform_positions(self) -> Vector:
        """The paper's start and fixed array: evenly spread from 0 to L."""
        return np.arange(self.num_antennas) / max(self.num_antennas - 1, 1) * self.length

    def channel(self, positions: ArrayLike) -> ComplexMatrix:
        """The channel, with a row for each position and a column for each user."""
        return channel_matrix(self.paths, finite_array("positions", positions, float).ravel())

    def mse(self, positions: ArrayLike, transmit: ArrayLike, receive: ArrayLike) -> float:
        """The mean squared error of any design, feasible or not."""
        noise = math.sqrt(self.noise_power)
        return objective.mse(
            self.paths,
            finite_vector("positions", positions, float, self.num_antennas),
            finite_vector("transmit", transmit, complex, self.num_users) / noise,
            finite_vector("receive", receive, complex, self.num_antennas) * noise,
        )

    def project(self, positions: ArrayLike) -> Vector:
        """The nearest feasible positions."""
        return feasible.project(self.as_positions(positions), self.length, self.min_spacing)

    def is_feasible(self, positions: ArrayLike) -> bool:
        """Whether the positions meet every constraint, to 1e-9 wavelengths."""
        worst = feasible.violation(self.as_positions(positions), self.length, self.min_spacing)
        return worst <= feasible.TOLERANCE * self.wavelength

    def as_positions(self, positions: ArrayLike) -> Vector:
        """A fresh float vector with one entry for each antenna. Kernels do not check sizes."""
        vector = np.array(positions, dtype=float)
        if vector.shape != (self.num_antennas,):
            raise InputError(
                f"positions must have shape ({self.num_antennas},), but has shape {vector.shape}"
            )
        return vector

    def _check_line(self) -> None:
        needed = (self.num_antennas - 1) * self.min_spacing
        if needed * (1 - 1e-14) > self.length:
            raise InputError(
                f"{self.num_antennas} antennas at spacing {self.min_spacing:g} need a length of"
                f" {needed:.12g}, but length is {self.length:.12g}"
                + " (in wavelengths)"
                * (self.wavelength == 1)
            )
        if self.length > MAX_WAVELENGTHS * self.wavelength:
            raise InputError(
                f"length is {self.length / self.wavelength:g} wavelengths, but the limit is"
                f" {MAX_WAVELENGTHS:,}; give length and wavelength in the same unit"
            )

    def _check_snr(self) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            strongest = np.abs(self.normalised.gains).max()
        if not strongest <= 10 ** ((MAX_SNR_DB + 0.5) / 20):
            raise InputError(
                f"a path arrives {20 * np.log10(strongest):.0f} dB above the noise, but the limit"
                f" is {MAX_SNR_DB} dB; check the units of gains, max_power and noise_power"
            )


def _checked_paths(
    gains: ArrayLike, angles: ArrayLike, num_antennas: int
) -> tuple[ComplexMatrix, Matrix]:
    gains, angles = as_numbers("gains", gains), as_numbers("angles", angles)
    if gains.shape != angles.shape:
        raise InputError(
            f"gains has shape {gains.shape} and angles has shape {angles.shape}; they must match"
        )
    if gains.ndim not in (1, 2):
        raise InputError(f"gains must have shape (users,) or (users, paths), not {gains.shape}")
    if gains.size == 0:
        raise InputError("gains and angles are empty: there are no users; give at least one")
    shape = len(gains), gains.size // len(gains)
    check_size(num_antennas, *shape)
    return (
        finite_array("gains", gains, complex).reshape(shape),
        finite_array("angles", angles, float).reshape(shape),
    )


def _checked_powers(max_power: ArrayLike, num_users: int) -> Vector:
    powers = finite_array("max_power", max_power, float)
    if powers.shape not in ((), (num_users,)):
        raise InputError(
            f"max_power must be a number or have shape ({num_users},), not {powers.shape}"
        )
    if powers.min() < 0:
        raise InputError(f"max_power must be zero or more, but holds {powers.min():g}")
    return np.full(num_users, powers)
