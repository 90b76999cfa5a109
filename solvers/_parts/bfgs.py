"""BFGS on a point that holds some coordinates of antennas, and then m as pairs (Re, Im)."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

import fa_opt
from fa_opt.kernels import (
    ComplexVector,
    Matrix,
    Points,
    Vector,
    empty,
    generic,
    inline_part,
    inner,
    kernel,
    part,
    reduced_mse,
    zeros,
)
from fa_opt.kernels import lanes as simd

from .inverse import Inverse, Updates, add_outer, multiply

_ARMIJO, _WOLFE = 1e-4, 0.9
_LONGEST_MOVE = 0.25  # Wavelengths in one step: further, the channel is another one.
_FEWEST_FOR_UPDATES = 120
_STEPS_BETWEEN_HOPES = 12
_HOPE = 4  # A descent may yet gain this many times what its last steps did.
_WORK_BETWEEN_CLOCKS = 5_000_000


class Minimum(NamedTuple):
    mse: float
    positions: Points
    receive: ComplexVector


class Effort(NamedTuple):
    """How to descend."""

    tolerance: float
    max_steps: int
    mobility: float = 1.0
    """How readily the positions move at first, compared with the receive vector."""
    to_beat: float = math.inf
    """A descent that seems unable to get below this is ended early."""


def as_point(positions: Points, receive: ComplexVector) -> Vector:
    return np.concatenate((positions.ravel(), np.ascontiguousarray(receive).view(float)))


def receive_of(point: Vector, size: int) -> ComplexVector:
    return point[-2 * size :].view(complex)


def slices(sub: fa_opt.Subproblem, steps: int, work_a_step: int) -> Iterable[int]:
    """`steps` in parts, between which the deadline is checked."""
    at_once = 1 + _WORK_BETWEEN_CLOCKS // (work_a_step + 1)
    if at_once >= steps:
        return (steps,)
    starts = itertools.takewhile(
        lambda done: not done or not sub.out_of_time, range(0, steps, at_once)
    )
    return (min(at_once, steps - done) for done in starts)


class Descent:
    """Runs a kernel's steps from one point, and keeps the inverse Hessian between them."""

    def __init__(self, sub: fa_opt.Subproblem, point: Vector, moving: int, effort: Effort) -> None:
        self._sub, self._effort = sub, effort
        first = first_inverse(point, moving, effort.mobility)
        self.curvature = effort.mobility / first.item(0)
        """A first guess, for one coordinate of a position."""
        short = effort.to_beat < math.inf and len(point) >= _FEWEST_FOR_UPDATES
        self._inverse: Inverse = Updates.of(first.diagonal().copy()) if short else first

    def run(self, steps: Callable[[Inverse, int], tuple[float, bool]], work_a_step: int) -> float:
        """Call `steps` until it has finished, is out of steps or of time, or is hopeless."""
        value, to_beat = math.inf, self._effort.to_beat
        if to_beat < math.inf:
            work_a_step = max(work_a_step, _WORK_BETWEEN_CLOCKS // _STEPS_BETWEEN_HOPES)
        for count in slices(self._sub, self._effort.max_steps, work_a_step):
            if isinstance(self._inverse, Updates) and not self._inverse.has_room(count):
                self._inverse = self._inverse.as_matrix()
            before, (value, finished) = value, steps(self._inverse, count)
            if finished or value - _HOPE * (before - value) > to_beat:
                break
        return value


@generic
def evaluate(task: Any, point: Vector, gradient: Vector) -> float:
    """The function to minimise: for paths or a channel, the MSE with the best b put in."""
    return reduced_mse(task, point, gradient)


@kernel
def minimise(
    task: Any, point: Vector, moving: int, tolerance: float, inverse: Inverse, max_steps: int
) -> tuple[float, bool]:
    """Improve `point` and `inverse` in place. Returns the value, and whether it is a minimum."""
    gradient, direction = empty(len(point), 0.0), empty(len(point), 0.0)
    trial, trial_gradient = empty(len(point), 0.0), empty(len(point), 0.0)
    value, gain = evaluate(task, point, gradient), math.inf
    for _ in range(max_steps):
        multiply(inverse, gradient, direction)
        for i in range(len(point)):
            direction[i] = -direction[i]
        slope = inner(gradient, direction)
        if is_flat(point, moving, value, slope, gain, tolerance):
            return value, True
        step, trial_value = line_search(
            task, point, moving, direction, value, slope, math.inf, trial, trial_gradient
        )
        if step == 0:
            return value, True
        advance(inverse, point, gradient, trial, trial_gradient)
        gain, value = value - trial_value, trial_value
    return value, False


@inline_part
def is_flat(
    point: Vector, moving: int, value: float, slope: float, gain: float, tolerance: float
) -> bool:
    return not slope < -1e-15 * value or max(gain, -slope) <= tolerance * noise_term(point, moving)


@inline_part
def noise_term(point: Vector, moving: int) -> float:
    """‖m‖². It measures the part of f that a design can change, so tolerances are shares of it."""
    return inner(point[moving:], point[moving:])


@inline_part
def position_scale(point: Vector, moving: int) -> float:
    """A first guess at the inverse curvature in one coordinate."""
    return 0.0125 * (len(point) - moving) / (noise_term(point, moving) + 1e-100)


@kernel
def first_inverse(point: Vector, moving: int, mobility: float) -> Matrix:
    # Rows are padded to whole lanes, since partial stores are slow.
    inverse = zeros((len(point), simd.LANES * -(-len(point) // simd.LANES)), 0.0)
    scale = mobility * position_scale(point, moving)
    for i in range(len(point)):
        inverse[i, i] = scale if i < moving else 0.5
    return inverse


@part
def line_search(
    task: Any,
    point: Vector,
    moving: int,
    direction: Vector,
    value: float,
    slope: float,
    room: float,
    trial: Vector,
    trial_gradient: Vector,
) -> tuple[float, float]:
    """A step that meets the weak Wolfe conditions, or 0. Its point is left in `trial`."""
    longest = room
    for n in range(moving):
        longest = min(longest, _LONGEST_MOVE / abs(direction[n]))
    low, high, step = 0.0, math.inf, min(1.0, longest)
    low_value, low_slope = value, slope
    for attempt in range(40):
        for i in range(len(point)):
            trial[i] = point[i] + step * direction[i]
        trial_value = evaluate(task, trial, trial_gradient)
        if trial_value <= value + _ARMIJO * step * slope:
            trial_slope = inner(trial_gradient, direction)
            if trial_slope >= _WOLFE * slope or step == longest or attempt > 20:
                return step, trial_value
            low, low_value, low_slope = step, trial_value, trial_slope
            step = min(4 * step, longest) if high == math.inf else (low + high) / 2
        else:
            high, width = step, step - low
            share = -low_slope * width / (2 * (trial_value - low_value - low_slope * width))
            step = low + width * (min(share, 0.5) if share > 0.1 else 0.1)
    return 0.0, value


@part
def advance(
    inverse: Inverse, point: Vector, gradient: Vector, trial: Vector, trial_gradient: Vector
) -> None:
    """Move to the trial, and make the BFGS update. The trial's arrays are used up."""
    move, change = trial, trial_gradient
    for i in range(len(point)):
        move[i], point[i] = trial[i] - point[i], trial[i]
        change[i], gradient[i] = trial_gradient[i] - gradient[i], trial_gradient[i]
    curvature = inner(move, change)
    if not curvature > 0:
        return
    mapped = empty(len(move), 0.0)
    multiply(inverse, change, mapped)
    weight = (1 + inner(change, mapped) / curvature) / 2
    for i in range(len(move)):
        mapped[i] = (weight * move[i] - mapped[i]) / curvature
    add_outer(inverse, move, mapped)
