"""Rows as CSV and tables as LaTeX. In both, users' text stays text."""

import csv
import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fa_opt.files.atomic import replacing
from fa_opt.reports.study.tables import TextTable
from fa_opt.studies.analysis.results import Row

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After a line break these would be read as its options, and dashes would merge.
    **{sign: f"{{{sign}}}" for sign in "[]*-`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "–": "--",
}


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


def latex(table: TextTable) -> str:
    """A `tabular` that needs no package."""
    header, *rows = (" & ".join(map(_escaped, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    lines = rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"
    return "\n".join([*lines, r"\end{tabular}", ""])


def _escaped(text: str) -> str:
    """A sign that pdfLaTeX's fonts lack is written as its code point."""
    return "".join(
        _LATEX.get(sign)
        or (sign if re.fullmatch("[ -~À-ÏÑ-Ýß-ïñ-ý]", sign) else f"(U+{ord(sign):04X})")
        for sign in re.sub(r"\s", " ", text)
    )
