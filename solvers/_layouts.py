"""What the solvers that try many layouts share: drawing a layout, and scoring it."""

from typing import NamedTuple

import numpy as np

import fa_opt
from fa_opt.kernels import (
    ComplexMatrix,
    ComplexVector,
    Matrix,
    Vector,
    audible_transmit,
    channel_matrix,
    inner,
    kernel,
    optimal_receive,
    optimal_transmit,
)

_WORK_BETWEEN_CLOCKS = 20_000_000


class Scored(NamedTuple):
    mse: float
    positions: Vector
    transmit: ComplexVector
    receive: ComplexVector

    @property
    def design(self) -> fa_opt.Design:
        return fa_opt.Design(self.positions, self.transmit, self.receive)


def from_unit_cube(problem: fa_opt.Problem, coordinates: Matrix) -> Matrix:
    """Feasible layouts from N numbers in [0, 1] each. Uniform numbers give uniform layouts."""
    spacings = problem.min_spacing * np.arange(problem.num_antennas)
    return np.sort(coordinates, axis=-1) * problem.free_length + spacings


def random_layout(problem: fa_opt.Problem, rng: np.random.Generator) -> Vector:
    return from_unit_cube(problem, rng.random(problem.num_antennas))


def settle(
    sub: fa_opt.Subproblem,
    positions: Vector,
    transmit: ComplexVector,
    rounds: int,
    tolerance: float,
) -> Scored:
    """What `fpa` reaches at these positions, from these transmit coefficients."""
    channel = channel_matrix(sub.problem.paths, positions)
    at_once = 1 + _WORK_BETWEEN_CLOCKS // (len(positions) ** 2 * (len(transmit) + len(positions)))
    mse = np.inf
    for done in range(0, rounds, at_once):
        count = min(at_once, rounds - done)
        mse, transmit, receive, settled = _alternate(channel, transmit, mse, count, tolerance)
        if settled or sub.out_of_time:
            break
    return Scored(mse, positions, transmit, receive)


@kernel
def _alternate(
    channel: ComplexMatrix, transmit: ComplexVector, mse: float, rounds: int, tolerance: float
) -> tuple[float, ComplexVector, ComplexVector, bool]:
    transmit = audible_transmit(channel, transmit)
    for _ in range(rounds):
        receive = optimal_receive(channel, transmit)
        transmit, misalignment = optimal_transmit(channel, receive)
        previous, mse = mse, misalignment + inner(receive, receive).real
        if previous - mse <= tolerance * mse:
            return mse, transmit, receive, True
    return mse, transmit, receive, False
