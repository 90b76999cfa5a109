"""Named arrays, from an .npz or a .mat file, as a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.channels.tables.columns import DIRECTIONS, meaning_of
from fa_opt.channels.tables.table import Table, shown
from fa_opt.validation.errors import InputError


def table_of(source: str, variables: Mapping[str, NDArray[Any] | None]) -> Table:
    """A vector has an entry for each row. Matrices are (users, paths), padded with NaN."""
    names = [name.rpartition(".")[2] for name in variables]
    known: dict[int, NDArray[Any]] = {}
    for column, (name, array) in enumerate(zip(names, variables.values(), strict=True)):
        if meaning_of(name):
            known[column] = _checked(source, name, array)
    if not known and any(array is None for array in variables.values()):
        raise InputError(
            f"{source} holds objects, which are never loaded; save each column as a plain array"
            " (in MATLAB, s = table2struct(t, 'ToScalar', true); save(file, '-struct', 's'))"
        )
    shape = max(
        (a.shape for a in known.values()), key=lambda shape: (len(shape), shape), default=()
    )
    users, paths = (*shape, 1, 1)[:2]

    filled = {}
    for column, array in known.items():
        meaning = meaning_of(names[column])
        for_users = bool(meaning and meaning.quantity in ("user", "max_power"))
        if array.shape != shape and array.ndim and not (for_users and array.shape == (users,)):
            raise InputError(
                f"{source}: {shown(names[column])} has shape {array.shape}, but another variable"
                f" has {shape}; give them one shape"
            )
        filled[column] = np.broadcast_to(
            array[:, None] if array.ndim == 1 else array, (users, paths)
        )

    matrices = {names[column]: array for column, array in known.items() if array.ndim == 2}
    real = ~_padding(matrices) if matrices else np.ones((users, paths), bool)
    if not real.any(axis=1).all():
        lost = real.any(axis=1).argmin() + 1
        raise InputError(
            f"{source}: user {lost} has no path; remove it, or give it a path of gain 0"
        )
    owners, places = real.nonzero()
    return Table(
        source,
        names,
        [filled[column][real] if column in filled else owners for column in range(len(names))],
        lambda row: (
            f"user {owners[row] + 1}, path {places[row] + 1}" if matrices else f"entry {row + 1}"
        ),
        owners=owners.tolist() if matrices else None,
    )


def _padding(matrices: dict[str, NDArray[Any]]) -> NDArray[np.bool_]:
    """The paths that have neither a direction nor a gain."""
    missing, no_direction = [], []
    for name, array in matrices.items():
        quantity, unit = meaning_of(name) or ("", "")
        if quantity in DIRECTIONS:
            no_direction.append(array != array)
        elif quantity.startswith("gain"):
            missing.append((array != array) | (array == (-np.inf if unit == "db" else 0)))
    if not no_direction:
        return np.zeros(next(iter(matrices.values())).shape, bool)
    return np.asarray(np.all([*no_direction, *missing], axis=0))


def _checked(source: str, name: str, array: NDArray[Any] | None) -> NDArray[Any]:
    """Rows and columns both become vectors."""
    if array is None or array.dtype.kind not in "iufcUS":
        raise InputError(
            f"{source}: {shown(name)} holds objects, which are never loaded or unpickled; save it"
            " as a plain array of numbers or text"
        )
    array = np.squeeze(array)
    if array.size == 0 or array.ndim > 2:
        raise InputError(
            f"{source}: {shown(name)} has shape {array.shape}; give a vector, or a matrix of"
            " (users, paths)"
        )
    return np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array
