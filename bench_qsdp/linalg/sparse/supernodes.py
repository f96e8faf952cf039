"""The symbolic side of a sparse factorisation: the order, the fill and the supernodes."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.sparse.elimination_tree import (
    count_columns,
    join_columns,
    list_rows,
    postorder,
)
from bench_qsdp.kernels.sparse.panels import Panels
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.minimum_degree import minimum_degree

try:
    import pymetis
except ImportError:  # it has no wheel for Windows, or for Linux on ARM
    pymetis = None  # type: ignore[assignment, unused-ignore]

_HARMLESS_FILL = 1.3  # relative to the matrix: the given order is then kept
_DISSECTION = 1e4  # flops for each edge, from which a second order is worth its search


class Supernodes:
    """Each vertex of the pattern stands for `sizes` neighbouring rows with the same entries.

    `order` lists the vertices as they are eliminated. Counting stops once the fill passes
    `most_fill`, and `fill` and `flops` are then infinite.
    """

    def __init__(
        self,
        pattern: sp.csr_array,
        sizes: Array,
        most_fill: float = np.inf,
        order: Array | None = None,
    ) -> None:
        self._graph, self._sizes = _graph(pattern), sizes.astype(np.int64)
        if order is not None:
            self._count(order, most_fill)
            return
        own = (sizes @ (self._graph @ self._sizes) + sizes @ (sizes + 1)) / 2
        degrees = np.diff(self._graph.indptr)
        crowded_last = np.argsort(degrees > 10 * np.sqrt(len(sizes)), kind="stable")
        if not self._count(crowded_last, min(_HARMLESS_FILL * own, most_fill)) and own <= most_fill:
            self._count(self._nested_dissection() if pymetis else self._by_degree(), most_fill)

    @classmethod
    def of_cliques(cls, cliques: sp.csr_array, sizes: Array, most_fill: float) -> "Supernodes":
        """For a union of cliques, one in each column, without forming their edges."""
        order, n = minimum_degree(cliques, sizes), len(sizes)
        members = sp.csc_array(cliques[order])
        counts = np.diff(members.indptr)
        # Its first vertex fills a clique anyway, so the edges from that one are enough.
        firsts = members.indices[np.repeat(members.indptr[:-1], counts)]
        edges = (order[firsts], order[members.indices])
        found = cls(sp.csr_array((members.data, edges), shape=(n, n)), sizes, most_fill, order)
        search = _DISSECTION * np.square(counts, dtype=float).sum()
        if pymetis and search < min(found.flops, most_fill**1.5):
            dissected = cls(sp.csr_array(cliques @ cliques.T), sizes, most_fill)
            return min(found, dissected, key=lambda one: one.flops)
        return found

    @cached_property
    def panels(self) -> Panels:
        sizes, count = self._sizes[self.order], len(self.order)
        node = np.empty(count, np.int64)
        join_columns(self._parent, self._below, sizes, node)
        last = np.flatnonzero(np.diff(node, append=-1))
        ends = np.append(0, np.cumsum(sizes))
        first = np.append(0, ends[last + 1])
        start = np.append(0, np.cumsum(np.diff(first) + self._below[last]))
        rows, seen = np.empty(start[-1], np.int64), np.full(len(last), -1)
        above = np.where(self._parent[last] < 0, -1, node[self._parent[last]])
        list_rows(*self._permuted(self.order), node, above, ends, start[:-1].copy(), seen, rows)
        return Panels.of(first, start, rows)

    def _count(self, order: Array, most: float) -> bool:
        count, sizes = len(order), self._sizes[order]
        parent, seen, below = np.full(count, -1), np.full(count, -1), np.zeros(count, np.int64)
        self.order, self.fill, self.flops = order, np.inf, np.inf
        if not count_columns(*self._permuted(order), sizes, float(most), parent, seen, below):
            return False
        label = np.empty(count, np.int64)
        postorder(parent, np.ones(count, np.int64), label)
        moved = np.argsort(label)
        self.order, self._below = order[moved], below[moved]
        self._parent = np.where(parent < 0, -1, label[parent])[moved]
        low, high = below.astype(float), (below + sizes).astype(float)
        self.fill = float(sizes @ (low + high + 1)) / 2
        self.flops = float(np.sum(_sum_of_squares(high) - _sum_of_squares(low)))
        return True

    def _permuted(self, order: Array) -> tuple[Array, Array]:
        rows = self._graph[order]
        return rows.indptr.astype(np.int64), np.argsort(order)[rows.indices]

    def _by_degree(self) -> Array:
        """Each edge is a clique."""
        edges = sp.triu(self._graph, format="coo")
        ends = np.append(edges.row, edges.col), np.tile(np.arange(edges.nnz), 2)
        cliques = sp.csr_array((np.ones(2 * edges.nnz), ends), (len(self._sizes), edges.nnz))
        return minimum_degree(cliques, self._sizes)

    def _nested_dissection(self) -> Array:
        graph = pymetis.CSRAdjacency(self._graph.indptr, self._graph.indices)
        weights = self._sizes if self._sizes.max() > 1 else None
        return np.asarray(pymetis.nested_dissection(graph, vweights=weights)[0], dtype=np.int64)


def _graph(pattern: sp.csr_array) -> sp.csr_array:
    entries = pattern.tocoo()
    off = entries.row != entries.col
    edges = (entries.row[off], entries.col[off])
    graph = sp.csr_array((np.ones(len(edges[0]), bool), edges), shape=pattern.shape)
    return sp.csr_array(graph + graph.T)


def _sum_of_squares(n: Array) -> Array:
    return n * (n + 1) * (2 * n + 1) / 6
