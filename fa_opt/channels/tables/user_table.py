"""From a table with a row for each path to its users. What is ambiguous is refused."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.channels import directions
from fa_opt.channels.tables import cells
from fa_opt.channels.tables.header import read_header
from fa_opt.channels.tables.table import Table, is_blank, shown
from fa_opt.channels.users import Users
from fa_opt.model.checks import MAX_TERMS
from fa_opt.numerics.arrays import ComplexVector, Vector
from fa_opt.validation.errors import InputError, InputWarning

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median):?", re.IGNORECASE)
_WATTS = {"": 1.0, "w": 1.0, "mw": 1e-3, "dbw": 1.0, "dbm": 1e-3}


def users_of(table: Table, axes: directions.Axes) -> Users:
    reader = _Reader(table)
    if not len(table):
        raise table.error(None, None, "there are no users; add a row for each path")
    bounded = [i for i, unit in reader.found.values() if unit.startswith(("deg", "rad", "db"))]
    free = [i for name, (i, _) in reader.found.items() if name != "user" and i not in bounded]
    cells.refuse_thousands(table, bounded, free)
    angles, across = reader.angles(axes)
    gains = reader.gains()
    labels, owners = reader.owners()

    counts = np.bincount(owners)
    if len(counts) * counts.max() > MAX_TERMS:
        raise InputError(
            f"{table.source}: {len(counts):,} users × {counts.max():,} paths is past the limit of"
            f" {MAX_TERMS:,}"
        )
    rows = np.argsort(owners, kind="stable")
    starts = np.cumsum(counts) - counts
    slots = owners[rows], np.arange(len(rows)) - starts[owners[rows]]

    def padded(values: NDArray[Any]) -> NDArray[Any]:
        matrix = np.zeros((len(counts), counts.max()), values.dtype)
        matrix[slots] = values[rows]
        return matrix

    along = "" if across is None else f", {axes.describe()}"
    used = ", ".join(f"{name}_{unit}".rstrip("_") for name, (_, unit) in reader.found.items())
    return Users(
        padded(gains),
        padded(angles),
        second_cosines=None if across is None else padded(across),
        why_no_plane=axes.why_no_plane,
        max_power=reader.powers(owners, rows[starts]),
        in_watts=bool(reader.unit("max_power")),
        labels=np.array(labels, object),
        source=f"{table.source}, read as {used}{along}",
        notes=tuple(f"{table.source}: {note}" for note in table.notes),
    )


class _Reader:
    """Reads each quantity from its columns."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.found = read_header(table)

    def unit(self, quantity: str) -> str:
        return self.found.get(quantity, (0, ""))[1]

    def _numbers(self, quantity: str, kind: type[float] | type[complex] = float) -> NDArray[Any]:
        return cells.numbers(self.table, *self.found[quantity], kind)

    def _about(self, quantity: str, rows: NDArray[np.bool_], message: str) -> InputError:
        """About the first of some rows."""
        row, column = int(rows.argmax()), self.found[quantity][0]
        return self.table.error(
            row, column, f"{shown(self.table.columns[column][row]).strip()} {message}"
        )

    def _refuse(self, quantity: str, rows: NDArray[np.bool_], message: str) -> None:
        if rows.any():
            raise self._about(quantity, rows, message)

    def _warn(self, quantity: str, rows: NDArray[np.bool_], message: str) -> None:
        if rows.any():
            warnings.warn(str(self._about(quantity, rows, message)), InputWarning, stacklevel=2)

    def _radians(self, quantity: str) -> Vector:
        values = self._numbers(quantity)
        if self.unit(quantity) == "rad":
            message = f"is beyond 2π; if these are degrees, name the column {quantity}_deg"
            self._warn(quantity, np.abs(values) > 2 * np.pi + 1e-3, message)
            return values
        # Phases, and elevations near the horizon, can all be this small for good reason.
        wide = quantity in ("angle", "azimuth", "zenith")
        if wide and len(values) > 3 and np.abs(values).max() <= 2 * np.pi:
            message = f"and the rest are all below 2π; if radians, name the column {quantity}_rad"
            self._warn(quantity, values != 0, message)
        return np.radians(values)

    def angles(self, axes: directions.Axes) -> tuple[Vector, Vector | None]:
        """Radians from the array's axis and, for directions in space, cosines with the second."""
        if "angle" in self.found:
            if axes.first is not None:
                self.table.notes.append(
                    "the axis is not used: its angles are from the axis already"
                )
            angles = self._radians("angle")
            if np.abs(angles).max() <= np.pi / 2 + 1e-9:
                self._warn(
                    "angle",
                    angles < 0,
                    "is negative, as if from broadside; here angles are from the array's axis, and"
                    " broadside is 90°",
                )
            return angles, None
        name = "elevation" if "elevation" in self.found else "zenith"
        elevation = self._radians(name) if name == "elevation" else np.pi / 2 - self._radians(name)
        message = {
            "elevation": "is beyond ±90°; if it is measured from straight up, name the column"
            " zenith",
            "zenith": "is outside 0° to 180°; if it is measured from the horizon, name the column"
            " elevation",
        }[name]
        self._refuse(name, np.abs(elevation) > np.pi / 2 + 1e-5, f"{message}_{self.unit(name)}")
        return axes.see(self._radians("azimuth"), elevation)

    def _from_decibels(self, quantity: str, per_decade: int) -> Vector:
        levels = self._numbers(quantity)
        self._refuse(quantity, levels > 1000, "dB is too large to be real; check the column's unit")
        return 10 ** (levels / per_decade)

    def gains(self) -> ComplexVector:
        gains = np.ones(len(self.table), complex)
        if "gain_re" in self.found:
            gains = self._numbers("gain_re") + 1j * self._numbers("gain_im")
        elif self.unit("gain") == "db":
            gains *= self._from_decibels("gain", 20)
        elif "gain" in self.found:
            gains = self._numbers("gain", complex)
            if gains.real.max() <= 0 and not gains.imag.any():
                message = "looks like decibels; if so, name the column gain_db"
                self._warn("gain", gains.real < -10, message)
        if "phase" in self.found:
            self._refuse(
                "gain", gains.imag != 0, "is complex, and there is a phase column too; keep one"
            )
            gains = gains * np.exp(1j * self._radians("phase"))
        return gains

    def owners(self) -> tuple[list[str], NDArray[np.int64]]:
        """The users' labels in the order of their first rows, and each row's user."""
        table = self.table
        if "user" not in self.found:
            owners = np.arange(len(table)) if table.owners is None else np.array(table.owners)
            return [str(place + 1) for place in range(owners[-1] + 1)], owners
        column = self.found["user"][0]
        given = table.columns[column]
        places: dict[str, int] = {}
        found = []
        for row, cell in enumerate(given.tolist() if isinstance(given, np.ndarray) else given):
            if is_blank([cell]) or cell != cell:
                raise table.error(row, column, "the cell is empty; name the user in every row")
            if isinstance(cell, list | dict):
                raise table.error(row, column, f"{shown(cell)} is no name; give a number or text")
            whole = isinstance(cell, float) and cell.is_integer()
            found.append(places.setdefault(str(int(cell) if whole else cell).strip(), len(places)))
        labels, owners = list(places), np.array(found)
        summaries = np.array([bool(_SUMMARY.fullmatch(label)) for label in labels])
        self._refuse(
            "user", summaries[owners], "looks like a summary; delete the row, or rename it"
        )
        marked = np.array([label[0] in "#%" for label in labels])
        if not marked.all():
            self._warn("user", marked[owners], "is read as a user; if it is a comment, delete it")
        return labels, owners

    def powers(self, owners: NDArray[np.int64], first_rows: NDArray[np.int64]) -> Vector | None:
        if "max_power" not in self.found:
            return None
        unit = self.unit("max_power")
        powers = (
            self._from_decibels("max_power", 10)
            if unit.startswith("db")
            else self._numbers("max_power")
        )
        self._refuse("max_power", powers < 0, "is negative; for dBm, name the column max_power_dbm")
        message = "differs from this user's first row; give each user one limit"
        self._refuse("max_power", powers != powers[first_rows][owners], message)
        return powers[first_rows] * _WATTS[unit]
