"""Users and their paths, as a file gives them."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fa_opt.errors import InputError
from fa_opt.model.arrays import ComplexMatrix, Matrix, Vector
from fa_opt.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Users:
    """A row for each user and a column for each path, padded with zero gains."""

    gains: ComplexMatrix
    angles: Matrix
    """Radians from the array's axis."""
    max_power: Vector | None = None
    """Each user's power limit, if the file gives one."""

    def __len__(self) -> int:
        return len(self.gains)

    def take(self, rows: ArrayLike) -> "Users":
        """The users in these rows, counted from 0."""
        rows = np.asarray(rows)
        used = np.flatnonzero(self.gains[rows].any(axis=0))
        paths = slice(used[-1] + 1 if len(used) else 1)
        powers = None if self.max_power is None else self.max_power[rows]
        return replace(
            self, gains=self.gains[rows, paths], angles=self.angles[rows, paths], max_power=powers
        )

    def select(self, places: str) -> "Users":
        """The users at places such as "1-20" or "1,4,7-9", counted from 1."""
        rows: list[int] = []
        for part in places.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:[-–−]\s*([0-9]{1,18})\s*)?", part)
            if not match:
                raise InputError(f'users: cannot read "{part}"; write places such as 1-20 or 1,4,7')
            first, last = int(match[1]), int(match[2] or match[1])
            if not 1 <= first <= last <= len(self):
                raise InputError(
                    f"users: {part.strip()} must rise within 1-{len(self)}, the users in the file"
                )
            rows += range(first - 1, last)
        if len(set(rows)) < len(rows):
            raise InputError(f'users: "{places}" names a user twice')
        return self.take(rows)

    def problem(
        self,
        num_antennas: int,
        snr_db: float,
        length: float | None = None,
        min_spacing: float | None = None,
    ) -> Problem:
        """The problem of serving these users. `snr_db` is P/σ² before the gains, for P = 1."""
        if not abs(snr_db) <= 1000:
            raise InputError(f"snr_db must lie within ±1000 dB, but is {snr_db}")
        return Problem(
            self.gains,
            self.angles,
            num_antennas,
            noise_power=10 ** (-snr_db / 10),
            max_power=1.0 if self.max_power is None else self.max_power,
            length=length,
            min_spacing=min_spacing,
        )
