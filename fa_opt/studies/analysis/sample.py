"""One solver's trials at one point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fa_opt.numerics.arrays import Matrix, Vector
from fa_opt.numerics.intervals import Estimate, estimate
from fa_opt.studies.trial import CURVE_TRIALS, Outcome

PENDING = Outcome("pending")


@dataclass(frozen=True)
class Sample:
    """The outcomes, by trial number."""

    outcomes: list[Outcome]
    silence: float
    """The MSE of hearing nothing, which no solve exceeds: K, unless there are weights."""

    def column(self, name: str) -> Vector:
        """One figure of every trial; NaN where the trial failed or has yet to run."""
        return np.array([getattr(outcome, name) for outcome in self.outcomes], dtype=float)

    @cached_property
    def failed(self) -> np.ndarray:
        return np.array([outcome.failed for outcome in self.outcomes])

    @cached_property
    def scores(self) -> Vector:
        """The MSEs, with a failure scored as silence."""
        return np.where(self.failed, self.silence, self.column("mse"))

    @cached_property
    def mse(self) -> Estimate:
        found = estimate(self.scores)
        return found._replace(low=max(found.low, 0.0))

    @property
    def finished(self) -> int:
        return int(np.sum(~np.isnan(self.scores)))

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def rejected_steps(self) -> int:
        return int(np.nansum(self.column("rejected_steps")))

    def mean(self, name: str) -> float:
        """The mean of a figure over the trials that gave one."""
        return estimate(self.column(name)).mean

    def histories(self) -> Matrix:
        """The MSE after each round, a row for each trial. One that has stopped holds its value."""
        curves = [
            np.array([float(self.silence)]) if o.failed else np.frombuffer(o.history, "<f8")
            for o in self.outcomes[:CURVE_TRIALS]
            if o is not PENDING
        ]
        rounds = np.arange(max(map(len, curves), default=0))
        held = [curve.take(rounds, mode="clip") for curve in curves]
        return np.array(held).reshape(len(curves), len(rounds))
