"""Reading a user table."""

import csv
import os
from pathlib import Path

import numpy as np

from fa_opt.channels.table import Table
from fa_opt.channels.users import Users
from fa_opt.errors import InputError, unknown

_COLUMNS = [
    "user",
    "angle_deg",
    "angle_rad",
    "gain",
    "gain_db",
    "phase_deg",
    "gain_re",
    "gain_im",
    "max_power",
]


def read_users(path: str | os.PathLike[str]) -> Users:
    """The users of a CSV table with a row for each path."""
    table = _read_csv(Path(path))
    found = {name: index for index, name in enumerate(table.names)}
    for name in found.keys() - _COLUMNS:
        raise InputError(f"{path}: {unknown('column', name, _COLUMNS)}")
    if len(found.keys() & {"angle_deg", "angle_rad"}) != 1:
        raise InputError(f"{path}: give one direction column, angle_deg or angle_rad")
    if len(found.keys() & {"gain", "gain_db", "gain_re"}) > 1:
        raise InputError(f"{path}: give one of gain, gain_db and gain_re")

    def column(name: str, default: float, kind: type = float) -> np.ndarray:
        if name in found:
            return table.numbers(found[name], kind)
        return np.full(len(table.lines), default)

    angles = column("angle_rad", 0) + np.radians(column("angle_deg", 0))
    gains = column("gain", 1, complex) * (column("gain_re", 1) + 1j * column("gain_im", 0))
    gains *= 10 ** (column("gain_db", 0) / 20) * np.exp(1j * np.radians(column("phase_deg", 0)))
    rows_of: dict[object, list[int]] = {}
    for row, user in enumerate(table.columns[found["user"]] if "user" in found else table.lines):
        rows_of.setdefault(user, []).append(row)
    width = max(map(len, rows_of.values()))
    rows = np.array([own + [-1] * (width - len(own)) for own in rows_of.values()])
    return Users(gains[rows] * (rows >= 0), angles[rows], column("max_power", 1)[rows[:, 0]])


def _read_csv(path: Path) -> Table:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    rows = {line: row for line, row in enumerate(csv.reader(lines), start=1) if row}
    if len(rows) < 2:
        raise InputError(f"{path} has no users; it needs a header and a row for each path")
    names = rows.pop(min(rows))
    for line, row in rows.items():
        if len(row) != len(names):
            raise InputError(f"{path}, line {line}: {len(row)} cells under {len(names)} columns")
    return Table(str(path), names, list(zip(*rows.values(), strict=True)), list(rows))
