"""Running studies: plan, execute, collect."""

import contextlib
from collections.abc import Callable, Sequence

from fa_opt.errors import InputError, whole_number
from fa_opt.studies import local
from fa_opt.studies.plan import plan_study
from fa_opt.studies.results import Results
from fa_opt.studies.study import Study
from fa_opt.studies.trial import Job, Kit, Outcome, Task


def run_studies(
    studies: Sequence[Study],
    *,
    jobs: int | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Results:
    """Run every trial of the studies, on `jobs` cores or on all of them."""
    workers = local.available_cores() if jobs is None else whole_number("jobs", jobs, least=1)
    if len({study.name for study in studies}) < len(studies):
        raise InputError("two studies have the same name; give one a key such as name = 'other'")
    plans, all_jobs = [], dict[str, Job]()
    tasks: dict[Task, None] = {}
    for study in studies:
        plan, own = plan_study(study)
        plans.append(plan)
        all_jobs |= own
        tasks |= {Task(key, trial): None for trial in range(plan.trials) for key in own}

    outcomes: dict[str, dict[int, Outcome]] = {key: {} for key in all_jobs}
    done = 0
    with contextlib.closing(local.execute(Kit(all_jobs), list(tasks), workers)) as arrivals:
        for finished in arrivals:
            for task, outcome in finished:
                outcomes[task.job][task.trial] = outcome
            done += len(finished)
            progress(done, len(tasks))
    return Results(plans, outcomes)
