"""A table of cells that remembers where each came from, so that an error can point at it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fa_opt.channels.tables.columns import header_score
from fa_opt.validation.errors import InputError

HEADER_WITHIN = 100
"""The header is looked for among this many rows that are not empty."""


@dataclass
class Table:
    """Named columns of equal length, with a row for each path. A cell is text or a number."""

    source: str
    names: Sequence[str]
    columns: Sequence[Any]
    place: Callable[[int], str]
    """Where a row stands in the file, such as "line 7"."""
    header_place: str = ""
    owners: Sequence[int] | None = None
    """Each row's user, if the file's shape says so and no column is needed."""
    semicolons: bool = False
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def error(self, row: int | None, column: int | None, message: str) -> InputError:
        """About one cell or, without a row, about the header."""
        place = self.header_place if row is None else self.place(row)
        name = "" if column is None else f"column {shown(self.names[column].strip())}"
        return InputError(f"{', '.join(filter(None, (self.source, place, name)))}: {message}")

    @classmethod
    def from_rows(
        cls,
        source: str,
        rows: list[Sequence[Any]],
        numbers: list[int],
        word: str,
        *,
        titled: bool = False,
    ) -> "Table":
        """From rows that are not empty, of which the first few may be a title."""
        if not rows:
            raise InputError(f"{source} is empty: there are no users")
        top = max(range(min(len(rows), HEADER_WITHIN)), key=lambda row: header_score(rows[row]))
        names = ["" if cell is None else str(cell) for cell in rows[top]]
        body, width = rows[top + 1 :], len(names)
        if len(body) * width > 50_000_000:
            raise InputError(f"{source} is too large: the limit is 50,000,000 cells")
        for index, row in enumerate(body):
            if len(row) > width and not is_blank(row[width:]):
                raise InputError(
                    f"{source}, {word} {numbers[top + 1 + index]}: {len(row)} cells stand under"
                    f" {width} headers; name every column, and with decimal commas separate the"
                    " cells by semicolons"
                )
            if len(row) != width:
                body[index] = [*row[:width], *[None] * (width - len(row))]
        return cls(
            source,
            names,
            list(zip(*body, strict=True)) or [()] * width,
            lambda row: f"{word} {numbers[top + 1 + row]}",
            header_place=f"{word} {numbers[top]}",
            notes=[f"what stands above the header in {word} {numbers[top]} is skipped"]
            * (titled or top > 0),
        )


def is_blank(cells: Sequence[Any]) -> bool:
    for cell in cells:  # This runs for every row, and `all` with a generator is slower.
        if cell is not None and (not isinstance(cell, str) or cell.strip()):
            return False
    return True


def shown(cell: object) -> str:
    """A cell for a message: short, and on one line."""
    text = "".join(sign if sign.isprintable() else " " for sign in str(cell)[:61])
    return text if len(text) <= 60 else f"{text[:59]}…"
