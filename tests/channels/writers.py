"""Random users, written in every format and form."""

import csv
import io
import json

import h5py
import numpy as np
import openpyxl
from scipy.io import savemat

from tests import oracle


def random_table(rng):
    """Columns with a row for each path, the array's axis, and the channel that they stand for."""
    owners = rng.permutation(
        np.repeat(np.arange(users := rng.integers(1, 6)), rng.integers(1, 4, users))
    )
    rows = len(owners)
    gains = oracle.complex_normal(rng, rows) * 10 ** rng.uniform(-5, 0)
    azimuth, elevation = rng.uniform(-np.pi, np.pi, rows), rng.uniform(-1.5, 1.5, rows)
    axis, level = rng.normal(size=3), np.cos(elevation)
    directions = np.transpose([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    angles = np.arccos(directions @ axis / np.linalg.norm(axis))
    powers = rng.uniform(0.5, 2, users)
    phases = {"phase_deg": np.angle(gains, deg=True)}
    columns = {"user": 7.0 + 3 * owners, "max_power": powers[owners]}
    columns |= [
        {"angle_deg": np.degrees(angles)},
        {"angle_rad": angles},
        {"azimuth_deg": np.degrees(azimuth), "elevation_deg": np.degrees(elevation)},
        {"azimuth_rad": azimuth, "zenith_deg": 90 - np.degrees(elevation)},
    ][rng.integers(4)]
    columns |= [
        {"gain": gains},
        {"gain": abs(gains)} | phases,
        {"gain_db": 20 * np.log10(abs(gains))} | phases,
        {"gain_re": gains.real, "gain_im": gains.imag},
    ][rng.integers(4)]
    order = list(dict.fromkeys(owners))
    waves = gains * np.exp(2j * np.pi * np.outer(POSITIONS, np.cos(angles)))
    channel = np.transpose([waves[:, owners == user].sum(axis=1) for user in order])
    return (
        {name: columns[name] for name in rng.permutation(list(columns))},
        axis,
        channel,
        powers[order],
    )


POSITIONS = np.array([0.0, 0.6, 2.3])


def _header(name, rng):
    quantity, _, unit = name.rpartition("_")
    if unit in ("deg", "rad", "db"):
        name = rng.choice(
            [name, f"{quantity} ({unit})", f" {quantity} [{unit.replace('deg', '°')}] "]
        )
    return rng.choice([str.lower, str.upper, str.title])(str(name))


def _text(value):
    return f"{value.real!r}{value.imag:+}i" if isinstance(value, complex) else repr(value)


def _rows(columns, rng, cell):
    rows = [[*(_header(name, rng) for name in columns), "Remarque"]]
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        rows += [[*map(cell, values), 'café, "au"; lait']] + [[]] * (rng.random() < 0.2)
    return [["Users, by angle; and gain"], []] * rng.integers(2) + rows


def delimited(path, columns, rng):
    delimiter = rng.choice([",", ";", "\t"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
    mark = "," if delimiter != "," and rng.random() < 0.5 else "."
    minus = "−" if encoding.startswith("utf") and rng.random() < 0.5 else "-"
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n", "\r"]))
    writer.writerows(_rows(columns, rng, lambda v: _text(v).replace(".", mark).replace("-", minus)))
    path.write_bytes(text.getvalue().encode(encoding))


def workbook(path, columns, rng):
    book = openpyxl.Workbook()
    book.active.append(["Nothing here but notes"])
    sheet = book.create_sheet("paths")
    for row in _rows(columns, rng, lambda v: _text(v) if isinstance(v, complex) else v):
        sheet.append([None, *row])
    book.save(path)


def as_json(path, columns, rng):
    def plain(value):
        return (
            [[value.real, value.imag], _text(value)][rng.integers(2)]
            if isinstance(value, complex)
            else value
        )

    lists = {
        _header(name, rng): list(map(plain, column.tolist())) for name, column in columns.items()
    }
    records = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    document = [lists, records, {"title": "x", "paths": records}][rng.integers(3)]
    path.write_text(json.dumps(document), rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def _arrays(columns, rng):
    """Row vectors, column vectors, or matrices of (users, paths) that are padded with NaN."""
    rows = [np.flatnonzero(columns["user"] == user) for user in dict.fromkeys(columns["user"])]
    width = max(map(len, rows))
    if rng.random() < 0.5 or 1 in (len(rows), width):
        return {name: c[:, None] if rng.random() < 0.5 else c[None] for name, c in columns.items()}
    padded = np.array([[*own, *[-1] * (width - len(own))] for own in rows])
    arrays = {name: np.append(c, np.nan)[padded] for name, c in columns.items() if name != "user"}
    return arrays | {"max_power": arrays["max_power"][:, :1]}


def npz(path, columns, rng):
    [np.savez, np.savez_compressed][rng.integers(2)](path, **_arrays(columns, rng))


def mat5(path, columns, rng):
    arrays = _arrays(columns, rng)
    savemat(path, [arrays, {"s": arrays}][rng.integers(2)], do_compression=rng.random() < 0.5)


def mat73(path, columns, rng):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in _arrays(columns, rng).items():
            stored = np.ascontiguousarray(array.T)
            if stored.dtype == complex:
                stored = stored.view([("real", "<f8"), ("imag", "<f8")])
            file.create_dataset(name, data=stored).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


# Each writer, with its suffix and its seeds. A workbook or a .mat file costs a process.
WRITERS = [
    (delimited, "csv", 150),
    (workbook, "xlsx", 12),
    (as_json, "json", 50),
    (npz, "npz", 50),
    (mat5, "mat", 6),
    (mat73, "mat", 6),
]
