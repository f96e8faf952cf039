"""A sparse dual slack, whose own sparse factor replaces the products with S⁻¹."""

from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.machine.fortran import kernel
from bench_qsdp.linalg.machine.lanes import LANE_BYTES, add_rows, aligned_zeros
from bench_qsdp.linalg.sparse.cholesky import Ldl
from bench_qsdp.linalg.sparse.panels import add_entries, factor
from bench_qsdp.linalg.sparse.supernodes import Supernodes

_MOST_FILL = 0.1  # of n²
_STRIP = LANE_BYTES // 8  # columns that go through all the steps while they are in the cache


class _Rows(NamedTuple):
    """A sparse matrix. As a layout, its values say where to take the real ones from."""

    start: Array
    column: Array
    value: Array

    @classmethod
    def of(cls, matrix: sp.sparray) -> "_Rows":
        """From values that count from 1."""
        rows = sp.csr_array(matrix)
        parts = rows.indptr, rows.indices, rows.data - 1
        return cls(*(part.astype(np.int64) for part in parts))

    def taken(self, source: Array) -> "_Rows":
        return self._replace(value=source.take(self.value))


class SlackPattern:
    """The flat positions that S can fill in a block of order n."""

    def __init__(self, positions: Array, n: int) -> None:
        self._entries = sp.csr_array((positions + 1, np.divmod(positions, n)), shape=(n, n))
        self._found = Supernodes(self._entries, np.ones(n, int), _MOST_FILL * n * n)
        self.fill = self._found.fill

    def matrix(self, z: Array) -> sp.csr_array:
        layout = self._entries
        return sp.csr_array((z.take(layout.data - 1), layout.indices, layout.indptr), shape=z.shape)

    def stored(self, z: Array) -> Array:
        """In the panels of the factor."""
        places, sources = self._places
        values = np.zeros(self._found.panels.offset[-1])
        values[places] = z.take(sources)
        return values

    def pivots(self, values: Array) -> Array | None:
        """Factor a stored matrix in place, if it is positive definite."""
        return factor(self._found.panels, values, np.zeros(len(self._found.order)))

    def divided(self, values: Array, pivots: Array, z: Array, B: Array) -> Array:
        """S⁻¹ZB, from the factors of S."""
        rows, lower, upper = self._layouts
        n, out = len(B), np.empty(B.shape)
        strips = aligned_zeros(2 * n * _STRIP, out.dtype).reshape(2, n, _STRIP)
        steps = rows.taken(z), lower.taken(-values), 1 / pivots, upper.taken(-values)
        _solve_strips(*steps, self._found.order, B, out, strips)
        return out

    @cached_property
    def _layouts(self) -> tuple[_Rows, _Rows, _Rows]:
        panels, order = self._found.panels, self._found.order
        numbered = Ldl(panels, np.arange(1.0, panels.offset[-1] + 1), np.empty(0), order)
        L = sp.tril(numbered.lower(), -1)
        return _Rows.of(self._entries[order]), _Rows.of(L), _Rows.of(L.T)

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        panels, rank, entries = (
            self._found.panels,
            np.argsort(self._found.order),
            self._entries.tocoo(),
        )
        numbers = np.zeros(panels.offset[-1])
        add_entries(panels, numbers, rank[entries.row], rank[entries.col], entries.data * 1.0)
        places = np.flatnonzero(numbers)
        return places, numbers[places].astype(np.int64) - 1


@kernel
def _solve_strips(
    Z: _Rows,
    lower: _Rows,
    scale: Array,
    upper: _Rows,
    order: Array,
    B: Array,
    out: Array,
    strips: Array,
) -> None:
    n, given, x = len(B), strips[0], strips[1]
    for first in range(0, n, _STRIP):
        for i in range(n):
            source = B[i, first : first + _STRIP]
            for k in range(len(source)):
                given[i, k] = source[k]
        for i in range(n):
            for k in range(_STRIP):
                x[i, k] = 0
            _add_row(Z, i, given, x[i])
            _add_row(lower, i, x, x[i])
        for i in range(n - 1, -1, -1):
            row, multiple, target = x[i], scale[i], out[order[i], first : first + _STRIP]
            for k in range(len(row)):
                row[k] *= multiple
            _add_row(upper, i, x, row)
            for k in range(len(target)):
                target[k] = row[k]


@numba.njit(inline="always")
def _add_row(M: _Rows, i: int, source: Array, total: Array) -> None:
    own = slice(M.start[i], M.start[i + 1])
    add_rows(M.column[own], M.value[own], source, total)
