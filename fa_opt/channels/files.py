"""Reading users from any file, by what it holds rather than by its name."""

import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

from fa_opt.channels import quantities
from fa_opt.channels.directions import Axes, Axis
from fa_opt.channels.formats import (
    archives,
    deepmimo,
    delimited,
    matlab,
    records,
    variables,
    workbook,
)
from fa_opt.channels.tables.table import Table
from fa_opt.channels.tables.user_table import users_of
from fa_opt.channels.users import Users
from fa_opt.files.reading import decode, read_bytes
from fa_opt.validation.errors import InputError, InputWarning

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or protected Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x93NUMPY": "one unnamed array; save named arrays with numpy.savez",
    **{
        bytes([0x80, protocol]): "a pickle, which is never loaded; save it as CSV or .npz"
        for protocol in range(2, 6)
    },
}


def read_users(
    path: str | os.PathLike[str],
    *,
    axis: Axis | None = None,
    second_axis: Axis | None = None,
    base_station: str | int | None = None,
    sheet: str | None = None,
    frequency: str | float | None = None,
) -> Users:
    """The users of a table (CSV, TSV, xlsx, JSON, .npz or .mat) or of a DeepMIMO v4 folder.

    Args:
        path: the file or folder.
        axis: the array's direction, for paths given in 3-D: x, y (the default), z or a vector.
        second_axis: a plane's other edge; z by default.
        base_station: which one, if a DeepMIMO scenario has several.
        sheet: which one, if a workbook has several with users.
        frequency: the carrier, such as "3.5GHz" or 3.5e9. It lets lengths be given in metres.
    """
    path, axes = Path(path), Axes.of(axis, second_axis)
    if sheet is not None and path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(f"a sheet is given, but {path} is no workbook")
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        users = deepmimo.read_scenario(path, axes, base_station)
    elif base_station is not None:
        raise InputError(f"a base station is given, but {path} is no DeepMIMO folder")
    elif deepmimo.FILE_NAME.fullmatch(path.name):
        raise InputError(f"{path} is one part of a DeepMIMO scenario; give its folder")
    else:
        users = users_of(_read_table(path, sheet), axes)
    if frequency is None:
        return users
    hertz = quantities.hertz(frequency)
    if users.frequency and abs(hertz / users.frequency - 1) > 0.01:
        traced = quantities.frequency_text(users.frequency)
        message = f"{path} was traced at {traced}, and its gains hold only there"
        warnings.warn(message, InputWarning, stacklevel=2)
    return replace(users, frequency=hertz)


def _read_table(path: Path, sheet: str | None) -> Table:
    source, data = str(path), read_bytes(path)
    for mark, what in _REFUSED.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {what}")
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        names = archives.members(source, data)
        if "[Content_Types].xml" in names:
            return workbook.read_workbook(source, data, sheet)
        if not any(name.endswith(".npy") for name in names):
            raise InputError(f"{path} is an archive, but neither .xlsx nor .npz; unpack it first")
        return variables.table_of(source, archives.read_npz(source, data))
    if path.suffix.lower() == ".mat" or re.match(rb"MATLAB [0-9.]+ MAT-file|\x89HDF", data):
        return variables.table_of(source, matlab.read_mat(source, data))
    text, guessed = decode(source, data)
    is_json = path.suffix.lower() == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', text)
    table = (
        records.read_records(source, text) if is_json else delimited.read_delimited(source, text)
    )
    if guessed:
        table.notes.append(f"it is not UTF-8, and is read as {guessed}")
    return table
