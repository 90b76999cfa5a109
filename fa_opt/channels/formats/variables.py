"""Named arrays, from an .npz or a .mat file, as a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.channels.columns import meaning_of
from fa_opt.channels.table import Table, shown
from fa_opt.errors import InputError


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

    # A path is padding if it is NaN in every matrix. A user's first one has to be real.
    matrices = [a != a for a in known.values() if a.ndim == 2]
    real = ~np.all(matrices, axis=0) if matrices else np.ones((users, paths), bool)
    real[~real.any(axis=1), 0] = True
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
