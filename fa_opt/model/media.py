"""What gives an antenna its channel: plane waves, or a table with a row for each port."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fa_opt.model import objective, transceivers
from fa_opt.model.channel import AnyPaths, Paths, PlanePaths, channel_matrix
from fa_opt.model.transceivers import Alternated
from fa_opt.numerics.arrays import ComplexMatrix, ComplexVector, Vector, frozen
from fa_opt.regions.ports import Ports
from fa_opt.regions.region import Points
from fa_opt.validation.errors import InputError


@dataclass(frozen=True, eq=False)
class Rays:
    """Each user's channel is a sum of plane waves."""

    gains: ComplexMatrix
    """(users, paths)."""
    directions: NDArray[np.float64]
    """Angles from a line, (users, paths); or cosines with a plane's axes, (users, paths, 2)."""
    wavelength: float
    has_paths = True

    @property
    def num_paths(self) -> int:
        return self.gains.shape[1]

    @cached_property
    def powers(self) -> Vector:
        """Each user's mean power gain at one antenna."""
        return np.sum(np.abs(self.gains) ** 2, axis=1)

    @cached_property
    def paths(self) -> AnyPaths:
        if self.directions.ndim == 2:
            return Paths.of(self.gains.T, np.cos(self.directions.T) / self.wavelength)
        return PlanePaths(*Paths.of(self.gains.T, self.directions.T / self.wavelength))

    def with_gains(self, gains: ComplexMatrix) -> "Rays":
        """With other gains, and lengths in wavelengths."""
        return replace(self, gains=frozen(gains), wavelength=1.0)

    def channel(self, positions: Points) -> ComplexMatrix:
        return channel_matrix(self.paths, positions)

    def mse(self, positions: Points, transmit: ComplexVector, receive: ComplexVector) -> float:
        """At unit noise power."""
        return objective.mse(self.paths, positions, transmit, receive)

    def alternate(self, positions: Points, transmit: ComplexVector) -> Alternated:
        return transceivers.alternate_at(self.paths, positions, transmit)


@dataclass(frozen=True, eq=False)
class Measured:
    """The channel is known at each port, and nowhere else."""

    gains: ComplexMatrix
    """(users, ports)."""
    ports: Ports
    has_paths = False
    num_paths = 1

    @cached_property
    def powers(self) -> Vector:
        return np.mean(np.abs(self.gains) ** 2, axis=1)

    @property
    def paths(self) -> AnyPaths:
        raise InputError("a matrix of ports has no paths; use problem.channel(positions)")

    def with_gains(self, gains: ComplexMatrix) -> "Measured":
        return replace(self, gains=frozen(gains))

    def channel(self, positions: Points) -> ComplexMatrix:
        ports = self.ports.ports(positions)
        if not np.allclose(self.ports.coordinates[ports], positions, rtol=1e-6, atol=1e-9):
            raise InputError("the channel is known only at the ports; give their coordinates")
        return np.ascontiguousarray(self.gains.T[ports])

    def mse(self, positions: Points, transmit: ComplexVector, receive: ComplexVector) -> float:
        errors = np.sum(receive.conj()[:, None] * self.channel(positions), axis=0) * transmit - 1
        return float(np.vdot(errors, errors).real + np.vdot(receive, receive).real)

    def alternate(self, positions: Points, transmit: ComplexVector) -> Alternated:
        return transceivers.alternate(self.channel(positions), transmit)


Medium = Rays | Measured
