"""Excel workbooks, through calamine, which reads a large one several times faster than openpyxl."""

import io
import itertools
import json

from fa_opt.channels.columns import header_score
from fa_opt.channels.formats.isolation import isolated
from fa_opt.channels.table import HEADER_WITHIN, Table, is_blank
from fa_opt.errors import InputError, unknown


def read_workbook(source: str, data: bytes, sheet: str | None) -> Table:
    """The sheet of this name, or the only one that has a direction column."""
    name, numbers, rows = json.loads(isolated(sheet_as_json, source, data, "a workbook", sheet))
    return Table.from_rows(f"{source}, sheet {name}", rows, numbers, "row")


def sheet_as_json(data: bytes, sheet: str | None) -> bytes:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(f": {unknown('sheet', sheet, book.sheet_names)}")
    filled = {}
    for name in book.sheet_names if sheet is None else [sheet]:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        filled[name] = {n: row for n, row in enumerate(rows, start=1) if not is_blank(row)}
    tables = [
        name
        for name, rows_by_number in filled.items()
        if any(header_score(r)[0] for r in itertools.islice(rows_by_number.values(), HEADER_WITHIN))
    ]
    if len(tables) > 1:
        raise InputError(f" has users in the sheets {', '.join(tables)}; choose one with --sheet")
    name = tables[0] if tables else max(filled, key=lambda name: len(filled[name]))
    return json.dumps([name, list(filled[name]), list(filled[name].values())], default=str).encode()
