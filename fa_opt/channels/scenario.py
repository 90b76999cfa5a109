"""Random problems. An instance depends only on the scenario, the seed and the trial's number."""

from enum import IntEnum
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fa_opt.channels.users import Users
from fa_opt.model.problem import Problem, check_size
from fa_opt.settings import Settings


class Stream(IntEnum):
    """Each quantity has its own random numbers, so a sweep changes nothing but what it sweeps."""

    SOLVER = 0
    ANGLES = 1
    GAINS = 2

    def rng(self, seed: int, trial: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial, int(self))))

    @classmethod
    def solver_seed(cls, seed: int, trial: int) -> int:
        """The seed that every solver gets in this trial."""
        return int(cls.SOLVER.rng(seed, trial).integers(2**32))


class Scenario(Settings):
    """A distribution of problems. Lengths are in wavelengths, and every power limit is 1."""

    num_antennas: int = Field(default=10, ge=1)
    num_users: int = Field(default=10, ge=1)
    snr_db: float = -10.0
    gains: Literal["unit", "rayleigh"] = "unit"
    length: float | None = None
    min_spacing: float = 0.5

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_size(self.num_antennas, self.num_users, 1)
        return self

    def fields(self) -> dict[str, Any]:
        """Every field, with the default length worked out."""
        length = float(self.num_antennas) if self.length is None else self.length
        return self.model_dump() | {"length": length}

    def identity(self) -> dict[str, Any]:
        """All that decides the instances, besides the seed."""
        return self.fields()

    def draw(self, seed: int = 0, trial: int = 0) -> Problem:
        """One instance. With more users it has the same ones first."""
        shape = (self.num_users, 1)
        angles = Stream.ANGLES.rng(seed, trial).uniform(0, np.pi, shape)
        gains = np.ones(shape, complex)
        if self.gains == "rayleigh":
            parts = Stream.GAINS.rng(seed, trial).normal(scale=np.sqrt(0.5), size=(*shape, 2))
            gains = parts[..., 0] + 1j * parts[..., 1]
        users = Users(gains, angles)
        return users.problem(self.num_antennas, self.snr_db, self.length, self.min_spacing)
