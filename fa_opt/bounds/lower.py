"""Lower bounds on the MSE. docs/bounds.md derives them.

For any μ ≥ 0 with λ_max(Σ_k μ_k h_k h_kᴴ) ≤ 1, no transceivers do better than Σ_k μ_k / (1 + μ_k).
An optimiser only proposes μ. The bound is then computed from μ and a ceiling on that eigenvalue, so
an inexact optimiser can weaken it but never make it false.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fa_opt.bounds.multipliers import best_multipliers
from fa_opt.bounds.row_sums import ByDistance, ByPosition, RowSums
from fa_opt.model.problem import Problem
from fa_opt.numerics.arrays import ComplexMatrix, Vector, finite_vector
from fa_opt.validation.errors import InputError

_ROUNDING = 1e-9
_FAINT = 1e-30  # A user with less power counts as adding 1, which is right to 15 digits.
_MOST_STEPS = 1500
_MOST_WORK = 1_000_000_000


def lower_bound(problem: Problem, positions: ArrayLike | None = None) -> float:
    """An MSE that no design can beat; with `positions`, that no transceivers can beat there."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a fa_opt.Problem, but is {type(problem).__name__}")
    unit = problem.normalised
    if positions is not None:
        positions = finite_vector("positions", positions, float, problem.num_antennas)
        bound = _at_positions(unit.channel(positions / problem.wavelength))
    else:
        bound = _anywhere(unit)
    return bound * (1 - _ROUNDING)


def _certified(multipliers: Vector, ceiling: float) -> float:
    """The bound from μ / ceiling, where `ceiling` is at least the largest eigenvalue for μ."""
    return float(np.sum(multipliers / (ceiling + multipliers))) if ceiling > 0 else 0.0


def _at_positions(channel: ComplexMatrix) -> float:
    heard = np.linalg.norm(channel, axis=0) ** 2 > _FAINT
    if not heard.any():
        return len(heard)
    channel = channel[:, heard]
    multipliers = np.maximum(best_multipliers(channel), 0)
    eigenvalue = np.linalg.eigvalsh((channel * multipliers) @ channel.conj().T)[-1]
    return float(np.sum(~heard)) + _certified(multipliers, eigenvalue)


def _anywhere(problem: Problem) -> float:
    peaks = np.abs(problem.gains).sum(axis=1) ** 2
    heard = peaks > _FAINT
    if not heard.any():
        return len(heard)
    problem = replace(
        problem,
        gains=problem.gains[heard],
        angles=problem.angles[heard],
        max_power=np.ones(heard.sum()),
    )
    bound, _ = _ascend(ByDistance(problem), 1 / peaks[heard])
    if problem.num_paths > 1 and problem.gains.size <= 200_000:
        # μ is found on coarse cells, and proved on fine ones.
        _, multipliers = _ascend(ByPosition(problem, 1 / 16, 192), 1 / peaks[heard])
        fine = ByPosition(problem, 1 / 128, min(1200, 8_000_000 // problem.num_users))
        bound = max(bound, _certified(multipliers, fine.largest(multipliers)[0]))
    return float(np.sum(~heard)) + bound


def _ascend(rows: RowSums, multipliers: Vector) -> tuple[float, Vector]:
    """The best bound and its μ, by multiplicative subgradient steps against the worst layout."""
    best = 0.0, multipliers
    for step in range(min(_MOST_STEPS, max(30, _MOST_WORK // rows.work))):
        ceiling, slopes = rows.largest(multipliers)
        if (bound := _certified(multipliers, ceiling)) > best[0]:
            best = bound, multipliers
        multipliers = multipliers / ceiling
        worth = 1 / (1 + multipliers) ** 2
        cost = slopes * (worth @ multipliers)
        multipliers *= np.exp((worth - cost) / (worth + np.abs(cost)) * 3 / (step + 9) ** 0.7)
    return best
