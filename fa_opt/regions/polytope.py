"""Linear constraints A x ≤ c on flattened positions, with few entries in each row of A."""

from typing import NamedTuple

import numpy as np

from fa_opt.numerics.allocation import empty, zeros
from fa_opt.numerics.arrays import Indices, Matrix, Vector
from fa_opt.numerics.compiled import generic, kernel
from fa_opt.regions.spacing import project

_MOST_SWEEPS = 500
_OPENING = 1e-5


class Polytope(NamedTuple):
    """A part of the feasible set. Row i of A holds values[i] in the places columns[i]."""

    columns: Indices
    values: Matrix
    limits: Vector


class WholeLine(NamedTuple):
    """The polytope that is the line's whole feasible set, and so never needs renewing."""

    columns: Indices
    values: Matrix
    limits: Vector
    length: float
    spacing: float


AnyPolytope = Polytope | WholeLine


@kernel
def room_left(polytope: AnyPolytope, limits: Vector, point: Vector) -> Vector:
    """limits − A · point."""
    return _room_left(polytope, limits, point)


@generic
def _room_left(polytope: AnyPolytope, limits: Vector, point: Vector) -> Vector:
    room = empty(len(limits), 0.0)
    for row in range(len(room)):
        left = limits[row]
        for entry in range(polytope.columns.shape[1]):
            left -= polytope.values[row, entry] * point[polytope.columns[row, entry]]
        room[row] = left
    return room


@_room_left.register(WholeLine)
def _room_on_line(polytope: WholeLine, limits: Vector, point: Vector) -> Vector:
    room, before = empty(len(limits), 0.0), 0.0
    for n in range(len(point)):
        room[n], before = limits[n] - before + point[n], point[n]
    room[len(point)] = limits[len(point)] - before
    return room


@generic
def nearest(polytope: AnyPolytope, point: Vector) -> Vector:
    """The nearest point of the polytope, or NaNs if Hildreth's method does not reach it.

    That method is coordinate ascent on the dual. It is slow for a point that is far outside.
    """
    columns, values = polytope.columns, polytope.values
    found, multipliers = point.copy(), zeros(len(columns), 0.0)
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for row in range(len(columns)):
            excess, square = -polytope.limits[row], 0.0
            for entry in range(columns.shape[1]):
                excess += values[row, entry] * found[columns[row, entry]]
                square += values[row, entry] ** 2
            if excess > 0 or multipliers[row] > 0:
                change = max(excess / square, -multipliers[row])
                multipliers[row] += change
                largest = max(largest, abs(change))
                for entry in range(columns.shape[1]):
                    found[columns[row, entry]] -= change * values[row, entry]
        if largest < 1e-10:
            return found
    return np.full(len(point), np.nan)


@nearest.register(WholeLine)
def _nearest_on_line(polytope: WholeLine, point: Vector) -> Vector:
    return project(point, polytope.length, polytope.spacing)


@generic
def interior(polytope: AnyPolytope, point: Vector) -> tuple[Vector, Vector]:
    """For a barrier: a point near this feasible one, and limits that it meets strictly.

    Jammed antennas leave no interior, so the limits give way a little. Repair what comes of them.
    """
    limits = polytope.limits.copy()
    for row, room in enumerate(room_left(polytope, limits, point)):
        limits[row] += max(_OPENING - room, 0.0)
    return point.copy(), limits


@interior.register(WholeLine)
def _interior_of_line(polytope: WholeLine, point: Vector) -> tuple[Vector, Vector]:
    """A short way towards the layout whose slacks are all equal."""
    even = (polytope.length - (len(point) - 1) * polytope.spacing) / (len(point) + 1)
    share = 1e-3 / max(even, 1.0)
    inside = point.copy()
    for n in range(len(inside)):
        inside[n] += share * ((n + 1) * even + n * polytope.spacing - inside[n])
    return inside, polytope.limits.copy()
