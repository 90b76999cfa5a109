"""JSON: a list of objects with one for each path or user, or an object of columns."""

from collections.abc import Iterator
from typing import Any

from fa_opt.channels.tables.columns import DIRECTIONS, Meaning, header_score, meaning_of
from fa_opt.channels.tables.table import Table, shown
from fa_opt.files.reading import parse_json
from fa_opt.validation.errors import InputError

Record = dict[str, Any]


def read_records(source: str, text: str) -> Table:
    records, unused = _records(source, parse_json(source, text))
    entries = len(records)
    owners: list[int] = list(range(len(records)))
    if any(type(value) in (list, dict) for record in records for value in record.values()):
        pairs = [(n, row) for n, record in enumerate(records) for row in _paths(source, n, record)]
        owners, records = [n for n, _ in pairs], [row for _, row in pairs]
    names = list(dict.fromkeys(key for record in records for key in record))
    if not records:
        raise InputError(f"{source} is empty: there are no users")
    # The cells of other columns are never read.
    columns = [
        [r.get(name) for r in records] if meaning_of(name) else owners for name in [*names, *unused]
    ]
    return Table(
        source,
        [*names, *unused],
        columns,
        lambda row: f"entry {owners[row] + 1}",
        owners=owners if len(owners) > entries else None,
    )


def _records(source: str, document: Any) -> tuple[list[Record], list[str]]:
    """The objects, and the keys beside them that are no columns."""
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        return document, []
    if not isinstance(document, dict):
        raise InputError(
            f"{source}: give a list of objects, one for each path, or an object of columns"
        )
    inner = [key for key, value in document.items() if _holds_table(value)]
    if len(inner) == 1 and not header_score(list(document)).direction:
        records, unused = _records(source, document[inner[0]])
        beside = [key for key in document if key != inner[0]]
        common = {key: document[key] for key in beside if meaning_of(key)}
        return [common | record for record in records], [
            *unused,
            *(k for k in beside if k not in common),
        ]

    # pandas writes a column as an object, keyed by row.
    columns = {key: values for key, values in document.items() if meaning_of(key)}
    rows = dict.fromkeys(row for v in columns.values() if isinstance(v, dict) for row in v)
    columns = {k: [*map(v.get, rows)] if isinstance(v, dict) else v for k, v in columns.items()}
    lengths = {key: len(values) for key, values in columns.items() if isinstance(values, list)}
    _same_length(source, lengths)
    records = [
        {key: values[row] if key in lengths else values for key, values in columns.items()}
        for row in range(max(lengths.values(), default=1))
    ]
    return records, [key for key in document if key not in columns]


def _holds_table(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return isinstance(first, dict) and (header_score(list(first)).direction or "paths" in first)


def _same_length(where: str, lengths: dict[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{shown(key)} has {length}" for key, length in lengths.items())
        raise InputError(f"{where}: the lists differ in length ({found}); give them one length")


def _paths(source: str, number: int, record: Record) -> Iterator[Record]:
    """One user's paths: under "paths", or as lists. With one direction, a gain may be [re, im]."""
    where = f"{source}, entry {number + 1}"
    paths = record.get("paths")
    if isinstance(paths, list) and all(isinstance(path, dict) for path in paths):
        rows = [{k: v for k, v in record.items() if k != "paths"} | path for path in paths]
    else:
        lists = {k: m for k, v in record.items() if isinstance(v, list) and (m := meaning_of(k))}
        if any(meaning.quantity in DIRECTIONS for meaning in lists.values()):
            _same_length(where, {key: len(record[key]) for key in lists})
            rows = [
                record | dict(zip(lists, values, strict=True))
                for values in zip(*(record[k] for k in lists), strict=True)
            ]
        else:
            rows = [record]
    if not rows:
        raise InputError(f"{where} has no path; give it one, or delete it")
    for row in rows:
        yield {
            k: _complex(v) if meaning_of(k) == Meaning("gain", "") else v for k, v in row.items()
        }


def _complex(value: Any) -> Any:
    parts = value
    if isinstance(value, dict):
        parts = [value.get("re", value.get("real")), value.get("im", value.get("imag"))]
    if (
        isinstance(parts, list)
        and len(parts) == 2
        and all(type(p) in (int, float) and abs(p) < 1e300 for p in parts)
    ):
        return complex(*parts)
    return value
