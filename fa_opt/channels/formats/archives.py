"""Zip archives: NumPy's .npz and Excel's .xlsx."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.channels.columns import header_score
from fa_opt.channels.table import HEADER_WITHIN, Table, is_blank
from fa_opt.errors import InputError, unknown
from fa_opt.reading import check_expansion, parsing

_MOST_CELLS = 20_000_000


def members(source: str, data: bytes) -> list[str]:
    """The names in an archive, once it is known not to expand past the limit."""
    with parsing(source, "a zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_expansion(source, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def read_npz(source: str, data: bytes) -> dict[str, NDArray[Any] | None]:
    """The arrays by name; None for one of Python objects, which is never unpickled."""
    arrays: dict[str, NDArray[Any] | None] = {}
    names = members(source, data)
    with parsing(source, "an .npz file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in names:
            array = read_npy(source, archive.read(name)) if name.endswith(".npy") else None
            if array is not None and array.dtype.names:
                arrays |= {field: array[field] for field in array.dtype.names}
            else:
                arrays[name.removesuffix(".npy")] = array
    return arrays


def read_npy(source: str, data: bytes) -> NDArray[Any] | None:
    formats = np.lib.format
    with parsing(source, "a NumPy array"), warnings.catch_warnings(action="ignore"):
        file = io.BytesIO(data)
        old = formats.read_magic(file) == (1, 0)
        shape, _, kind = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
            file
        )
        if kind.hasobject:
            return None
        check_expansion(source, int(np.prod(shape, dtype=object)) * max(kind.itemsize, 8))
        return formats.read_array(io.BytesIO(data), allow_pickle=False)


def read_workbook(source: str, data: bytes, sheet: str | None) -> Table:
    """The sheet of this name, or the only one that has a direction column."""
    import openpyxl

    with parsing(source, "a workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = {each.title: each for each in book.worksheets}
        if sheet is not None and sheet not in sheets:
            raise InputError(f"{source}: {unknown('sheet', sheet, sheets)}")
        if sheet is None:
            heads = {name: _rows(source, each, HEADER_WITHIN)[0] for name, each in sheets.items()}
            tables = [name for name, rows in heads.items() if any(header_score(r)[0] for r in rows)]
            if len(tables) > 1:
                raise InputError(
                    f"{source} has users in the sheets {', '.join(tables)}; choose one with --sheet"
                )
            sheet = (tables or [name for name, rows in heads.items() if rows] or list(sheets))[0]
        rows, numbers = _rows(source, sheets[sheet])
    return Table.from_rows(f"{source}, sheet {sheet}", rows, numbers, "row")


def _rows(
    source: str, sheet: Any, most: int | None = None
) -> tuple[list[Sequence[Any]], list[int]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    rows: list[Sequence[Any]] = []
    numbers, cells = [], 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if (cells := cells + len(row) + 1) > _MOST_CELLS:
            raise InputError(f"{source} is too large: the limit is {_MOST_CELLS:,} cells")
        if not is_blank(row):
            rows.append(row)
            numbers.append(number)
            if len(rows) == most:
                break
    return rows, numbers
