"""The results of a run, as rows and as summaries."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fa_opt.model.arrays import Matrix, Vector
from fa_opt.studies.plan import Plan, Point
from fa_opt.studies.statistics import Estimate, estimate
from fa_opt.studies.trial import CURVE_TRIALS, Outcome

Row = dict[str, Any]
PENDING = Outcome("pending")


@dataclass(frozen=True)
class Sample:
    """One solver's trials at one point, by trial number."""

    outcomes: list[Outcome]
    num_users: int

    def column(self, name: str) -> Vector:
        """One figure of every trial; NaN where the trial failed or has yet to run."""
        return np.array([getattr(outcome, name) for outcome in self.outcomes], dtype=float)

    @cached_property
    def failed(self) -> np.ndarray:
        return np.array([outcome.failed for outcome in self.outcomes])

    @cached_property
    def scores(self) -> Vector:
        """The MSEs, with a failure scored K: the MSE of hearing nothing, which no solve exceeds."""
        return np.where(self.failed, self.num_users, self.column("mse"))

    @cached_property
    def mse(self) -> Estimate:
        found = estimate(self.scores)
        return found._replace(low=max(found.low, 0.0))

    def mean(self, name: str) -> float:
        """The mean of a figure over the trials that gave one."""
        return estimate(self.column(name)).mean

    def histories(self) -> Matrix:
        """The MSE after each round, a row for each trial. One that has stopped holds its value."""
        curves = [
            np.array([float(self.num_users)]) if o.failed else np.frombuffer(o.history, "<f8")
            for o in self.outcomes[:CURVE_TRIALS]
            if o is not PENDING
        ]
        rounds = np.arange(max(map(len, curves), default=0))
        held = [curve.take(rounds, mode="clip") for curve in curves]
        return np.array(held).reshape(len(curves), len(rounds))


class Results:
    """What the studies of one run gave. `pandas.DataFrame(results.rows)` is the table of trials."""

    def __init__(self, plans: list[Plan], outcomes: Mapping[str, Mapping[int, Outcome]]) -> None:
        self.plans = plans
        self._outcomes = outcomes
        self._bounded = any(plan.points[0].bound for plan in plans)
        self._samples: dict[tuple[str, int], Sample] = {}

    def sample(self, plan: Plan, point: Point, solver: str) -> Sample:
        return self._sample(point.jobs[solver], plan, point)

    def bounds(self, plan: Plan, point: Point) -> Vector:
        """Each trial's lower bound over all positions; NaN where there is none."""
        return self._sample(point.bound or "", plan, point).column("mse")

    def _sample(self, job: str, plan: Plan, point: Point) -> Sample:
        if (job, plan.trials) not in self._samples:
            found = self._outcomes.get(job, {})
            outcomes = [found.get(trial, PENDING) for trial in range(plan.trials)]
            self._samples[job, plan.trials] = Sample(outcomes, point.fields["num_users"])
        return self._samples[job, plan.trials]

    def samples(self) -> Iterator[tuple[Plan, Point, str, Sample]]:
        for plan in self.plans:
            for point in plan.points:
                for solver in plan.labels:
                    yield plan, point, solver, self.sample(plan, point, solver)

    @property
    def failures(self) -> int:
        return sum(int(sample.failed.sum()) for *_, sample in self.samples())

    @property
    def rows(self) -> list[Row]:
        """A row for every planned trial, as in `trials.csv`."""
        return list(self.iter_rows())

    def iter_rows(self) -> Iterator[Row]:
        for plan, point, solver, sample in self.samples():
            fields, bounds = self._fields(point), self.bounds(plan, point).tolist()
            for trial, outcome in enumerate(sample.outcomes):
                yield {
                    "study": plan.name,
                    "solver": solver,
                    "trial": trial,
                    **fields,
                    "mse": outcome.mse,
                    **({"lower_bound": bounds[trial]} if self._bounded else {}),
                    "iterations": outcome.iterations,
                    "seconds": outcome.seconds,
                    "rejected_steps": outcome.rejected_steps,
                    "status": outcome.status,
                    "error": outcome.error,
                }

    @cached_property
    def summary(self) -> list[Row]:
        """A row for each solver at each point, as in `summary.csv`."""
        return [
            {
                "study": plan.name,
                "solver": solver,
                **self._fields(point),
                "trials": int(np.sum(~np.isnan(sample.scores))),
                "mse": sample.mse.mean,
                "mse_low": sample.mse.low,
                "mse_high": sample.mse.high,
                **(
                    {"lower_bound": estimate(self.bounds(plan, point)).mean}
                    if self._bounded
                    else {}
                ),
                "seconds": sample.mean("seconds"),
                "iterations": sample.mean("iterations"),
                "failures": int(sample.failed.sum()),
                "rejected_steps": int(np.nansum(sample.column("rejected_steps"))),
            }
            for plan, point, solver, sample in self.samples()
        ]

    @cached_property
    def _field_names(self) -> Row:
        return {key: None for plan in self.plans for point in plan.points for key in point.fields}

    def _fields(self, point: Point) -> Row:
        """The same columns for every study of the run."""
        return self._field_names | point.fields


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
