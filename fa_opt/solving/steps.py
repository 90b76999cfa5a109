"""The check on every step, since the driver trusts no solver."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.model.design import Design
from fa_opt.model.problem import Problem
from fa_opt.regions.region import TOLERANCE, Points
from fa_opt.solving.result import Fault

_ROUNDING = 1e-12


class BadStep(Exception):
    """A step that must be dropped. Its arguments are the `Fault` and a detail."""


def checked_step(
    problem: Problem, proposal: Any, design: Design, mse: float
) -> tuple[Design, float]:
    """The design after a solver's proposal, with an MSE that is computed here. Normalised."""
    whole = isinstance(proposal, Design)
    positions = _positions(problem, proposal.positions if whole else proposal, design.positions)
    if whole:
        receive = _vector("receive", proposal.receive, complex, problem.num_antennas)
        moved = Design(positions, _transmit(problem, proposal.transmit), receive)
    elif positions.tobytes() == design.positions.tobytes():
        return design, mse
    else:
        moved = Design(positions, design.transmit, design.receive)
    value = problem.medium.mse(*moved)
    if value <= mse:
        return moved, value
    if not math.isfinite(value):
        raise BadStep(Fault.NOT_FINITE, "the transceivers give an MSE that is not finite")
    if value > mse * (1 + _ROUNDING):
        raise BadStep(Fault.WORSE, f"the MSE would rise from {mse:.9g} to {value:.9g}")
    return design, mse


def _vector(name: str, values: Any, kind: type[float] | type[complex], *shape: int) -> NDArray[Any]:
    if type(values) is np.ndarray and values.shape == shape and values.dtype == kind:
        return values.copy()
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.asarray(None)
    fits = array.shape == shape or array.shape == (math.prod(shape),)
    if array.dtype.kind not in ("iuf" if kind is float else "iufc") or not fits:
        found = f"{array.dtype} of shape {array.shape}" if array.ndim else type(values).__name__
        size = " × ".join(map(str, shape))
        raise BadStep(Fault.MALFORMED, f"{name} must be {size} {kind.__name__}s, not {found}")
    return array.astype(kind, order="C").reshape(shape)


def _positions(problem: Problem, values: Any, current: Points) -> Points:
    positions = _vector("positions", values, float, *current.shape)
    excess = problem.region.violation(positions)
    if not math.isfinite(excess):
        raise BadStep(Fault.NOT_FINITE, "the positions hold NaN or infinity")
    if excess > TOLERANCE:
        raise BadStep(Fault.INFEASIBLE, f"the positions are {excess:.3g} wavelengths out of bounds")
    return problem.region.repair(positions, current) if excess > _ROUNDING else positions


def _transmit(problem: Problem, values: Any) -> NDArray[Any]:
    transmit = _vector("transmit", values, complex, problem.num_users)
    sizes = np.abs(transmit)
    largest = sizes.max()
    if not math.isfinite(largest):
        raise BadStep(Fault.NOT_FINITE, "the transmit coefficients hold NaN or infinity")
    if largest > 1 + TOLERANCE:
        raise BadStep(Fault.INFEASIBLE, f"a user sends at {largest:.6g} times its amplitude limit")
    return transmit / np.maximum(sizes, 1) if largest > 1 + 1e-15 else transmit
