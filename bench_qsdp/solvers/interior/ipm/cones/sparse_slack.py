"""A sparse dual slack, whose own sparse factor replaces the products with S⁻¹."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.machine import aligned_zeros
from bench_qsdp.kernels.sparse.inverse import STRIP, Rows, solve_strips
from bench_qsdp.kernels.sparse.panels import add_entries, factor
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.cholesky import Ldl
from bench_qsdp.linalg.sparse.supernodes import Supernodes

_MOST_FILL = 0.1  # of n²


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
        strips = aligned_zeros(2 * n * STRIP, out.dtype).reshape(2, n, STRIP)
        steps = _taken(rows, z), _taken(lower, -values), 1 / pivots, _taken(upper, -values)
        solve_strips(*steps, self._found.order, B, out, strips)
        return out

    @cached_property
    def _layouts(self) -> tuple[Rows, Rows, Rows]:
        panels, order = self._found.panels, self._found.order
        numbered = Ldl(panels, np.arange(1.0, panels.offset[-1] + 1), np.empty(0), order)
        L = sp.tril(numbered.lower(), -1)
        return _layout(self._entries[order]), _layout(L), _layout(L.T)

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


def _layout(matrix: sp.sparray) -> Rows:
    """Its values, less one, say where to take the real ones from."""
    rows = sp.csr_array(matrix)
    return Rows(*(part.astype(np.int64) for part in (rows.indptr, rows.indices, rows.data - 1)))


def _taken(layout: Rows, source: Array) -> Rows:
    return layout._replace(value=source.take(layout.value))
