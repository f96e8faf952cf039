"""MATLAB's values as checked numbers."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import check_backed
from bench_qsdp.linalg.arrays import Array

DEEPEST = 32  # cells or structures within one another
UNREADABLE = object()  # a function or an object, such as a string in double quotes


def objects(items: list[Any], shape: tuple[int, ...]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape, order="F")


def lines_of(text: str, count: int) -> Any:
    """A string, or a column of them, from characters that are listed column by column."""
    if not 1 < count <= len(text):
        return text
    return objects([text[row::count] for row in range(count)], (count, 1))


def is_numeric(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray) or sp.issparse(value)
    return is_array and value.dtype.kind in "biufc" and value.ndim == 2


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "O"


def is_empty(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(is_empty, value.values()))
    if value is UNREADABLE:
        return False
    return not value if value is None or isinstance(value, str | bytes | list) else 0 in value.shape


def stored(value: Any) -> int:
    """How many numbers a value holds in the file."""
    if isinstance(value, dict) or is_cell(value):
        return sum(map(stored, value.values() if isinstance(value, dict) else value.flat))
    return int(value.size) if is_numeric(value) else 0


def length(value: Any) -> int:
    return int(value.shape[0]) * int(value.shape[1])


def matrix(value: Any, name: str, *, real: bool = True, finite: bool = True) -> sp.coo_array:
    """In double precision: MATLAB stores whole numbers in the smallest type that fits."""
    if not is_numeric(value):
        raise InputError(f"{name} must be a matrix or vector of numbers")
    if sp.issparse(value):
        row, column, data = value.row, value.col, value.data
    else:
        column, row = np.divmod(np.flatnonzero(value.T != 0), max(len(value), 1))
        data = value[row, column]
    with np.errstate(invalid="ignore"):
        data = data.astype(complex if data.dtype.kind == "c" else float)
    if (faulty := ~np.isfinite(data) if finite else np.isnan(data)).any():
        at = faulty.argmax()
        raise InputError(f"{name}({row[at] + 1}, {column[at] + 1}) is infinite or NaN")
    if not data.imag.any():
        data = data.real
    elif real:
        raise InputError(f"{name} has complex entries, but must be real")
    return sp.coo_array((data, (row.astype(np.int64), column.astype(np.int64))), value.shape)


def matrices(value: Any, name: str, count: int | None = None) -> list[sp.coo_array]:
    """Those in the cells of a value, or the value itself. If it is empty, `count` empty ones."""
    if count is not None and is_empty(value):
        return [sp.coo_array((0, 0))] * count
    if is_cell(value):
        found = [matrix(x, f"{name}{{{k}}}", real=False) for k, x in enumerate(value.flat, 1)]
    else:
        found = [matrix(value, name, real=False)]
    if count not in (None, len(found)):
        raise InputError(f"blk has {count} rows, but {name} has {len(found)} cells")
    return found


def as_row(entries: sp.coo_array) -> sp.coo_array:
    """Column by column, as MATLAB's (:) orders a matrix."""
    position = entries.col.astype(np.int64) * entries.shape[0] + entries.row
    return sp.coo_array((entries.data, (np.zeros_like(position), position)), (1, length(entries)))


def vector(
    value: Any, name: str, entries: int = 0, *, real: bool = True, finite: bool = True
) -> Array:
    """Empty for an absent value. The file's other `entries` may justify a long, sparse one."""
    if is_empty(value):
        return np.empty(0)
    row = as_row(matrix(value, name, real=real, finite=finite))
    check_backed(row.shape[1], max(entries, stored(value)), f"entries of {name}")
    values = np.zeros(row.shape[1], dtype=row.dtype)
    values[row.col] = row.data
    return values


def whole_numbers(value: Any, name: str, least: int, most: int) -> Array:
    values = vector(value, name)
    if np.any((values < least) | (values > most) | (values % 1 != 0)):
        raise InputError(f"{name} must hold whole numbers from {least} to {most:,}")
    return values.astype(np.int64)


def required(variables: dict[str, Any], *names: str) -> Any:
    """The value of the first of these names that occurs."""
    for name in names:
        if name in variables:
            return variables[name]
    raise InputError(
        f"there is no variable {' or '.join(names)}; SeDuMi's are A or At, b, c and K, "
        "SDPT3's are blk, At, C and b, and MOSEK's are a, blc, buc, bardim and others"
    )
