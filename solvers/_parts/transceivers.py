"""The best transceivers for antennas that stay where they are."""

import math
from typing import NamedTuple

import numpy as np

import fa_opt
from fa_opt.kernels import (
    Channel,
    ComplexMatrix,
    ComplexVector,
    Points,
    certified_bound,
    relax,
)

from .bfgs import Minimum, first_inverse, minimise, receive_of, slices

_MOST_STEPS = 5000
_RANKING = 1e-5  # Accurate enough to tell local minima apart.
_WORK = 2_000_000  # Starts × antennas × users.


class Tuned(NamedTuple):
    mse: float
    receive: ComplexVector


def tune(
    sub: fa_opt.Subproblem, channel: Channel, receive: ComplexVector, tolerance: float
) -> Tuned:
    """The local minimum over m that lies below this receive vector."""
    point = receive.copy().view(float)
    inverse = first_inverse(point, 0, 1.0)
    for steps in slices(sub, _MOST_STEPS, channel.size + point.size**2):
        mse, finished = minimise(channel.data, point, 0, tolerance, inverse, steps)
        if finished:
            break
    return Tuned(mse, receive_of(point, len(receive)))


def tune_fully(sub: fa_opt.Subproblem, channel: Channel, receive: ComplexVector) -> Tuned:
    """At high SNR the function has steep walls, so BFGS starts afresh until that gains nothing."""
    best = tune(sub, channel, receive, sub.tolerance / 100)
    for _ in range(sub.max_iterations):
        if sub.out_of_time:
            break
        receive = refreshed(channel, best.receive)
        previous, found = best.mse, tune(sub, channel, receive, sub.tolerance / 100)
        best = found if found.mse < previous else best
        if previous - best.mse <= sub.tolerance * best.mse:
            break
    return best


def refreshed(channel: Channel, receive: ComplexVector) -> ComplexVector:
    """The answer to the transmit coefficients that answer this receive vector."""
    return channel.receive(channel.transmit(receive))


def first_receive(channel: Channel, transmit: ComplexVector | None = None) -> ComplexVector:
    """The answer to these transmit coefficients; by default to the paper's, full power."""
    transmit = np.ones(len(channel.targets), complex) if transmit is None else transmit
    return channel.receive(channel.audible(transmit))


def bound_from(channel: Channel, receive: ComplexVector) -> float:
    """A lower bound from a local minimum's multipliers. It is tight if the relaxation is."""
    levels = np.maximum(np.abs(np.vecmat(receive, channel.mean)), 1e-100)
    return certified_bound(channel.mean, channel.targets, channel.targets / levels - 1)


def best_transceivers(
    sub: fa_opt.Subproblem, positions: Points, starts: int, to_beat: float = math.inf
) -> Minimum:
    """The best of many local minima. It stops once it is proved best, or cannot go below `to_beat`.

    It draws its own random numbers, so that the result belongs to the layout and not to a seed.
    """
    exact = sub.problem.at(positions)
    channel = exact.rounded()
    best = tune(sub, channel, first_receive(channel), sub.tolerance / 100)

    def settled(bound: float) -> bool:
        return bound >= min(to_beat, best.mse * (1 - 10 * _RANKING)) or sub.out_of_time

    if not settled(bound_from(channel, best.receive)):
        bound, _, _, beams = relax(
            channel.mean, channel.targets, _RANKING, to_beat, lambda: sub.out_of_time
        )
        rng = np.random.default_rng(0)
        for start in range(min(starts, 10 + _WORK // channel.size)):
            if settled(bound):
                break
            found = tune(sub, channel, _drawn(channel, beams, best, start, rng), _RANKING)
            best = found if found.mse < best.mse * (1 - _RANKING) else best
    mse, receive = tune_fully(sub, exact, best.receive)
    return Minimum(mse, positions, receive)


def _drawn(
    channel: Channel, beams: ComplexMatrix, best: Tuned, start: int, rng: np.random.Generator
) -> ComplexVector:
    """The relaxation's leading beam; then in turn a draw from it, and a kick to the best so far."""
    if start == 0:
        receive = np.linalg.svd(beams, full_matrices=False).U[:, 0] * np.linalg.norm(beams)
    else:
        receive = beams @ (rng.normal(size=(beams.shape[1], 2)) @ [1, 1j]) / math.sqrt(2)
    if start > 10 and start % 2:
        receive = best.receive + rng.uniform(0.3, 1) * receive
    return first_receive(channel, channel.transmit(receive))


def as_design(problem: fa_opt.Problem, found: Minimum) -> fa_opt.Design:
    transmit = problem.at(found.positions).transmit(found.receive)
    return fa_opt.Design(found.positions, transmit, found.receive)
