"""The MSE Σ_k |mᴴ h_k(x) b_k − 1|² + ‖m‖² at unit noise power, and its derivatives in x."""

import numpy as np

from fa_opt.model.channel import Paths, channel_at
from fa_opt.numerics.arrays import ComplexVector, Matrix, Vector
from fa_opt.numerics.compiled import kernel
from fa_opt.numerics.lanes import LANES, conj, load, ones, spread, store, total
from fa_opt.numerics.linalg import abs2, gram, inner


@kernel
def mse(paths: Paths, positions: Vector, transmit: ComplexVector, receive: ComplexVector) -> float:
    """The MSE of a design."""
    misalignment = spread(0.0)
    for user in range(0, len(transmit), LANES):
        response = spread(0j)
        for n in range(len(positions)):
            response += conj(receive[n]) * channel_at(paths, positions[n], user)[0]
        misalignment += abs2(response * load(transmit, user) - ones(len(transmit) - user))
    return total(misalignment) + inner(receive, receive).real


@kernel
def mse_gradient(
    paths: Paths, positions: Vector, transmit: ComplexVector, receive: ComplexVector
) -> tuple[float, Vector]:
    """The MSE and its gradient in the positions."""
    gradient = np.zeros(len(positions))
    slopes = np.empty((len(positions), LANES), np.complex128)
    misalignment = spread(0.0)
    for user in range(0, len(transmit), LANES):
        response = spread(0j)
        for n in range(len(positions)):
            channel, slope, _ = channel_at(paths, positions[n], user)
            response += conj(receive[n]) * channel
            store(slopes, (n, 0), conj(receive[n]) * slope)
        error = response * load(transmit, user) - ones(len(transmit) - user)
        misalignment += abs2(error)
        weight = 2.0 * conj(error) * load(transmit, user)
        for n in range(len(positions)):
            gradient[n] += total((weight * load(slopes, (n, 0))).real)
    return total(misalignment) + inner(receive, receive).real, gradient


@kernel
def mse_hessian(
    paths: Paths, positions: Vector, transmit: ComplexVector, receive: ComplexVector
) -> Matrix:
    """The Hessian in the positions: 2 Re(J Jᴴ) for the errors' Jacobian J, plus a diagonal."""
    size = len(positions)
    jacobian = np.empty((size, 2 * LANES * -(-len(transmit) // LANES)))
    bends = np.empty((size, LANES), np.complex128)
    diagonal = np.zeros(size)
    for user in range(0, len(transmit), LANES):
        error = spread(0j) - ones(len(transmit) - user)
        for n in range(size):
            channel, slope, bend = channel_at(paths, positions[n], user)
            weight = conj(receive[n]) * load(transmit, user)
            error += weight * channel
            store(jacobian, (n, 2 * user), (weight * slope).real)
            store(jacobian, (n, 2 * user + LANES), (weight * slope).imag)
            store(bends, (n, 0), weight * bend)
        for n in range(size):
            diagonal[n] += total((conj(error) * load(bends, (n, 0))).real)
    hessian = gram(jacobian)
    for n in range(size):
        hessian[n, n] += diagonal[n]
        for other in range(size):
            hessian[n, other] *= 2
    return hessian
