"""A matrix with optional labels that can say where each entry came from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from bench_qsdp.linalg.arrays import Array

LARGEST_ORDER = 20_000


@dataclass(frozen=True)
class Table:
    """`values` is two-dimensional, with NaN for an empty cell."""

    source: str
    values: Array
    rows: Sequence[Hashable] | None = None
    columns: Sequence[Hashable] | None = None
    corner: str = ""
    address: Callable[[int, int], str] | None = None

    def place(self, row: int, column: int) -> str:
        """An entry's cell in its file, or else its labels or position."""
        if self.address is not None:
            return self.address(row, column)
        if self.rows is not None and self.columns is not None:
            return f"row '{self.rows[row]}', column '{self.columns[column]}'"
        return f"row {row + 1}, column {column + 1}"
