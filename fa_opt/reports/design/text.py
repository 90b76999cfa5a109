"""One solved problem in the terminal: what was understood, and what came of it."""

from collections.abc import Iterator

import numpy as np

from fa_opt.channels.quantities import frequency_text
from fa_opt.numerics.arrays import Vector
from fa_opt.reports.solved import Solved
from fa_opt.reports.terminal import print_table
from fa_opt.reports.words import printable

_USERS_SHOWN = 24


def print_design(solved: Solved) -> None:
    for facts in _understood(solved), _found(solved):
        for name, fact in facts:
            print(f"{name:<11}{printable(fact, 400)}")
        print()
    _print_antennas(solved)
    print()
    _print_users(solved)


def _decibels(powers: Vector | float, unit: str) -> str:
    """The range of those that are not zero."""
    positive = np.extract(np.greater(powers, 0), powers)
    if not positive.size:
        return "zero"
    low, high = (f"{10 * np.log10(level):z.1f}" for level in (positive.min(), positive.max()))
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _understood(solved: Solved) -> Iterator[tuple[str, str]]:
    problem, metres = solved.problem, solved.metres

    def length(wavelengths: float) -> str:
        return f"{wavelengths:.6g} wavelengths" + (
            f" ({wavelengths * metres:.4g} m)" if metres else ""
        )

    if solved.users:
        yield "Input", solved.users.source
    paths = "one path" if problem.num_paths == 1 else f"up to {problem.num_paths} paths"
    gains = _decibels(np.sum(np.abs(problem.gains) ** 2, axis=1), "dB")
    yield "Users", f"{problem.num_users}, with {paths} each and gains of {gains}"
    if solved.users and solved.users.frequency and metres:
        yield (
            "Carrier",
            f"{frequency_text(solved.users.frequency)}, a wavelength of {1000 * metres:.4g} mm",
        )
    yield (
        "Array",
        f"{problem.num_antennas} antennas on {length(problem.length)}, at least"
        f" {length(problem.min_spacing)} apart",
    )
    power = f"P/σ² = {_decibels(problem.max_power / problem.noise_power, 'dB')} before the gains"
    if solved.in_watts:
        levels = (
            _decibels(1000 * watts, "dBm") for watts in (problem.max_power, problem.noise_power)
        )
        power = "{} for each user and {} of noise, so ".format(*levels) + power
    yield "Power", power


def _found(solved: Solved) -> Iterator[tuple[str, str]]:
    result = solved.result
    dropped = f", with {result.rejected_steps} steps rejected" if result.rejected_steps else ""
    yield (
        "Solver",
        f"{result.solver}: {result.status} after {result.iterations} round(s) in"
        f" {result.seconds:.3g} s{dropped}",
    )
    yield "MSE", f"{result.mse:.7g}"
    if fixed := solved.fixed:
        # Alternation crawls at high SNR, and then part of the gain is not the antennas'.
        caveat = (
            ""
            if fixed.status == "converged"
            else f", still falling after {fixed.iterations} rounds"
        )
        gain = f"{solved.gain_db(fixed.mse):z.2f} dB"
        yield "Gain", f"{gain} over the fixed array (MSE {fixed.mse:.7g}{caveat})"
    if solved.bounds:
        anywhere, here = map(solved.within_db, solved.bounds)
        yield (
            "Bound",
            f"within {anywhere:.2f} dB of the best possible, and within {here:.2f} dB of the best"
            " at these positions",
        )
    if found := solved.simulation:
        measured = f"{found.mse:.5g} (95% interval {found.low:.5g} to {found.high:.5g})"
        yield (
            "Simulated",
            f"{measured} over {found.symbols:,} symbols; predicted {found.predicted:.5g}",
        )
    if found := solved.imperfect:
        measured = f"{found.mse:.5g} ({found.low:.5g} to {found.high:.5g})"
        yield (
            "",
            f"{measured} with the errors given, which cost {solved.gain_db(found.mse):z.2f} dB",
        )


def _print_antennas(solved: Solved) -> None:
    result = solved.result
    columns = {
        "antenna": [str(n + 1) for n in range(len(result.positions))],
        "position (λ)": [f"{x:.4f}" for x in result.positions],
        "position (mm)": [f"{1000 * x * solved.metres:.3f}" for x in result.positions]
        if solved.metres
        else [],
        "|m|": [f"{size:.4g}" for size in np.abs(result.receive)],
        "phase (°)": [f"{phase:z.1f}" for phase in np.angle(result.receive, deg=True)],
    }
    columns = {name: cells for name, cells in columns.items() if cells}
    print_table(list(columns), map(list, zip(*columns.values(), strict=True)))


def _print_users(solved: Solved) -> None:
    first = solved.labels[:_USERS_SHOWN], solved.result.transmit, solved.problem.max_power
    rows = [
        [label, f"{abs(b) ** 2 / limit:.1%}" if limit else "–", f"{np.angle(b, deg=True):z.1f}"]
        for label, b, limit in zip(*first, strict=False)
    ]
    print_table(["user", "power used", "phase (°)"], rows)
    if (more := solved.problem.num_users - _USERS_SHOWN) > 0:
        print(f"… and {more:,} more users; --json and --out give them all")
