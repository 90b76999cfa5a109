"""The channel as it really is, with its errors drawn."""

import numpy as np

from fa_opt.model.media import Measured
from fa_opt.model.problem import Problem
from fa_opt.numerics.arrays import ComplexMatrix, Matrix
from fa_opt.regions.region import Points
from fa_opt.validation.errors import InputError


def true_channel(
    problem: Problem,
    positions: Points,
    angle_error: float,
    position_error: float,
    rng: np.random.Generator,
) -> ComplexMatrix:
    """A row for each antenna and a column for each user."""
    medium = problem.medium
    if isinstance(medium, Measured):
        if angle_error or position_error:
            raise InputError("a matrix of ports has no angles or positions that could be in error")
        return medium.gains[:, medium.ports.ports(positions)].T
    if medium.directions.ndim == 2:
        cosines = np.cos(rng.normal(medium.directions, angle_error))[..., None]
    else:
        cosines = _tilted(medium.directions, angle_error, rng) if angle_error else medium.directions
    points = rng.normal(positions, position_error).reshape(len(positions), -1)
    wavenumbers = 2 * np.pi / problem.wavelength * cosines
    return np.array([np.sum(medium.gains * np.exp(1j * (wavenumbers @ x)), axis=1) for x in points])


def _tilted(cosines: Matrix, error: float, rng: np.random.Generator) -> Matrix:
    """Each direction in space turns by a Gaussian angle in two perpendicular directions."""
    normal = np.sqrt(np.maximum(1 - np.sum(cosines**2, axis=-1, keepdims=True), 0))
    direction = np.concatenate([cosines, normal], axis=-1)
    tilt = rng.normal(0, error, direction.shape)
    tilt -= direction * np.sum(tilt * direction, axis=-1, keepdims=True)
    angle = np.linalg.norm(tilt, axis=-1, keepdims=True)
    return (direction * np.cos(angle) + tilt * np.sinc(angle / np.pi))[..., :2]
