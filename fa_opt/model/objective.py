"""The MSE Σ_k |mᴴ h_k(x) b_k − 1|² + ‖m‖² at unit noise power, and its derivatives in x."""

from fa_opt.model.channel import AnyPaths, antenna_channel, dimensions
from fa_opt.numerics.allocation import empty, zeros
from fa_opt.numerics.arrays import ComplexVector, Matrix, Vector
from fa_opt.numerics.compiled import kernel
from fa_opt.numerics.lanes import LANES, conj, load, ones, spread, store, total
from fa_opt.numerics.linalg import abs2, gram, inner


@kernel
def mse(
    paths: AnyPaths, positions: Vector, transmit: ComplexVector, receive: ComplexVector
) -> float:
    """The MSE of a design."""
    misalignment = spread(0.0)
    for user in range(0, len(transmit), LANES):
        response = spread(0j)
        for n in range(len(receive)):
            response += conj(receive[n]) * antenna_channel(paths, positions, n, user)[0]
        misalignment += abs2(response * load(transmit, user) - ones(len(transmit) - user))
    return total(misalignment) + inner(receive, receive).real


@kernel
def mse_gradient(
    paths: AnyPaths, positions: Vector, transmit: ComplexVector, receive: ComplexVector
) -> tuple[float, Vector]:
    """The MSE and its gradient in the positions."""
    axes = dimensions(paths)
    gradient = zeros(positions.shape, 0.0)
    slopes = empty((positions.size, LANES), 0j)
    misalignment = spread(0.0)
    for user in range(0, len(transmit), LANES):
        response = spread(0j)
        for n in range(len(receive)):
            channel, slope, _ = antenna_channel(paths, positions, n, user)
            response += conj(receive[n]) * channel
            for axis in range(axes):
                store(slopes, (axes * n + axis, 0), conj(receive[n]) * slope[axis])
        error = response * load(transmit, user) - ones(len(transmit) - user)
        misalignment += abs2(error)
        weight = 2.0 * conj(error) * load(transmit, user)
        for i in range(len(slopes)):
            gradient.flat[i] += total((weight * load(slopes, (i, 0))).real)
    return total(misalignment) + inner(receive, receive).real, gradient


@kernel
def mse_hessian(
    paths: AnyPaths, positions: Vector, transmit: ComplexVector, receive: ComplexVector
) -> Matrix:
    """The Hessian in the flattened x: 2 Re(J Jᴴ) for the errors' Jacobian J, plus blocks."""
    size, axes = positions.size, dimensions(paths)
    jacobian = empty((size, 2 * LANES * -(-len(transmit) // LANES)), 0.0)
    bends = empty((size * axes, LANES), 0j)
    blocks = zeros(size * axes, 0.0)
    for user in range(0, len(transmit), LANES):
        error = spread(0j) - ones(len(transmit) - user)
        for n in range(len(receive)):
            channel, slope, bend = antenna_channel(paths, positions, n, user)
            weight = conj(receive[n]) * load(transmit, user)
            error += weight * channel
            for axis in range(axes):
                store(jacobian, (axes * n + axis, 2 * user), (weight * slope[axis]).real)
                store(jacobian, (axes * n + axis, 2 * user + LANES), (weight * slope[axis]).imag)
            for entry in range(axes * axes):
                store(bends, (axes * axes * n + entry, 0), weight * bend[entry])
        for i in range(len(blocks)):
            blocks[i] += total((conj(error) * load(bends, (i, 0))).real)
    hessian = gram(jacobian)
    for i in range(size):
        for axis in range(axes):
            hessian[i, i - i % axes + axis] += blocks[axes * i + axis]
        for other in range(size):
            hessian[i, other] *= 2
    return hessian
