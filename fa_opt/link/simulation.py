"""Sending symbols and noise through the channel, to measure the MSE that the model predicts.

It is a check on the model, so it shares no formula with it: the channel is built anew, in plain
NumPy, and the error is what is left of the sum of the symbols.
"""

from typing import NamedTuple

import numpy as np

from fa_opt.link.propagation import true_channel
from fa_opt.model.design import Design
from fa_opt.model.problem import Problem
from fa_opt.numerics.intervals import estimate
from fa_opt.solving.result import Result
from fa_opt.validation.errors import InputError, real_number, whole_number

_BLOCKS = 500
_QPSK = np.array([1, 1j, -1, -1j])
_MOST_AT_ONCE = 2_000_000


class Simulation(NamedTuple):
    """The measured MSE with its 95% interval, beside the one predicted for perfect knowledge."""

    mse: float
    low: float
    high: float
    predicted: float
    symbols: int


def simulate(
    problem: Problem,
    result: Result | Design,
    *,
    symbols: int | None = None,
    seed: int = 0,
    angle_error: float = 0.0,
    position_error: float = 0.0,
) -> Simulation:
    """Measure a design's MSE with random QPSK symbols and Gaussian noise.

    Args:
        problem: the channel and the noise.
        result: the design to test.
        symbols: how many each user sends; by default 100,000, or fewer past 2,000 users.
        seed: fixes the random numbers.
        angle_error: the standard deviation of the error in each path's angle, in radians.
        position_error: the same for each antenna's position, in the problem's unit of length.

    The errors are drawn anew for each of 500 blocks, and the interval is over the blocks.
    """
    if not isinstance(problem, Problem) or not isinstance(result, Result | Design):
        raise InputError("simulate takes a Problem, and then a Result or a Design")
    design = result.design if isinstance(result, Result) else result
    predicted = problem.mse(*design)
    positions, transmit, receive = (
        problem.as_positions(design[0]),
        np.asarray(design[1]),
        np.asarray(design[2]),
    )
    angle_error, position_error = (
        real_number("angle_error", angle_error),
        real_number("position_error", position_error),
    )
    if symbols is None:
        symbols = min(max(200_000_000 // problem.num_users, 2000), 100_000)
    blocks = min(whole_number("symbols", symbols, least=20), _BLOCKS)
    length = -(-symbols // blocks)
    rng = np.random.default_rng(whole_number("seed", seed, least=0))

    means = np.zeros(blocks)
    at_once = max(_MOST_AT_ONCE // (problem.num_users + problem.num_antennas), 1)
    for block in range(blocks):
        if block == 0 or angle_error or position_error:
            channel = true_channel(problem, positions, angle_error, position_error, rng)
        for sent in range(0, length, at_once):
            count = min(at_once, length - sent)
            data = _QPSK[rng.integers(4, size=(problem.num_users, count))]
            noise = rng.normal(0, np.sqrt(problem.noise_power / 2), (2, len(positions), count))
            heard = channel @ (transmit[:, None] * data) + noise[0] + 1j * noise[1]
            means[block] += np.sum(np.abs(receive.conj() @ heard - data.sum(axis=0)) ** 2) / length
    return Simulation(*estimate(means), predicted, blocks * length)
