"""A run in the terminal: its progress and its summary."""

import contextlib
from collections.abc import Callable, Iterator

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from fa_opt.reports import tables, terminal, words
from fa_opt.studies.results import Results


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A function that takes the trials done and planned. The bar appears at its first call."""
    columns = (
        "trials",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    bar = Progress(*columns, console=terminal.console(stderr=True), refresh_per_second=4)

    def update(done: int, total: int) -> None:
        if not bar.task_ids:
            bar.add_task("", total=total, completed=done)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield update
    finally:
        if bar.task_ids:
            bar.stop()


def print_summary(results: Results) -> None:
    for plan in results.plans:
        print(f"\n{words.printable(plan.title or plan.name, 200)} ({plan.trials} trials a point)")
        terminal.print_table(*tables.summary_table(results, plan))
