"""A design that was saved as JSON, read back as a start."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fa_opt.files.reading import decode, parse_json, read_bytes
from fa_opt.model.design import Design
from fa_opt.numerics.arrays import ComplexVector, finite_array
from fa_opt.validation.errors import InputError, real_number

Saved = str | os.PathLike[str] | Mapping[str, Any]


def load_design(saved: Saved, wavelength: float | None = None) -> Design:
    """The design in a JSON file of `--out` or `save_design`, or in the object that it holds.

    With `wavelength`, the positions are converted to the unit in which it is given.
    """
    source, record = "start", saved
    if not isinstance(saved, Mapping):
        source = os.fspath(saved)
        if Path(source).suffix.lower() in (".csv", ".mat"):
            raise InputError(f"{source}: only a design saved as .json can be a start")
        record = parse_json(source, decode(source, read_bytes(Path(source)))[0])
    if not isinstance(record, Mapping) or not record.keys() >= set(Design._fields):
        raise InputError(f"{source} is no saved design: it needs positions, transmit and receive")
    positions = finite_array(f"{source}: positions", record["positions"], float)
    if wavelength is not None and "wavelength" in record:
        positions *= wavelength / real_number(
            f"{source}: wavelength", record["wavelength"], positive=True
        )
    return Design(
        positions, *(_complex(f"{source}: {key}", record[key]) for key in ("transmit", "receive"))
    )


def _complex(name: str, pairs: Any) -> ComplexVector:
    parts = finite_array(name, pairs, float)
    if parts.ndim != 2 or parts.shape[1] != 2:
        raise InputError(f"{name} must be a list of pairs [re, im]")
    return parts.view(complex)[:, 0]
