"""A design as a JSON, CSV or .mat file."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fa_opt.files.atomic import check_target, replacing, write_text
from fa_opt.model.problem import Problem
from fa_opt.reports.solved import Solved
from fa_opt.solving.result import Result

SUFFIXES = ".json", ".csv", ".mat"


def save_design(path: str | os.PathLike[str], problem: Problem, result: Result) -> None:
    """Write a result as JSON, CSV or .mat, by the file's suffix. The JSON can be a `start`."""
    check_target(Path(path), SUFFIXES)
    write_design(Path(path), Solved(problem, result))


def write_design(path: Path, solved: Solved) -> None:
    if path.suffix.lower() == ".json":
        write_text(path, json.dumps(solved.record()) + "\n")
    elif path.suffix.lower() == ".csv":
        from fa_opt.reports.study.exports import write_csv

        write_csv(path, _rows(solved))
    else:
        from scipy.io import savemat

        record = solved.record() | {
            "transmit": solved.result.transmit,
            "receive": solved.result.receive,
        }
        if "users" in record:
            record["users"] = np.array(
                [u.encode(errors="replace").decode() for u in record["users"]], object
            )
        with replacing(path) as temporary, temporary.open("wb") as file:
            savemat(file, _as_doubles(record), oned_as="column")


def _as_doubles(record: dict[str, Any]) -> dict[str, Any]:
    """MATLAB's integer types round whatever they are multiplied with."""
    return {key: float(value) if isinstance(value, int) else value for key, value in record.items()}


def _rows(solved: Solved) -> Iterator[dict[str, Any]]:
    """A row for each antenna with its m, then one for each user with its b."""
    result = solved.result

    def row(kind: str, name: object, position: float | None, value: complex) -> dict[str, Any]:
        in_metres = position * solved.metres if position is not None and solved.metres else None
        place = {"position": position, "position_m": in_metres}
        return {
            "kind": kind,
            "name": name,
            **place,
            "re": value.real,
            "im": value.imag,
            "mse": result.mse,
        }

    antennas = zip(result.positions.tolist(), result.receive.tolist(), strict=True)
    yield from (row("antenna", n, x, m) for n, (x, m) in enumerate(antennas, start=1))
    users = zip(solved.labels, result.transmit.tolist(), strict=True)
    yield from (row("user", label, None, b) for label, b in users)
