"""DeepMIMO v4 scenario folders.

The base station was the transmitter, so the array's angles are the departure angles. A path's gain
is 10^(power / 20) · exp(j · phase), and `aod_el` is a zenith angle despite its name.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fa_opt.channels import directions
from fa_opt.channels.formats import archives, matlab
from fa_opt.channels.tables.table import shown
from fa_opt.channels.users import Users
from fa_opt.files.reading import check_expansion, decode, parse_json, parsing, read_bytes
from fa_opt.numerics.arrays import Matrix
from fa_opt.validation.errors import InputError

FILE_NAME = re.compile(r"(\w+?)_t([0-9]+)_tx([0-9]+)_r([0-9]+)\.(npz|mat|npy)")
_FIELDS = "power", "phase", "aod_az", "aod_el"


class Station(NamedTuple):
    set: int
    place: int
    name: str

    @property
    def code(self) -> str:
        return f"t{self.set:03}_tx{self.place:03}"

    def __str__(self) -> str:
        return f"{self.name} ({self.code})" if self.name else self.code

    def answers_to(self, text: str) -> bool:
        """Its name or its code. A bare number may be its set's, or the end of its name."""
        if re.fullmatch("[0-9]{1,9}", text):
            return int(text) == self.set or re.findall("[0-9]+", self.name)[-1:] == [text]
        return text.lower() in (self.name.lower(), self.code, f"{self.set}:{self.place}")


class Parameters(NamedTuple):
    frequency: float | None
    names: dict[int, str]
    transmitters: set[int]


def read_scenario(folder: Path, axes: directions.Axes, base_station: str | int | None) -> Users:
    parameters = _parameters(folder)
    with parsing(folder, "a folder"):
        matches = [m for path in sorted(folder.iterdir()) if (m := FILE_NAME.fullmatch(path.name))]
    links: dict[Station, dict[int, dict[str, Path]]] = {}
    for match in matches:
        if match[1] in _FIELDS:
            station = Station(int(match[2]), int(match[3]), parameters.names.get(int(match[2]), ""))
            links.setdefault(station, {}).setdefault(int(match[4]), {})[match[1]] = (
                folder / match[0]
            )
    station = _choose(folder, sorted(links), base_station)
    # Base stations receive from each other too, but they are no users.
    stations = parameters.transmitters | {each.set for each in links}
    receivers = sorted(links[station].keys() - stations or links[station])

    parts = [_read_link(folder, f"{station.code}_r{r:03}", links[station][r]) for r in receivers]
    width = max(part.shape[2] for part in parts)
    check_expansion(folder, 8 * width * sum(part.shape[1] for part in parts))
    padded = [
        np.pad(p, ((0, 0), (0, 0), (0, width - p.shape[2])), constant_values=np.nan) for p in parts
    ]
    fields = np.concatenate(padded, axis=1)
    labels = [
        f"r{r:03}:{row}"
        for r, part in zip(receivers, parts, strict=True)
        for row in range(part.shape[1])
    ]
    reached = ~np.isnan(fields[0]).all(axis=1)
    if not reached.any():
        raise InputError(f"{folder}: no user has a path to {station}; choose another base station")

    power, phase, azimuth, zenith = fields[:, reached].astype(float)
    gains = np.nan_to_num(10 ** (power / 20) * np.exp(1j * np.radians(phase)))
    angles, across = axes.see(np.radians(azimuth), np.radians(90 - zenith))
    left_out = (
        f"{folder}: {np.sum(~reached)} of {len(reached)} users have no path, and are left out"
    )
    users = Users(
        gains,
        np.nan_to_num(angles),
        labels=np.array(labels, object)[reached],
        frequency=parameters.frequency,
        source=f"{folder}, DeepMIMO base station {station}, {axes.describe()}",
        second_cosines=np.nan_to_num(across),
        why_no_plane=axes.why_no_plane,
        notes=() if reached.all() else (left_out,),
    )
    return users.take(np.arange(len(users)))


def _parameters(folder: Path) -> Parameters:
    """The snapshots of a dynamic scenario share the file of the folder above."""
    path = next(
        (
            p
            for p in (folder / "params.json", folder.resolve().parent / "params.json")
            if p.is_file()
        ),
        None,
    )
    if path is None:
        return Parameters(None, {}, set())
    document = parse_json(path, decode(path, read_bytes(path))[0])
    with parsing(path, "DeepMIMO's parameters"):
        sets = {
            int(key.rpartition("_")[2]): value
            for key, value in document.get("txrx_sets", {}).items()
        }
        frequency = float(document.get("rt_params", {}).get("frequency") or 0)
        return Parameters(
            frequency if 1 <= frequency < 1e18 else None,
            {number: shown(value.get("name", "")) for number, value in sets.items()},
            {number for number, value in sets.items() if value.get("is_tx")},
        )


def _choose(folder: Path, stations: list[Station], wanted: str | int | None) -> Station:
    if not stations:
        raise InputError(
            f"{folder} is no DeepMIMO v4 scenario: it has no file such as"
            " power_t001_tx000_r000.npz."
            " For a dynamic scenario, give the folder of one snapshot"
        )
    found = [each for each in stations if wanted is None or each.answers_to(str(wanted).strip())]
    if len(found) == 1:
        return found[0]
    trouble = f'has no base station "{wanted}"' if not found else "has several base stations"
    if found and wanted is not None:
        trouble += f' that "{wanted}" may mean'
    choices = ", ".join(map(str, (found or stations)[:30]))
    raise InputError(
        f"{folder} {trouble}; give --base-station (base_station in a study) one of {choices}"
    )


def _read_link(folder: Path, link: str, files: dict[str, Path]) -> Any:
    """The four fields of one station and one set of users, as one array."""
    for field in _FIELDS:
        if field not in files:
            raise InputError(f"{folder} lacks {field}_{link}; download the scenario again")
    fields = [_read_field(files[field], field) for field in _FIELDS]
    has_path = ~np.isnan(fields[0])
    limits = (-np.inf, 1000), (-1e9, 1e9), (-1e9, 1e9), (-1e-3, 180.001)
    for field, values, (low, high) in zip(_FIELDS, fields, limits, strict=True):
        if values.shape != has_path.shape:
            raise InputError(
                f"{files[field]} has shape {values.shape}, but power has {has_path.shape}"
            )
        if (bad := has_path & ~((low <= values) & (values <= high))).any():
            user, path = np.argwhere(bad)[0]
            raise InputError(
                f"{files[field]}, row {user}, path {path}: {values[user, path]} cannot be a path's"
                f" {field}; download the scenario again"
            )
    return np.where(has_path, fields, np.nan)


def _read_field(path: Path, field: str) -> Matrix:
    data = read_bytes(path)
    if path.suffix == ".npy":
        array = archives.read_npy(str(path), data)
    else:
        array = (matlab.read_mat if path.suffix == ".mat" else archives.read_npz)(
            str(path), data
        ).get(field)
    if array is None or array.dtype.kind not in "iuf" or array.ndim != 2:
        raise InputError(f"{path} must hold {field} as a matrix of numbers, (users, paths)")
    return array
