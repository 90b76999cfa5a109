"""The MSE with the best transmit coefficients put in. It is once differentiable.

    f(m, x) = Σ_k max(0, 1 − |mᴴh_k(x)|)² + ‖m‖²

A point is a real vector: x, flattened, and then m as pairs (Re, Im). Given a channel in place of
paths, it is m alone.
"""

import numpy as np

from fa_opt.model.channel import AnyPaths, antenna_channel, dimensions
from fa_opt.model.transceivers import invert_response
from fa_opt.numerics.allocation import empty, zeros
from fa_opt.numerics.arrays import ComplexMatrix, Matrix, Vector
from fa_opt.numerics.compiled import generic, inline_part
from fa_opt.numerics.lanes import (
    LANES,
    Lanes,
    join,
    load,
    ones,
    spread,
    sqrt,
    store,
    total,
    where_above,
)
from fa_opt.numerics.linalg import abs2


@generic
def reduced_mse(paths: AnyPaths, point: Vector, gradient: Vector) -> float:
    """f at the point, for paths or for a channel. Its gradient is written to `gradient`."""
    axes, users = dimensions(paths), paths.gains.shape[1]
    size = len(point) // (axes + 2)
    first = axes * size
    waves = empty((size, axes + 1, 2, LANES), 0.0)
    sums = zeros((len(point), LANES), 0.0)
    misalignment = spread(0.0)
    for user in range(0, users, LANES):
        response = spread(0j)
        for n in range(size):
            channel, slopes, _ = antenna_channel(paths, point, n, user)
            weight = complex(point[first + 2 * n], -point[first + 2 * n + 1])
            response += weight * channel
            for which in range(axes + 1):
                wave = channel if which == axes else weight * slopes[which]
                store(waves, (n, which, 0, 0), wave.real)
                store(waves, (n, which, 1, 0), wave.imag)
        shortfall = _shortfall(response, users - user)
        if total(shortfall) == 0:
            continue
        misalignment += shortfall * shortfall
        pull = -2.0 * shortfall * invert_response(response)
        for n in range(size):
            for which in range(axes + 1):
                push = pull * join(load(waves, (n, which, 0, 0)), load(waves, (n, which, 1, 0)))
                _add(sums, first + 2 * n if which == axes else axes * n + which, push.real)
            _add(sums, first + 2 * n + 1, push.imag)
    return total(misalignment) + _with_noise(point, first, sums, gradient)


@reduced_mse.register(np.ndarray)
def _at_fixed_positions(channel: ComplexMatrix, point: Vector, gradient: Vector) -> float:
    size, users = channel.shape
    sums = zeros((len(point), LANES), 0.0)
    misalignment = spread(0.0)
    for user in range(0, users, LANES):
        response = spread(0j)
        for n in range(size):
            response += complex(point[2 * n], -point[2 * n + 1]) * load(channel, (n, user))
        shortfall = _shortfall(response, users - user)
        if total(shortfall) == 0:
            continue
        misalignment += shortfall * shortfall
        pull = -2.0 * shortfall * invert_response(response)
        for n in range(size):
            push = pull * load(channel, (n, user))
            _add(sums, 2 * n, push.real)
            _add(sums, 2 * n + 1, push.imag)
    return total(misalignment) + _with_noise(point, 0, sums, gradient)


@inline_part
def _shortfall(response: Lanes, users: int) -> Lanes:
    shortfall = ones(users) - sqrt(abs2(response))
    return where_above(shortfall, 0.0, shortfall, 0.0)


@inline_part
def _add(sums: Matrix, row: int, values: Lanes) -> None:
    store(sums, (row, 0), load(sums, (row, 0)) + values)


@inline_part
def _with_noise(point: Vector, first: int, sums: Matrix, gradient: Vector) -> float:
    """Finish the gradient, and return ‖m‖². The receive vector begins at `first`."""
    noise = 0.0
    for i in range(len(point)):
        receive = point[i] if i >= first else 0.0
        gradient[i] = total(load(sums, (i, 0))) + 2 * receive
        noise += receive * receive
    return noise
