"""Which entries of the Schur matrix are stored, and in which order it is eliminated."""

import math
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.sparse.panels import Panels
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.supernodes import Supernodes
from bench_qsdp.solvers.interior.ipm.costs import SCATTERED, STREAMED, cholesky_flops
from bench_qsdp.solvers.interior.ipm.schur_matrix.caps import Caps

_SMALLEST_SPARSE = 150
_NEARLY_ALL = 0.85  # of the constraints in one clique, or of the dense factorisation's time
_SHORTEST_APART, _MOST_APART = 100, 300
_PER_ROW = 8e3  # what a row of a sparse factor costs beside its arithmetic


class Pattern:
    """Each column of `blocks` or of `columns` makes a clique of the constraints in it.

    The columns marked `apart` would fill the matrix, so they update its factors instead.
    The constraints that are `caps` have been taken out before.
    """

    def __init__(
        self, blocks: sp.csc_array, columns: sp.csc_array, most_entries: float, caps: Caps | None
    ) -> None:
        self.caps = caps
        m = self._m = columns.shape[0]
        self.order, self.apart = np.arange(m), np.zeros(columns.shape[1], bool)
        self.entries, self.flops = m * (m + 1) / 2, cholesky_flops(m) + 6 * STREAMED * m * m
        self._supernodes: Supernodes | None = None
        if m >= _SMALLEST_SPARSE:
            self._try_sparse(blocks, columns, min(most_entries, _NEARLY_ALL * self.entries))

    @property
    def is_dense(self) -> bool:
        return self._supernodes is None

    @cached_property
    def panels(self) -> Panels:
        return Panels.dense(self._m) if self._supernodes is None else self._supernodes.panels

    def _try_sparse(self, blocks: sp.csc_array, columns: sp.csc_array, most: float) -> None:
        m, apart = self._m, _long_columns(columns)
        cliques = sp.hstack([blocks, columns[:, ~apart]], format="csc")
        cliques.data = np.ones(cliques.nnz)
        if np.diff(cliques.indptr).max(initial=0) > min(_NEARLY_ALL * m, math.sqrt(2 * most)):
            return
        # Constraints that lie in the same cliques make one vertex of a much smaller graph.
        hashes = cliques @ np.random.default_rng(0).random(cliques.shape[1])
        hashes = np.where(hashes > 0, hashes, -1 - np.arange(m))
        _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
        group = np.argsort(np.argsort(first))[group]
        merged = sp.csr_array((np.ones(m), (group, np.arange(m)))) @ cliques
        merged = sp.csr_array(merged.sign())
        found = Supernodes.of_cliques(merged, np.bincount(group), most)
        count = np.count_nonzero(apart)
        flops = 1.15 * found.flops + 2 * SCATTERED * found.fill + _PER_ROW * m
        if count:
            flops += count * STREAMED * (2 * found.fill + (40 + 3 * count) * m)
        if flops < _NEARLY_ALL * self.flops:
            self.order = np.argsort(np.argsort(found.order)[group], kind="stable")
            self.entries, self.flops = found.fill + 2 * count * m, flops
            self._supernodes, self.apart = found, apart


def _long_columns(columns: sp.csc_array) -> Array:
    """The k longest, if k updates cost less than the clique of any one of them."""
    lengths = np.diff(columns.indptr).astype(float)
    longest = np.append(np.sort(lengths)[::-1], 0)[: _MOST_APART + 1]
    counts = np.arange(1, len(longest))
    pays = longest[:-1] ** 3 > 10 * STREAMED * columns.shape[0] * counts**2
    pays &= (longest[:-1] >= _SHORTEST_APART) & (longest[:-1] > longest[1:])
    return np.asarray(lengths >= longest[:-1][pays].min(initial=np.inf))
