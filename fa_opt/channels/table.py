"""A table of cells that remembers where each came from, so that an error can point at it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fa_opt.errors import InputError


@dataclass(frozen=True)
class Table:
    """Named columns of equal length."""

    source: str
    names: Sequence[str]
    columns: Sequence[Sequence[Any]]
    lines: Sequence[int]

    def error(self, row: int, column: int, message: str) -> InputError:
        place = f"line {self.lines[row]}, column {self.names[column]}"
        return InputError(f"{self.source}, {place}: {message}")

    def numbers(self, column: int, kind: type[float] | type[complex] = float) -> NDArray[Any]:
        values = np.empty(len(self.lines), kind)
        for row, cell in enumerate(self.columns[column]):
            try:
                values[row] = kind(cell)
            except ValueError:
                values[row] = np.nan
            if not np.isfinite(values[row]):
                raise self.error(row, column, f'"{cell}" is not a number')
        return values
