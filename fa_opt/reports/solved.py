"""One solved problem, with all that is known about it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from fa_opt.bounds.lower import lower_bound
from fa_opt.channels.quantities import SPEED_OF_LIGHT
from fa_opt.channels.users import Users
from fa_opt.model.problem import Problem
from fa_opt.solving.result import Result

if TYPE_CHECKING:
    from fa_opt.link.simulation import Simulation


class Bounds(NamedTuple):
    """MSEs that nothing can beat: anywhere, and at a design's own positions."""

    anywhere: float
    here: float

    @classmethod
    def of(cls, problem: Problem, result: Result) -> "Bounds":
        anywhere = lower_bound(problem)
        return cls(anywhere, max(anywhere, lower_bound(problem, result.positions)))


@dataclass
class Solved:
    problem: Problem
    result: Result
    fixed: Result | None = None
    """The fixed array's result."""
    users: Users | None = None
    in_watts: bool = False
    bounds: Bounds | None = None
    simulation: "Simulation | None" = None
    imperfect: "Simulation | None" = None
    """The simulation with errors in the angles or the positions."""

    @property
    def metres(self) -> float | None:
        """In one wavelength, if the frequency is known."""
        return (
            SPEED_OF_LIGHT / self.users.frequency if self.users and self.users.frequency else None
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

    def record(self) -> dict[str, Any]:
        """What `--json` prints and `--out` saves."""
        problem, result = self.problem, self.result
        record: dict[str, Any] = {
            "solver": result.solver,
            "num_users": problem.num_users,
            "num_antennas": problem.num_antennas,
            "mse": result.mse,
            "status": str(result.status),
            **{key: getattr(result, key) for key in ("iterations", "rejected_steps", "seconds")},
            **{
                key: getattr(problem, key)
                for key in ("wavelength", "length", "min_spacing", "noise_power")
            },
        }
        if self.fixed:
            record |= {
                "fpa_mse": self.fixed.mse,
                "fpa_status": str(self.fixed.status),
                "gain_db": self.gain_db(self.fixed.mse),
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
                record["positions_m"] = (result.positions * self.metres).tolist()
        return record | {
            "max_power": problem.max_power.tolist(),
            "positions": result.positions.tolist(),
            "transmit": [[value.real, value.imag] for value in result.transmit.tolist()],
            "receive": [[value.real, value.imag] for value in result.receive.tolist()],
        }
