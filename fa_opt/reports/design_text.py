"""One solved problem, as text and as JSON."""

import math
from typing import Any, NamedTuple

import numpy as np

from fa_opt.model.bounds import lower_bound
from fa_opt.model.problem import Problem
from fa_opt.reports.terminal import print_table
from fa_opt.solving.result import Result

_USERS_SHOWN = 24


class Bounds(NamedTuple):
    """MSEs that nothing can beat: anywhere, and at a design's own positions."""

    anywhere: float
    here: float

    @classmethod
    def of(cls, problem: Problem, result: Result) -> "Bounds":
        anywhere = lower_bound(problem)
        return cls(anywhere, max(anywhere, lower_bound(problem, result.positions)))


def within_db(result: Result, bound: float) -> float:
    """Rounded up to 0.01 dB, so that the statement stays true."""
    return math.ceil(1000 * math.log10(result.mse / bound)) / 100


def gain_db(result: Result, fixed: Result) -> float:
    return 10 * math.log10(fixed.mse / result.mse)


def design_record(
    problem: Problem, result: Result, fixed: Result, bounds: Bounds | None
) -> dict[str, Any]:
    """What `--json` prints."""
    proved = (
        {}
        if bounds is None
        else {
            "lower_bound": bounds.anywhere,
            "lower_bound_at_positions": bounds.here,
            "within_db": within_db(result, bounds.anywhere),
        }
    )
    return {
        "solver": result.solver,
        "num_users": problem.num_users,
        "num_antennas": problem.num_antennas,
        "mse": result.mse,
        "fpa_mse": fixed.mse,
        "gain_db": gain_db(result, fixed),
        **proved,
        "positions": result.positions.tolist(),
        "transmit": [[value.real, value.imag] for value in result.transmit.tolist()],
        "receive": [[value.real, value.imag] for value in result.receive.tolist()],
        "status": str(result.status),
        "iterations": result.iterations,
        "rejected_steps": result.rejected_steps,
        "seconds": result.seconds,
    }


def print_design(problem: Problem, result: Result, fixed: Result, bounds: Bounds | None) -> None:
    paths = "one path" if problem.num_paths == 1 else f"up to {problem.num_paths} paths"
    facts = {
        "Users": f"{problem.num_users}, with {paths} each",
        "Array": f"{problem.num_antennas} antennas on {problem.length:g} wavelengths,"
        f" at least {problem.min_spacing:g} apart",
        "Solver": f"{result.solver}: {result.status} after {result.iterations} rounds"
        f" in {result.seconds:.3g} s",
        "MSE": f"{result.mse:.7g}",
        "Gain": f"{gain_db(result, fixed):.2f} dB over the fixed array (MSE {fixed.mse:.7g})",
    }
    if bounds:
        facts["Bound"] = (
            f"within {within_db(result, bounds.anywhere):.2f} dB of the best possible, and within"
            f" {within_db(result, bounds.here):.2f} dB of the best at these positions"
        )
    for name, fact in facts.items():
        print(f"{name:<10}{fact}")
    print()
    _print_antennas(result)
    print()
    _print_users(problem, result)


def _print_antennas(result: Result) -> None:
    rows = [
        [str(n + 1), f"{position:.4f}", f"{abs(weight):.4g}", f"{np.angle(weight, deg=True):.1f}"]
        for n, (position, weight) in enumerate(zip(result.positions, result.receive, strict=True))
    ]
    print_table(["antenna", "position (λ)", "|m|", "phase (°)"], rows)


def _print_users(problem: Problem, result: Result) -> None:
    rows = [
        [str(k + 1), f"{abs(b) ** 2 / limit:.1%}" if limit else "–", f"{np.angle(b, deg=True):.1f}"]
        for k, (b, limit) in enumerate(
            zip(result.transmit[:_USERS_SHOWN], problem.max_power, strict=False)
        )
    ]
    print_table(["user", "power used", "phase (°)"], rows)
    if problem.num_users > _USERS_SHOWN:
        print(f"… and {problem.num_users - _USERS_SHOWN} more users; --json prints them all")
