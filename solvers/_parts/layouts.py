"""What the solvers that try many layouts share: the standard ones, and scoring one."""

from typing import NamedTuple

import numpy as np

import fa_opt
from fa_opt.kernels import (
    AnyChannel,
    ComplexVector,
    Points,
    alternate,
    kernel,
)

_WORK_BETWEEN_CLOCKS = 20_000_000


class Scored(NamedTuple):
    mse: float
    positions: Points
    transmit: ComplexVector
    receive: ComplexVector

    @property
    def design(self) -> fa_opt.Design:
        return fa_opt.Design(self.positions, self.transmit, self.receive)


def standard_layout(problem: fa_opt.Problem, name: str) -> Points:
    """The "uniform" or the "compact" one. If there is none, the error says how to give a start."""
    return problem.layouts[name] if problem.layouts else problem.uniform_positions()


def settle(
    sub: fa_opt.Subproblem,
    positions: Points,
    transmit: ComplexVector,
    rounds: int,
    tolerance: float,
) -> Scored:
    """What `fpa` reaches at these positions, from these transmit coefficients."""
    channel = sub.problem.at(positions)
    at_once = 1 + _WORK_BETWEEN_CLOCKS // (len(positions) * (channel.size + len(positions) ** 2))
    mse, silence = np.inf, (1 - 1e-12) * sub.problem.weights.dot(sub.problem.weights)
    for done in range(0, rounds, at_once):
        count = min(at_once, rounds - done)
        mse, transmit, receive, settled = _alternate(channel.data, transmit, mse, count, tolerance)
        if not done and mse >= silence:  # The users cancel at the array.
            mse, transmit, receive, settled = _alternate(
                channel.data, channel.audible(transmit), np.inf, count, tolerance
            )
        if settled or sub.out_of_time:
            break
    return Scored(mse, positions, transmit, receive)


@kernel
def _alternate(
    channel: AnyChannel, transmit: ComplexVector, mse: float, rounds: int, tolerance: float
) -> tuple[float, ComplexVector, ComplexVector, bool]:
    for _ in range(rounds):
        previous = mse
        transmit, receive, mse = alternate(channel, transmit)
        if previous - mse <= tolerance * mse:
            return mse, transmit, receive, True
    return mse, transmit, receive, False
