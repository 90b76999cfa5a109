"""The MSE with the best transmit coefficients put in. It is once differentiable.

    f(m, x) = Σ_k max(0, 1 − |mᴴh_k(x)|)² + ‖m‖²

A point is the real vector (x, Re m, Im m).
"""

import numpy as np

from fa_opt.kernels import Paths, Vector, abs2, channel_at, inner, invert_response, kernel
from fa_opt.kernels import lanes as simd


@kernel
def objective(paths: Paths, point: Vector, gradient: Vector) -> float:
    """f at the point. Its gradient is written to `gradient`."""
    size, users = len(point) // 3, paths.gains.shape[1]
    waves = np.empty((size, 4, simd.LANES))
    sums = np.zeros((size, 3, simd.LANES))
    misalignment = simd.spread(0.0)
    for user in range(0, users, simd.LANES):
        response = simd.spread(0j)
        for n in range(size):
            channel, slope, _ = channel_at(paths, point[n], user)
            weight = complex(point[size + n], -point[2 * size + n])
            response += weight * channel
            slope = weight * slope
            for part, values in enumerate((channel.real, channel.imag, slope.real, slope.imag)):
                simd.store(waves, (n, part, 0), values)
        shortfall = simd.ones(users - user) - simd.sqrt(abs2(response))
        shortfall = simd.where_above(shortfall, 0.0, shortfall, 0.0)
        if simd.total(shortfall) == 0:
            continue
        misalignment += shortfall * shortfall
        pull = -2.0 * shortfall * invert_response(response)
        for n in range(size):
            by_m = pull * simd.join(simd.load(waves, (n, 0, 0)), simd.load(waves, (n, 1, 0)))
            by_x = pull * simd.join(simd.load(waves, (n, 2, 0)), simd.load(waves, (n, 3, 0)))
            for part, values in enumerate((by_x.real, by_m.real, by_m.imag)):
                simd.store(sums, (n, part, 0), simd.load(sums, (n, part, 0)) + values)
    for n in range(size):
        for part in range(3):
            noise = 2 * point[part * size + n] if part else 0.0
            gradient[part * size + n] = simd.total(simd.load(sums, (n, part, 0))) + noise
    return simd.total(misalignment) + noise_term(point)


@kernel
def noise_term(point: Vector) -> float:
    """‖m‖². It measures the part of f that a design can change, so tolerances are shares of it."""
    receive = point[len(point) // 3 :]
    return inner(receive, receive)
