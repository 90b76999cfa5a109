"""Directions in space as angles from the array's axis."""

import re
from collections.abc import Sequence

import numpy as np

from fa_opt.numerics.arrays import Matrix, Vector
from fa_opt.validation.errors import InputError

Axis = str | Sequence[float] | Vector
DEFAULT_AXIS = "y"


def axis_vector(axis: Axis | None) -> Vector:
    """The unit vector of x, y or z (with a sign if need be), or of three numbers."""
    given = DEFAULT_AXIS if axis is None else axis
    parts: Sequence[object] | Vector = given
    if isinstance(given, str):
        text = given.strip().lower().replace("−", "-")
        if named := re.fullmatch(r"([-+]?)([xyz])", text):
            return np.array([float(f"{named[1]}1") if name == named[2] else 0.0 for name in "xyz"])
        parts = re.split(r"\s*[,;]\s*|\s+", text.strip("()[] "))
    try:
        vector = np.array(parts, float)
    except (TypeError, ValueError):
        vector = np.zeros(0)
    if vector.shape != (3,) or not np.isfinite(vector).all() or not vector.any():
        raise InputError(f"axis must be x, y, z or three numbers such as 1,1,0, but is {axis!r}")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def describe_axis(axis: Vector) -> str:
    if axis.max() == 1:
        return "xyz"[axis.argmax()]
    return f"({', '.join(f'{part:.4g}' for part in axis)})"


def angles_from_axis(azimuth: Matrix, elevation: Matrix, axis: Vector) -> Matrix:
    """All in radians. Azimuth runs from x towards y, and elevation from the horizon towards z."""
    level = np.cos(azimuth) * axis[0] + np.sin(azimuth) * axis[1]
    return np.arccos(np.clip(np.cos(elevation) * level + np.sin(elevation) * axis[2], -1, 1))
