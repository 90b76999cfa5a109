"""CSV, TSV and their relatives."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from fa_opt.channels.columns import header_score
from fa_opt.channels.table import HEADER_WITHIN, Table
from fa_opt.errors import InputError

# The first wins a tie, so that a lone column may hold decimal commas.
_DELIMITERS = ";", "\t", ",", "|", " "


def read_delimited(source: str, text: str) -> Table:
    delimiter, top = _find_header(text)
    # The title is kept from the reader, since a stray quote in it would swallow the header.
    *title, body = text.split("\n", top)
    body = body.lstrip("#% ")  # NumPy and MATLAB write the header as a comment.
    if "\n# " in body:
        # A comment, unless it has cells like a row: a user may be called "# 1".
        body = re.sub(rf"(?m)^# [^{re.escape(delimiter.strip(' '))}\n]*$", "", body)
    if delimiter == " ":
        body = re.sub(r"(?m) +$", "", body.replace("\t", " "))
    elif '" ' in body:
        body = re.sub(f'(?m)" +(?={re.escape(delimiter)}|$)', '"', body)
    rows: list[Sequence[Any]] = []
    numbers, reader, line = [], _reader(body, delimiter), top + 1
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append(row)
                numbers.append(line)
            line = top + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}; check its quotation marks") from None
    table = Table.from_rows(source, rows, numbers, "line", titled=any(map(str.strip, title)))
    table.semicolons = delimiter == ";"
    return table


def _reader(text: str, delimiter: str) -> Any:
    # Strictly, or a quote that is never closed would silently swallow every row after it.
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_header(text: str) -> tuple[str, int]:
    """The delimiter and the line, from 0, that give the most known columns."""

    def candidates() -> Iterator[tuple[tuple[bool, int], str, int]]:
        filled = ((n, line) for n, line in enumerate(io.StringIO(text)) if line.strip(" \t\n,;"))
        for number, line in itertools.islice(filled, HEADER_WITHIN):
            for delimiter in _DELIMITERS:
                with contextlib.suppress(csv.Error):
                    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                    score = header_score(cells)
                    # Words in a title are not columns, unless they are nearly all of the line.
                    if delimiter != " " or (
                        score[1] > 1
                        and not re.search("[,;:\t(]", line)
                        and 2 * score[1] > len(line.split())
                    ):
                        whole = len(cells) > 1 or not re.search("[,;\t|]", line)
                        yield (score if whole else (False, -1)), delimiter, number

    _, delimiter, number = max(candidates(), key=lambda found: found[0], default=(None, ",", 0))
    return delimiter, number
