"""MATLAB's .mat files, up to v7 through SciPy and v7.3 through h5py."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.channels.formats.archives import read_npz
from fa_opt.channels.formats.isolation import isolated
from fa_opt.files.reading import check_expansion
from fa_opt.validation.errors import InputError

HDF5_MARK = b"\x89HDF"
_COMPRESSED = 15
_UNREADABLE = np.zeros(0, bool)  # Stands for a variable that is neither numbers nor text.
Variables = Iterator[tuple[str, NDArray[Any]]]


def read_mat(source: str, data: bytes) -> dict[str, NDArray[Any] | None]:
    """The variables, and the fields of structs as "struct.field"; None for what is no array."""
    arrays = read_npz(source, isolated(as_npz, source, data, "a .mat file"))
    return {name[1:]: None if a is None or a.dtype == bool else a for name, a in arrays.items()}


def as_npz(data: bytes) -> bytes:
    read = _hdf5 if HDF5_MARK in (data[:4], data[512:516]) else _classic
    # The prefix keeps a variable from being taken for one of savez's own arguments.
    variables: dict[str, Any] = {f"_{name}": array for name, array in read(data)}
    check_expansion("", sum(array.nbytes for array in variables.values()))
    np.savez(out := io.BytesIO(), allow_pickle=False, **variables)
    return out.getvalue()


def _classic(data: bytes) -> Variables:
    from scipy.io import loadmat

    _check_compressed(data)
    for name, value in loadmat(io.BytesIO(data)).items():
        if name.startswith("__"):
            continue
        if type(value) is np.ndarray and value.dtype.names:
            yield from (
                (f"{name}.{field}", _unwrapped(value[field])) for field in value.dtype.names
            )
        else:
            yield name, _unwrapped(value)


def _unwrapped(value: Any) -> NDArray[Any]:
    """Numbers or text, out of the cells or struct elements that hold them."""
    if type(value) is not np.ndarray or value.dtype.names:
        return _UNREADABLE
    return (
        _joined([_unwrapped(item) for item in value.ravel()], value.shape)
        if value.dtype.hasobject
        else value
    )


def _joined(items: list[NDArray[Any]], shape: tuple[int, ...]) -> NDArray[Any]:
    """One array from several: a row for each, padded with NaN if they are vectors."""
    if len(items) <= 1:
        return items[0] if items else _UNREADABLE
    if any(item.dtype == bool for item in items):
        return _UNREADABLE
    width = max(item.size for item in items)
    if all(item.size == 1 for item in items) or any(item.dtype.kind == "U" for item in items):
        return np.array([item.item() if item.size == 1 else "" for item in items]).reshape(shape)
    check_expansion("", 16 * width * len(items))
    return np.array([np.append(item, [np.nan] * (width - item.size)) for item in items])


def _check_compressed(data: bytes) -> None:
    """Inflate each compressed variable just far enough to know that all fit the limit."""
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    offset, size = 128, 0
    while order and offset + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, offset)
        stream, rest = zlib.decompressobj(), data[offset + 8 : offset + 8 + length]
        while kind == _COMPRESSED and rest and not stream.eof:
            size += len(stream.decompress(rest, 10_000_000))
            check_expansion("", size)
            rest = stream.unconsumed_tail
        offset += 8 + length


def _hdf5(data: bytes) -> Variables:
    import h5py

    size = 0

    def children(group: Any) -> Iterator[tuple[str, Any]]:
        # Other kinds of link can lead into other files.
        own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return ((name, group[name]) for name in own if not name.startswith("#"))

    def value(node: Any) -> NDArray[Any]:
        nonlocal size
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return _UNREADABLE
        if "MATLAB_object_decode" in node.attrs:  # A table or a string: its data lies elsewhere.
            return _UNREADABLE
        if node.attrs.get("MATLAB_empty"):
            return np.zeros(0)
        size += node.size * max(node.dtype.itemsize, 8)
        check_expansion("", size)
        array = np.asarray(node[()]).T  # MATLAB stores by column.
        if np.squeeze(array).ndim > 1 and not (
            data.startswith(b"MATLAB") or node.attrs.get("MATLAB_class")
        ):
            raise InputError(
                " is HDF5 but not MATLAB's, so its matrices may be either way up; save it as .npz"
            )
        if h5py.check_dtype(ref=node.dtype):
            return _joined(
                [value(node.file[reference]) for reference in array.ravel()], array.shape
            )
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
        if array.dtype.names == ("real", "imag"):
            return np.asarray(array["real"] + 1j * array["imag"])
        return array if array.dtype.kind in "iufc" else _UNREADABLE

    with h5py.File(io.BytesIO(data)) as file:
        for name, node in children(file):
            if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
                yield from ((f"{name}.{field}", value(child)) for field, child in children(node))
            else:
                yield name, value(node)
