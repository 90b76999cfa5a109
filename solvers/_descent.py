"""A local minimum of f(m, x), the MSE with the best transmit coefficients put in.

The method is BFGS with Goldfarb's treatment of linear constraints: when a gap closes, the inverse
Hessian loses the direction that would cross it, and when the gradient pulls a gap open again, it
gets one back.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import fa_opt
from fa_opt.kernels import (
    ComplexVector,
    Matrix,
    Paths,
    Vector,
    inner,
    kernel,
    slacks,
)
from fa_opt.kernels import lanes as simd

from ._eliminated import noise_term, objective

_ARMIJO, _WOLFE = 1e-4, 0.9
_LONGEST_MOVE = 0.25  # Wavelengths in one step: further, the channel is another one.
_WORK_BETWEEN_CLOCKS = 5_000_000
Flags = NDArray[np.bool_]


class Minimum(NamedTuple):
    mse: float
    positions: Vector
    receive: ComplexVector


def descend(
    sub: fa_opt.Subproblem,
    problem: fa_opt.Problem,
    positions: Vector,
    receive: ComplexVector,
    tolerance: float,
    max_steps: int,
    mobility: float = 1.0,
) -> Minimum:
    """Descend from feasible positions, in slices between which `sub`'s deadline is checked.

    `mobility` says how readily the positions move at first, compared with the receive vector.
    """
    size = len(positions)
    steps = 1 + _WORK_BETWEEN_CLOCKS // (size * (problem.gains.size + size))
    point = np.concatenate((positions, receive.real, receive.imag))
    inverse, closed = _first_inverse(point, mobility), np.zeros(size + 1, bool)
    line = problem.length, problem.min_spacing
    for done in range(0, max_steps, steps):
        count = min(steps, max_steps - done)
        mse, finished = _bfgs(problem.paths, point, inverse, closed, *line, tolerance, count)
        if finished or sub.out_of_time:
            break
    return Minimum(mse, point[:size], point[size : 2 * size] + 1j * point[2 * size :])


@kernel
def _bfgs(
    paths: Paths,
    point: Vector,
    inverse: Matrix,
    closed: Flags,
    length: float,
    spacing: float,
    tolerance: float,
    max_steps: int,
) -> tuple[float, bool]:
    """Improve `point`, `inverse` and `closed` in place. Returns f, and whether it is a minimum."""
    size = len(point) // 3
    gradient, direction = np.empty(3 * size), np.empty(3 * size)
    trial, trial_gradient = np.empty(3 * size), np.empty(3 * size)
    value = objective(paths, point, gradient)
    gain = math.inf
    for _ in range(max_steps):
        _find_direction(inverse, closed, point, gradient, direction)
        slope = inner(gradient, direction)
        if not slope < -1e-15 * value or max(gain, -slope) <= tolerance * noise_term(point):
            return value, True
        room, gap = _room(point[:size], direction[:size], length, spacing)
        if room > 1e-9:
            step, trial_value = _line_search(
                paths, point, direction, value, slope, room, trial, trial_gradient
            )
            if step == 0:
                return value, True
            for i in range(3 * size):
                direction[i], point[i] = trial[i] - point[i], trial[i]
                trial[i], gradient[i] = trial_gradient[i] - gradient[i], trial_gradient[i]
            _learn_curvature(inverse, direction, trial)
            gain, value = value - trial_value, trial_value
            if step < room:
                continue
        _close(inverse, closed, gap)
    return value, False


@kernel
def _line_search(
    paths: Paths,
    point: Vector,
    direction: Vector,
    value: float,
    slope: float,
    room: float,
    trial: Vector,
    trial_gradient: Vector,
) -> tuple[float, float]:
    """A step that meets the weak Wolfe conditions, or 0. Its point is left in `trial`."""
    longest = room
    for n in range(len(point) // 3):
        longest = min(longest, _LONGEST_MOVE / abs(direction[n]))
    low, high, step = 0.0, math.inf, min(1.0, longest)
    low_value, low_slope = value, slope
    for attempt in range(40):
        for i in range(len(point)):
            trial[i] = point[i] + step * direction[i]
        trial_value = objective(paths, trial, trial_gradient)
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


@kernel
def _position_scale(point: Vector) -> float:
    """A first guess at the inverse curvature in one position."""
    return 0.025 * (len(point) // 3) / (noise_term(point) + 1e-100)


@kernel
def _first_inverse(point: Vector, mobility: float) -> Matrix:
    # Rows are padded to whole lanes, since partial stores are slow.
    inverse = np.zeros((len(point), simd.LANES * -(-len(point) // simd.LANES)))
    scale = mobility * _position_scale(point)
    for i in range(len(point)):
        inverse[i, i] = scale if i < len(point) // 3 else 0.5
    return inverse


@kernel
def _multiply(matrix: Matrix, vector: Vector, out: Vector) -> None:
    """out = matrix · vector, for a symmetric matrix."""
    for j in range(0, len(vector), simd.LANES):
        column = simd.spread(0.0)
        for i in range(len(vector)):
            column += vector[i] * simd.load(matrix, (i, j))
        simd.store(out, j, column)


@kernel
def _add_outer(matrix: Matrix, a: Vector, b: Vector) -> None:
    """matrix += a bᵀ + b aᵀ."""
    for i in range(len(a)):
        for j in range(0, len(a), simd.LANES):
            change = a[i] * simd.load(b, j) + b[i] * simd.load(a, j)
            simd.store(matrix, (i, j), simd.load(matrix, (i, j)) + change)


@kernel
def _learn_curvature(inverse: Matrix, move: Vector, gradient_change: Vector) -> None:
    """The BFGS update."""
    curvature = inner(move, gradient_change)
    if not curvature > 0:
        return
    mapped = np.empty(len(move))
    _multiply(inverse, gradient_change, mapped)
    weight = (1 + inner(gradient_change, mapped) / curvature) / 2
    for i in range(len(move)):
        mapped[i] = (weight * move[i] - mapped[i]) / curvature
    _add_outer(inverse, move, mapped)


@kernel
def _room(positions: Vector, move: Vector, length: float, spacing: float) -> tuple[float, int]:
    """The longest feasible step, and the gap that it closes. Gap n lies before antenna n."""
    slack, change = slacks(positions, length, spacing), slacks(move, 0.0, 0.0)
    room, first = math.inf, 0
    for gap in range(len(slack)):
        if change[gap] < 0 and slack[gap] < -change[gap] * room:
            room, first = max(slack[gap], 0.0) / -change[gap], gap
    return room, first


@kernel
def _close(inverse: Matrix, closed: Flags, gap: int) -> None:
    """H −= H a aᵀH / aᵀH a, where aᵀx is the gap."""
    closed[gap] = True
    normal, mapped = np.zeros(len(inverse)), np.empty(len(inverse))
    if gap > 0:
        normal[gap - 1] = -1
    if gap < len(closed) - 1:
        normal[gap] = 1
    _multiply(inverse, normal, mapped)
    stiffness = inner(normal, mapped)
    if stiffness > 0:
        for i in range(len(normal)):
            normal[i] = mapped[i] / (-2 * stiffness)
        _add_outer(inverse, normal, mapped)


@kernel
def _find_direction(
    inverse: Matrix, closed: Flags, point: Vector, gradient: Vector, direction: Vector
) -> None:
    """−H ∇f, after opening the gap that promises most, if it promises more than all else does."""
    size = len(closed) - 1
    _multiply(inverse, gradient, direction)
    scale = _position_scale(point)
    best, opened, first, last = inner(gradient, direction) / scale, -1, 0, 0
    start = 0
    while start < size:  # Over the blocks of antennas that touch, from start up to end.
        end = start + 1
        while end < size and closed[end]:
            end += 1
        held_left, held_right = closed[start], closed[end]
        block_slope = 0.0
        for n in range(start, end):  # Rounding must not let a block drift apart.
            direction[n] = 0.0 if held_left or held_right else direction[start]
            block_slope += gradient[n]
        left_slope = 0.0
        for gap in range(start, end + 1):
            if closed[gap]:
                right_slope = block_slope - left_slope
                if not held_left and left_slope > 0 and left_slope**2 > best * (gap - start):
                    best, opened, first, last = left_slope**2 / (gap - start), gap, start, gap
                if not held_right and right_slope < 0 and right_slope**2 > best * (end - gap):
                    best, opened, first, last = right_slope**2 / (end - gap), gap, gap, end
            left_slope += gradient[gap]
        start = end
    if opened >= 0:
        closed[opened] = False
        for i in range(first, last):
            for j in range(first, last):
                inverse[i, j] += scale / (last - first)
                direction[i] += scale / (last - first) * gradient[j]
    for i in range(len(direction)):
        direction[i] = -direction[i]
