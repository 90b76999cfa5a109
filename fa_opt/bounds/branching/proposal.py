"""Proposing μ for a box, by cutting planes. Nothing here has to be right for a bound to hold."""

import math
from typing import NamedTuple

from fa_opt.bounds.branching.cuts import best_within
from fa_opt.bounds.branching.sites import Channels, Flags, Sites
from fa_opt.numerics.allocation import empty, zeros
from fa_opt.numerics.arrays import ComplexMatrix, ComplexVector, Indices, Matrix, Vector
from fa_opt.numerics.compiled import inline_part, kernel, part
from fa_opt.numerics.lanes import LANES, conj, load, spread, store, total
from fa_opt.numerics.linalg import abs2, inner

_CLIMBS, _POWER_STEPS = 8, 4
_FEW_SITES = 5
_AMPLE = 1.05  # A bound above the wanted one makes the check quicker.


class _Pool(NamedTuple):
    """Layouts with a high eigenvalue. Each gives a cut, from one receive vector m of norm 1."""

    responses: ComplexMatrix
    """mᴴh for every user."""
    layouts: Indices
    loads: Vector
    """Σ μ |mᴴh|², at the μ that was last weighed. An empty place has 0."""
    worths: Vector
    """The loads at the best μ so far."""


@kernel
def propose(
    sites: Sites,
    squares: Vector,
    efforts: Indices,
    wanted: float,
    multipliers: Matrix,
    layouts: Indices,
) -> None:
    """Improve each box's μ in place, scaled so that the highest eigenvalue seems to be 1.

    `layouts` gets the layout with that eigenvalue. A box's `efforts` are its climbs in a round,
    its most rounds and cuts, and the rounds that it goes on for once μ seems good enough.
    """
    count, size, _, users = sites.channels.shape
    trial = empty(users, 0.0)
    for box in range(count):
        starts, rounds, room, doubts = efforts[box]
        pool = _Pool(
            zeros((room, users), 0j), zeros((room, size), 0), zeros(room, 0.0), zeros(room, 0.0)
        )
        # The share of the way to `wanted` that is not worth further rounds.
        patience = (0.05 if doubts else 0.4) if wanted else 3e-4
        mu, margins, quiet = multipliers[box], sites.margins[box], 0
        for k in range(users):
            trial[k] = mu[k]
        for turn in range(rounds):
            _weigh(pool, trial)
            for start in range(starts):
                _explore(sites, box, trial, pool, turn * starts + start)
            tried = _worth(squares, margins, trial, pool.loads[_weigh(pool, trial)])
            top = _weigh(pool, mu)
            if tried > _worth(squares, margins, mu, pool.loads[top]):
                for k in range(users):
                    mu[k] = trial[k]
                top = _weigh(pool, mu)
            if not pool.loads[top] > 0:
                break
            for n in range(size):
                layouts[box, n] = pool.layouts[top, n]
            for k in range(users):
                trial[k] = mu[k] = mu[k] / pool.loads[top]
            for j in range(room):
                pool.worths[j] = pool.loads[j] / pool.loads[top]
            seems = _worth(squares, margins, mu, 1.0)
            if not doubts and seems > _AMPLE * wanted > 0:
                break
            most = best_within(_cuts(pool, margins, mu), squares, trial, seems)
            quiet = quiet + 1 if most - seems < patience * abs(most - wanted) else 0
            if quiet > doubts:
                break
            # Half a step keeps the planes from swinging about. The last rounds only test μ.
            pace = 0.0 if quiet or turn + min(doubts, rounds // 4) >= rounds else 0.5
            for k in range(users):
                trial[k] = mu[k] + pace * (trial[k] - mu[k])


@part
def _worth(squares: Vector, margins: Vector, mu: Vector, level: float) -> float:
    root, bound = math.sqrt(level) + math.sqrt(inner(margins, mu)), 0.0
    for k in range(len(mu)):
        bound += squares[k] * mu[k] / (root * root + mu[k] + 1e-300)
    return bound


@part
def _weigh(pool: _Pool, mu: Vector) -> int:
    """Set the loads for this μ. Returns the place of the highest."""
    top = 0
    for j in range(len(pool.loads)):
        pool.loads[j] = _load(pool.responses[j], mu)
        top = j if pool.loads[j] > pool.loads[top] else top
    return top


@part
def _cuts(pool: _Pool, margins: Vector, mu: Vector) -> Matrix:
    """The ceiling as linear functions of μ, which touch it where the level is 1."""
    # A tangent where margins · μ is 0 would be so steep that μ could never leave that point.
    ratio = math.sqrt(inner(margins, mu)) + (1e-3 if inner(margins, margins) else 1e-12)
    cuts, made = empty(pool.responses.shape, 0.0), 0
    for j in range(len(cuts)):
        if pool.loads[j] > 0:
            for k in range(len(mu)):
                cuts[made, k] = (1 + ratio) * (abs2(pool.responses[j, k]) + margins[k] / ratio)
            made += 1
    return cuts[:made]


@part
def _explore(sites: Sites, box: int, mu: Vector, pool: _Pool, seed: int) -> None:
    """Climb from one of the pool, from near one or from anywhere, and keep what is new."""
    source = lowest = 0
    chance, least = -1.0, math.inf
    for j in range(len(pool.loads)):
        if max(pool.loads[j], pool.worths[j]) < least:
            lowest, least = j, max(pool.loads[j], pool.worths[j])
        own = pool.loads[j] * (1 + 0.05 * _random(seed, -j - 1))
        if own > chance:
            source, chance = j, own
    channels, size = sites.channels[box], pool.layouts.shape[1]
    beam, layout, kept = empty(len(mu), 0j), empty(size, 0), empty(size, 0.0)
    kind = seed % 4 if chance > 0 else 0
    for k in range(len(mu)):
        angle = math.pi * _random(seed, k)
        beam[k] = pool.responses[source, k] if kind else complex(math.cos(angle), math.sin(angle))
    if kind > 1:  # A beam that all antennas have shaped holds each in its place.
        for n in range(size):
            kept[n] = _random(seed, n) > (-0.5 if kind == 2 else 0.1)
        _steer(channels, pool.layouts[source], kept, mu, beam)
    level = _climb(channels, sites.widths[box], sites.together[box], mu, beam, layout)
    for j in range(len(pool.loads)):
        if abs(pool.loads[j] - level) < 1e-7 * level:
            return
    if level > least and level > 0.85 * chance:
        pool.loads[lowest], pool.worths[lowest] = level, 0.0
        for k in range(len(mu)):
            pool.responses[lowest, k] = beam[k]
        for n in range(len(layout)):
            pool.layouts[lowest, n] = layout[n]


@inline_part
def _random(seed: int, place: int) -> float:
    """In [−1, 1), and the same in every run."""
    mixed = (seed * 7_654_321 + place * 1_234_577 + 99) % 2_147_483_647
    mixed = mixed * mixed % 2_147_483_647
    return (mixed * mixed % 2_147_483_647) / 1_073_741_824 - 1


@part
def _load(beam: ComplexVector, mu: Vector) -> float:
    loads = spread(0.0)
    for k in range(0, len(mu), LANES):
        loads += load(mu, k) * abs2(load(beam, k))
    return total(loads)


@part
def _climb(
    channels: Channels,
    widths: Indices,
    together: Flags,
    mu: Vector,
    beam: ComplexVector,
    layout: Indices,
) -> float:
    """Alternate the best layout for the users' responses mᴴh, in `beam`, with its best m."""
    size, width, users = channels.shape
    pulls, scores, kept = empty(users, 0j), empty((size, width), 0.0), empty(size, 0.0)
    level = 0.0
    for _ in range(_CLIMBS):
        for k in range(0, users, LANES):
            store(pulls, k, load(mu, k) * load(beam, k))
        for n in range(size):
            kept[n] = 1
            for i in range(widths[n]):
                scores[n, i] = abs2(inner(pulls, channels[n, i]))
        if not _best_layout(scores, widths, together, layout):
            break
        _steer(channels, layout, kept, mu, beam)
        before, level = level, _load(beam, mu)
        if level < before * (1 + 1e-4):
            break
    return level


@part
def _steer(
    channels: Channels, layout: Indices, kept: Vector, mu: Vector, beam: ComplexVector
) -> None:
    """The power method, on the antennas that are kept."""
    pulls, receive = empty(len(mu), 0j), empty(len(layout), 0j)
    for _ in range(_POWER_STEPS):
        for k in range(0, len(mu), LANES):
            store(pulls, k, load(mu, k) * load(beam, k))
        for n in range(len(layout)):
            receive[n] = kept[n] * inner(pulls, channels[n, layout[n]])
        scale = 1 / math.sqrt(inner(receive, receive).real + 1e-300)
        for k in range(0, len(mu), LANES):
            response = spread(0j)
            for n in range(len(layout)):
                response += conj(receive[n]) * load(channels, (n, layout[n], k))
            store(beam, k, scale * response)


@part
def _best_layout(scores: Matrix, widths: Indices, together: Flags, layout: Indices) -> bool:
    """Dynamic programming over neighbours, and then the best sites that also fit the others."""
    size, record = len(scores), -math.inf
    onward, chosen = empty(scores.shape, 0.0), empty(size, 0)
    few = widths[0] <= _FEW_SITES  # Then each is tried, since the first antenna limits the last.
    for first in range(widths[0] if few else 1):
        for n in range(size - 1, -1, -1):
            for i in range(widths[n]):
                best = 0.0 if n == size - 1 else -math.inf
                for j in range(widths[n + 1] if n < size - 1 else 0):
                    if onward[n + 1, j] > best and together[n, n + 1, i, j]:
                        best = onward[n + 1, j]
                if few and not (together[0, n, first, i] if n else i == first):
                    best = -math.inf
                onward[n, i] = scores[n, i] + best
        gained = 0.0
        for n in range(size):
            best, chosen[n] = -math.inf, 0
            for i in range(widths[n]):
                fits = onward[n, i] > best
                for earlier in range(n if fits else 0):
                    fits &= together[earlier, n, chosen[earlier], i]
                if fits:
                    best, chosen[n] = onward[n, i], i
            gained += scores[n, chosen[n]] if best > -math.inf else best
        if gained > record:
            record = gained
            for n in range(size):
                layout[n] = chosen[n]
    return record > -math.inf
