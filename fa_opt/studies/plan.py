"""From a study to the jobs that it needs. All checking happens here, before anything runs."""

import hashlib
import itertools
import pickle
from dataclasses import dataclass
from typing import Any

from fa_opt.channels.scenario import Scenario
from fa_opt.errors import InputError, unknown
from fa_opt.solving import options
from fa_opt.solving.registry import make_solver
from fa_opt.studies.study import Study
from fa_opt.studies.trial import BoundJob, Job, SolveJob


@dataclass(frozen=True)
class Point:
    """One combination of the swept values."""

    swept: dict[str, Any]
    fields: dict[str, Any]
    """The scenario's fields here, and whatever else is swept."""
    jobs: dict[str, str]
    """The key of each solver's job, by the solver as the study spells it."""
    bound: str | None
    """The key of the lower bound's job, if the study asks for one."""


@dataclass(frozen=True)
class Plan:
    """A study laid out. It is plain data, so a report can be made of it without any solver."""

    name: str
    title: str
    trials: int
    labels: dict[str, str]
    """What figures call each solver, in the study's order."""
    points: list[Point]

    @property
    def swept(self) -> list[str]:
        return list(self.points[0].swept)


def plan_study(study: Study) -> tuple[Plan, dict[str, Job]]:
    """The plan, and its jobs by key. Points that come to the same job share it."""
    try:
        return _plan(study)
    except InputError as error:
        raise InputError(f"study {study.name}: {error}") from None


def _plan(study: Study) -> tuple[Plan, dict[str, Job]]:
    spelt = [s if isinstance(s, str) else options.spell(s) for s in study.solvers]
    if twice := [name for name in spelt if spelt.count(name) > 1]:
        raise InputError(f'the solver "{twice[0]}" is listed twice')
    for name in study.labels.keys() - spelt:
        raise InputError(f"labels: {unknown('solver', name, spelt)}")
    for key in study.sweep.keys() - Scenario.model_fields:
        raise InputError(f"sweep: {unknown('key', key, Scenario.model_fields)}")

    points, jobs = [], dict[str, Job]()
    for values in itertools.product(*study.sweep.values()):
        swept = dict(zip(study.sweep, values, strict=True))
        scenario = study.scenario.but(**swept)
        scenario.draw(study.seed)  # An impossible problem is refused now, not in every trial.
        keys = {}
        for name, solver in zip(spelt, study.solvers, strict=True):
            limits = study.max_iterations, study.tolerance, study.time_limit, study.timeout
            job = SolveJob(scenario, study.seed, pickle.dumps(make_solver(solver)), *limits)
            facts = scenario.fields(), study.seed, name, limits
            keys[name] = hashlib.sha256(repr(facts).encode()).hexdigest()
            jobs[keys[name]] = job
        bound = repr((scenario.fields(), study.seed)) if study.bound else None
        if bound:
            jobs[bound] = BoundJob(scenario, study.seed)
        points.append(Point(swept, scenario.fields(), keys, bound))
    labels = {name: study.labels.get(name, name) for name in spelt}
    return Plan(study.name, study.title, study.trials, labels, points), jobs
