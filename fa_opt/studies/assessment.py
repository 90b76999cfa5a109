"""One design, set against the fixed array, the bounds and a simulation."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from fa_opt.bounds.lower import lower_bound
from fa_opt.channels import quantities
from fa_opt.channels.users import Users
from fa_opt.link import simulation as link
from fa_opt.model.problem import Problem
from fa_opt.solving.design_file import Record, design_record
from fa_opt.solving.driver import Start, solve
from fa_opt.solving.result import Result


class Bounds(NamedTuple):
    """MSEs that nothing can beat: anywhere, and at a design's own positions."""

    anywhere: float
    here: float

    @classmethod
    def of(cls, problem: Problem, result: Result) -> "Bounds":
        anywhere = lower_bound(problem)
        return cls(anywhere, max(anywhere, lower_bound(problem, result.positions)))


@dataclass(frozen=True)
class Assessment:
    """A solved problem, with all that is known about it."""

    problem: Problem
    result: Result
    fixed: Result
    """The fixed array with the best transceivers."""
    fpa: Result
    """The paper's fixed array."""
    users: Users | None = None
    bounds: Bounds | None = None
    simulation: link.Simulation | None = None
    imperfect: link.Simulation | None = None
    """The simulation with errors in the angles or the positions."""

    @property
    def metres(self) -> float | None:
        """In one wavelength, if the frequency is known."""
        return (
            quantities.SPEED_OF_LIGHT / self.users.frequency
            if self.users and self.users.frequency
            else None
        )

    @property
    def labels(self) -> list[str]:
        if self.users and self.users.labels is not None:
            return list(self.users.labels)
        return [str(place + 1) for place in range(self.problem.num_users)]

    def gain_db(self, over: float) -> float:
        """By how much the design's MSE lies below another."""
        return 10 * math.log10(over / self.result.mse)

    def within_db(self, bound: float) -> float:
        """Rounded up to 0.01 dB, so that the statement stays true."""
        return math.ceil(-100 * self.gain_db(bound)) / 100

    def record(self) -> Record:
        """What `--json` prints and `--out` saves."""
        record: Record = {
            "fixed_mse": self.fixed.mse,
            "gain_over_fixed_db": self.gain_db(self.fixed.mse),
            "fpa_mse": self.fpa.mse,
            "fpa_status": str(self.fpa.status),
            "gain_db": self.gain_db(self.fpa.mse),
        }
        if self.bounds:
            record |= {
                "lower_bound": self.bounds.anywhere,
                "lower_bound_at_positions": self.bounds.here,
                "within_db": self.within_db(self.bounds.anywhere),
            }
        for key, simulation in (
            ("simulation", self.simulation),
            ("simulation_with_errors", self.imperfect),
        ):
            if simulation:
                record[key] = simulation._asdict()
        if self.users:
            record |= {"source": self.users.source, "users": self.labels}
            if self.metres:
                record |= {"frequency_hz": self.users.frequency, "wavelength_m": self.metres}
                record["positions_m"] = (self.result.positions * self.metres).tolist()
        return design_record(self.problem, self.result, **record)


def assess(
    problem: Problem,
    result: Result,
    users: Users | None = None,
    *,
    bound: bool = False,
    simulate: bool = False,
    angle_error: float = 0.0,
    position_error: float = 0.0,
    seed: int = 0,
    max_iterations: int = 500,
    tolerance: float = 1e-6,
    start: Start | None = None,
) -> Assessment:
    """Find out how good a result is, as `fa-opt solve` does.

    Args:
        problem: what was solved.
        result: what came of it.
        users: those of the problem, for their names and their carrier.
        bound: also compute the lower bounds.
        simulate: also measure the MSE with symbols.
        angle_error: also simulate with this error, as in `fa_opt.simulate`.
        position_error: likewise.
        seed: fixes the simulation's random numbers.
        max_iterations: the most rounds for `fpa`. `fixed` always has its defaults.
        tolerance: likewise.
        start: the fixed array, in a region so crowded that it has no standard layout.
    """
    start = None if problem.normalised.layouts else result.positions if start is None else start
    fixed = solve(problem, "fixed", start=start)
    fpa = solve(problem, "fpa", max_iterations=max_iterations, tolerance=tolerance, start=start)
    errors: dict[str, Any] = {"angle_error": angle_error, "position_error": position_error}
    with_errors = any(errors.values())
    return Assessment(
        problem,
        result,
        fixed,
        fpa,
        users,
        Bounds.of(problem, result) if bound else None,
        link.simulate(problem, result, seed=seed) if simulate or with_errors else None,
        link.simulate(problem, result, seed=seed, **errors) if with_errors else None,
    )
