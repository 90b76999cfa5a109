"""Rows as CSV, in which users' text stays text."""

import csv
import functools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fa_opt.files.atomic import replacing


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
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
