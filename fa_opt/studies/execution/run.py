"""Computing the trials that the store lacks."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from typing import Protocol

from fa_opt.studies.analysis.results import Results
from fa_opt.studies.execution import environment
from fa_opt.studies.execution.shipping import Kit
from fa_opt.studies.planning import Planned
from fa_opt.studies.store import Store
from fa_opt.studies.trial import Finished, Task

Progress = Callable[[int, int], object]


class Executor(Protocol):
    def hardware(self) -> str:
        """What computes the trials."""

    def execute(self, kit: Kit, tasks: Sequence[Task]) -> Generator[Finished]:
        """Outcomes as they finish, in any order. Closing the generator ends the work."""


def complete(
    planned: Planned, store: Store, executor: Executor, progress: Progress, *, retry_failed: bool
) -> Results:
    """Run what is new, committing each trial as it arrives, and return all the results."""
    facts = environment.software() | {"hardware": executor.hardware()}
    run = store.begin_run(planned.plans, planned.facts, facts)
    wanted: dict[str, int] = {}
    for plan in planned.plans:
        for key in (key for point in plan.points for key in point.keys):
            wanted[key] = max(wanted.get(key, 0), plan.trials)
    tasks = []
    for key, trials in wanted.items():
        settled = store.settled(key, planned.jobs[key].timeout, retry_failed=retry_failed)
        tasks += [Task(key, trial) for trial in range(trials) if trial not in settled]
    # Trial by trial, so that an unfinished run has paired results at every point.
    tasks.sort(key=lambda task: task.trial)

    total = sum(wanted.values())
    done = total - len(tasks)
    progress(done, total)
    if tasks:
        with contextlib.closing(executor.execute(Kit(planned.jobs), tasks)) as arrivals:
            for finished in arrivals:
                store.add(run, finished)
                done += len(finished)
                progress(done, total)
    return store.results(run)
