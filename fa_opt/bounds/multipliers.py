"""The best μ for a bound at fixed positions: the dual of the semidefinite relaxation.

maximise Σ_k μ_k / (1 + μ_k)   subject to   Σ_k μ_k h_k h_kᴴ ⪯ I,   μ ≥ 0
"""

import contextlib
import math
import warnings

import numpy as np

from fa_opt.numerics.arrays import ComplexMatrix, Vector

# An interior point step costs the sixth power of the rank.
_LARGEST_RANK = 16
_MOST_USERS = 1000


def best_multipliers(channel: ComplexMatrix) -> Vector:
    """Nearly the best μ, and only nearly feasible. Every user's channel must be non-zero."""
    if channel.shape[0] > channel.shape[1]:  # Only the span of the users matters.
        channel = np.linalg.qr(channel).R
    small = len(channel) <= _LARGEST_RANK and channel.shape[1] <= _MOST_USERS
    found = by_convex_program(channel) if small else None
    return by_low_rank_descent(channel) if found is None else found


def by_convex_program(channel: ComplexMatrix) -> Vector | None:
    """With μ_k = ν_k / ‖h_k‖², so that all variables lie in [0, 1] at any SNR."""
    import cvxpy as cp  # It takes a second to import.

    size, users = channel.shape
    powers = np.linalg.norm(channel, axis=0) ** 2
    directions = channel / np.sqrt(powers)
    outer = directions[:, None] * directions.conj()
    as_real = np.block([[outer.real.T, outer.imag.T], [-outer.imag.T, outer.real.T]])
    alone = 1 / (1 + powers)  # The MSE of each user if it were the only one.

    shares, terms = cp.Variable(users, nonneg=True), cp.Variable(users)
    load = cp.reshape(as_real.reshape(users, -1).T @ shares, (2 * size, 2 * size), order="C")
    # t ≤ μ / (1 + μ) is (μ − t)(1 − t) ≥ t², a rotated cone. Here t = alone · terms.
    first, second = shares - cp.multiply(powers * alone, terms), 1 - cp.multiply(alone, terms)
    root = cp.multiply(2 * np.sqrt(powers) * alone, terms)
    program = cp.Problem(
        cp.Maximize((alone / alone.max()) @ terms),
        [load << np.eye(2 * size), cp.SOC(first + second, cp.vstack([root, first - second]))],
    )
    with contextlib.suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
        program.solve(solver="CLARABEL")
    return None if shares.value is None else shares.value / powers


def by_low_rank_descent(channel: ComplexMatrix) -> Vector:
    """From the relaxation itself: min Σ_k max(0, 1 − ‖Vᴴh_k‖)² + ‖V‖² over matrices V."""
    from scipy.optimize import minimize

    size, users = channel.shape
    shape = size, min(size, math.isqrt(users) + 1, 24)
    scale = 1 / np.median(np.linalg.norm(channel, axis=0)).clip(min=1)

    def relaxation(flat: Vector) -> tuple[float, Vector, Vector]:
        beams = scale * flat.view(complex).reshape(shape)
        responses = channel.conj().T @ beams
        levels = np.linalg.norm(responses, axis=1).clip(min=1e-100)
        multipliers = np.maximum(1 / levels - 1, 0)
        value = np.sum((multipliers * levels) ** 2) + np.linalg.norm(beams) ** 2
        gradient = 2 * (beams - channel @ (multipliers[:, None] * responses))
        return value / scale**2, gradient.ravel().view(float) / scale, multipliers

    start = np.random.default_rng(0).normal(size=2 * math.prod(shape)) / math.sqrt(shape[1])
    steps = min(5000, max(100, 10**10 // (channel.size * shape[1])))
    options = {"maxiter": steps, "maxcor": 30, "ftol": 1e-15, "gtol": 0}
    found = minimize(
        lambda v: relaxation(v)[:2], start, jac=True, method="L-BFGS-B", options=options
    )
    return relaxation(found.x)[2]
