"""The closed-form updates of the receive vector and the transmit coefficients.

All of them take a normalised channel: the noise power and every power limit are 1.
"""

import numpy as np

from fa_opt.model.channel import AnyPaths, channel_matrix
from fa_opt.numerics.allocation import empty, zeros
from fa_opt.numerics.arrays import ComplexMatrix, ComplexVector, Vector
from fa_opt.numerics.compiled import inline_part, kernel, part
from fa_opt.numerics.lanes import (
    LANES,
    Lanes,
    conj,
    load,
    ones,
    spread,
    sqrt,
    store,
    total,
    where_above,
)
from fa_opt.numerics.linalg import abs2, gram, inner, solve_positive

Alternated = tuple[ComplexVector, ComplexVector, float]
"""b, m and their MSE."""


@kernel
def optimal_receive(channel: ComplexMatrix, transmit: ComplexVector) -> ComplexVector:
    """The receive vector of least MSE for fixed transmit coefficients."""
    effective = empty(channel.shape, channel)
    receive = empty(len(channel), 0j)
    for n in range(len(channel)):
        signal = spread(0j)
        for user in range(0, len(transmit), LANES):
            arriving = load(channel, (n, user)) * load(transmit, user)
            store(effective, (n, user), arriving)
            signal += arriving
        receive[n] = total(signal)
    covariance = gram(effective)
    # Above about 140 dB the noise drowns in the covariance's rounding error, so it is raised.
    power = 0.0
    for n in range(len(channel)):
        power += covariance[n, n].real
    solve_positive(covariance, max(1.0, 1e-14 * power), receive)
    return receive


@inline_part
def invert_response(response: Lanes) -> Lanes:
    """The b that brings b · response nearest to 1 with |b| ≤ 1. An unheard user keeps sending."""
    power = abs2(response)
    scale = 1.0 / where_above(power, 1.0, power, sqrt(power))
    return where_above(power, 1e-290, conj(response) * scale, 1 + 0j)


@kernel
def optimal_transmit(channel: ComplexMatrix, receive: ComplexVector) -> tuple[ComplexVector, float]:
    """The best transmit coefficients for a receive vector, and the Σ |mᴴh b − 1|² they leave."""
    transmit = empty(channel.shape[1], 0j)
    misalignment = spread(0.0)
    for user in range(0, len(transmit), LANES):
        response = spread(0j)
        for n in range(len(receive)):
            response += conj(receive[n]) * load(channel, (n, user))
        coefficient = invert_response(response)
        store(transmit, user, coefficient)
        misalignment += abs2(response * coefficient - ones(len(transmit) - user))
    return transmit, total(misalignment)


@kernel
def update_transceivers(
    paths: AnyPaths, positions: Vector, transmit: ComplexVector
) -> tuple[ComplexVector, ComplexVector]:
    """One update of the receive vector, then of the transmit coefficients. Returns (b, m)."""
    transmit, receive, _ = alternate_at(paths, positions, transmit)
    return transmit, receive


@kernel
def alternate_at(paths: AnyPaths, positions: Vector, transmit: ComplexVector) -> Alternated:
    return alternate(channel_matrix(paths, positions), transmit)


@part
def alternate(channel: ComplexMatrix, transmit: ComplexVector) -> Alternated:
    """One update of the receive vector, then of the transmit coefficients."""
    receive = optimal_receive(channel, transmit)
    transmit, misalignment = optimal_transmit(channel, receive)
    return transmit, receive, misalignment + inner(receive, receive).real


@kernel
def audible_transmit(channel: ComplexMatrix, transmit: ComplexVector) -> ComplexVector:
    """`transmit`, unless the users cancel at the array: then phases aligned with the strongest.

    From Σ b_k h_k = 0 the updates give m = 0 and stay at MSE = K for ever.
    """
    strengths = zeros(len(transmit), 0.0)
    signal = apart = 0.0
    for n in range(len(channel)):
        arriving = 0j
        for user in range(len(transmit)):
            arriving += channel[n, user] * transmit[user]
            apart += abs2(channel[n, user] * transmit[user])
            strengths[user] += abs2(channel[n, user])
        signal += abs2(arriving)
    strongest = 0
    for user in range(len(transmit)):
        if strengths[user] > strengths[strongest]:
            strongest = user
    if signal > 1e-20 * apart or strengths[strongest] < 1e-290:
        return transmit
    # At this length, no user's response is above 1, so all keep their full power.
    receive = empty(len(channel), 0j)
    for n in range(len(channel)):
        receive[n] = channel[n, strongest] * (1 / strengths[strongest])
    return optimal_transmit(channel, receive)[0]


def audible(channel: ComplexMatrix, transmit: ComplexVector) -> ComplexVector:
    """`audible_transmit`, which need not be compiled unless the users nearly cancel."""
    arriving = channel * transmit
    signal = arriving.sum(axis=1)
    heard = np.vdot(signal, signal).real > 1e-18 * np.vdot(arriving, arriving).real
    return transmit if heard else audible_transmit(channel, transmit)
