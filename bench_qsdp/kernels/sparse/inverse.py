"""The inverse of a sparse LDLᵀ, and products with it."""

from typing import NamedTuple

from bench_qsdp.kernels import add_rows, inlined, kernel
from bench_qsdp.kernels.machine import SIMD_BYTES
from bench_qsdp.kernels.types import Array, Floats, Floats2D, Floats3D, Ints, Out

_BAND = 32  # rows that are mirrored together
STRIP = SIMD_BYTES // 8  # columns that go through all the steps while they are in the cache


class Rows(NamedTuple):
    """A sparse matrix."""

    start: Ints
    column: Ints
    value: Floats


@kernel
def solve_strips(
    Z: Rows, lower: Rows, scale: Floats, upper: Rows, order: Ints, B: Floats2D, out: Out[Floats2D],
    strips: Out[Floats3D],
) -> None:  # fmt: skip
    n, given, x = len(B), strips[0], strips[1]
    for first in range(0, n, STRIP):
        for i in range(n):
            source = B[i, first : first + STRIP]
            for k in range(len(source)):
                given[i, k] = source[k]
        for i in range(n):
            for k in range(STRIP):
                x[i, k] = 0
            _add_row(Z, i, given, x[i])
            _add_row(lower, i, x, x[i])
        for i in range(n - 1, -1, -1):
            row, multiple, target = x[i], scale[i], out[order[i], first : first + STRIP]
            for k in range(len(row)):
                row[k] *= multiple
            _add_row(upper, i, x, row)
            for k in range(len(target)):
                target[k] = row[k]


@inlined
def _add_row(M: Rows, i: int, source: Array, total: Array) -> None:
    own = slice(M.start[i], M.start[i + 1])
    add_rows(M.column[own], M.value[own], source, total)


@kernel
def invert(starts: Ints, rows: Ints, values: Floats, pivots: Floats, Z: Out[Floats2D]) -> None:
    """Z = (LDLᵀ)⁻¹, from the last row up: row j right of the diagonal is −Σᵢ Lᵢⱼ·(row i).

    L is given by columns, each with its unit diagonal first.
    """
    n = len(pivots)
    for stop in range(n, 0, -_BAND):
        first = max(stop - _BAND, 0)
        for j in range(stop - 1, first - 1, -1):
            target = Z[j, stop:]
            for c in range(n - stop):
                target[c] = 0.0
            for k in range(starts[j] + 1, starts[j + 1]):
                source, weight = Z[rows[k], stop:], values[k]
                for c in range(n - stop):
                    target[c] -= weight * source[c]
        for c in range(stop, n):
            for j in range(first, stop):
                Z[c, j] = Z[j, c]
        for j in range(stop - 1, first - 1, -1):
            target = Z[j, j + 1 : stop]
            for c in range(len(target)):
                target[c] = 0.0
            for k in range(starts[j] + 1, starts[j + 1]):
                source, weight = Z[rows[k], j + 1 : stop], values[k]
                for c in range(len(target)):
                    target[c] -= weight * source[c]
            for c in range(j + 1, stop):
                Z[c, j] = Z[j, c]
            Z[j, j] = 1 / pivots[j]
            for k in range(starts[j] + 1, starts[j + 1]):
                Z[j, j] -= values[k] * Z[j, rows[k]]
