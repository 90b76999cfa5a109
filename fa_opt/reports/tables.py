"""Tables of a study for people to read, and rows as CSV."""

import csv
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fa_opt.atomic import replacing
from fa_opt.reports.words import number, value_text
from fa_opt.studies.plan import Plan
from fa_opt.studies.results import Results, Row


class TextTable(NamedTuple):
    """Cells as text. The first `names` columns name the row; the others hold figures."""

    header: list[str]
    rows: list[list[str]]
    names: int


def summary_table(results: Results, plan: Plan) -> TextTable:
    header = ["solver", "mean MSE", "95% interval", "ms", "rounds", "failed", "rejected"]
    rows = []
    for point in plan.points:
        for solver in plan.labels:
            sample = results.sample(plan, point, solver)
            rows.append(
                [
                    *map(value_text, point.swept.values()),
                    solver,
                    number(sample.mse.mean),
                    f"{number(sample.mse.low)} to {number(sample.mse.high)}",
                    number(1000 * sample.mean("seconds"), ",.1f"),
                    number(sample.mean("iterations"), ".0f"),
                    str(sample.failed.sum()),
                    f"{np.nansum(sample.column('rejected_steps')):.0f}",
                ]
            )
    return TextTable([*plan.swept, *header], rows, len(plan.swept) + 1)


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    """Numbers keep every digit; what is missing is an empty cell."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(map(_inert, row))
            writer.writerow([_cell(value) for value in row.values()])


def _cell(value: Any) -> Any:
    return _inert(value) if isinstance(value, str) else None if value != value else value


@functools.lru_cache(maxsize=1024)
def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    live = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if live else text
