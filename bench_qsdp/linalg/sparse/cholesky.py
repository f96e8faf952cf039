"""Sparse LDLᵀ factorisations without pivoting, whose cost is known before they are made."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.sparse.panels import (
    Panels,
    add_entries,
    add_squares,
    factor,
    substitute,
)
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.supernodes import Supernodes


class Elimination:
    """A fill-reducing order for a symmetric pattern, with the cost of a factorisation in it.

    Counting stops once the fill passes `most_fill`, and both figures are then infinite. With
    `groups`, a label for each row, the pattern is that between groups, whose order may be given.
    """

    def __init__(
        self,
        pattern: sp.csr_array,
        most_fill: float = np.inf,
        groups: Array | None = None,
        group_order: Array | None = None,
    ) -> None:
        sizes = np.ones(pattern.shape[0], int) if groups is None else np.bincount(groups)
        self._supernodes = found = Supernodes(pattern, sizes, most_fill, group_order)
        self.order = self.group_order = found.order
        self.fill, self.flops = found.fill, found.flops
        if groups is not None:
            self.order = np.argsort(np.argsort(found.order)[groups], kind="stable")

    def factor(self, matrix: sp.csr_array) -> "Ldl":
        """Of a symmetric matrix with no entries beyond the pattern and the diagonal.

        Raises `LinAlgError` at a zero pivot.
        """
        found = self._factor(matrix, 0.0, -np.inf)
        if found is None:
            raise np.linalg.LinAlgError("a pivot is zero")
        return found

    def definite(self, matrix: sp.csr_array, shifts: Array | float = 0.0) -> "Ldl | None":
        """The factor of the matrix with `shifts` added to its diagonal, if that is definite."""
        return self._factor(matrix, shifts, 0.0)

    def _factor(self, matrix: sp.csr_array, shifts: Array | float, least: float) -> "Ldl | None":
        if self.fill == np.inf:
            raise np.linalg.LinAlgError("the factor has more entries than were allowed")
        panels, rank, entries = self._supernodes.panels, np.argsort(self.order), matrix.tocoo()
        values = np.zeros(panels.offset[-1])
        add_entries(panels, values, rank[entries.row], rank[entries.col], entries.data * 1.0)
        values[panels.diagonal()[rank]] += shifts
        pivots = factor(panels, values, np.full(len(rank), least))
        return None if pivots is None else Ldl(panels, values, pivots, self.order)


class Ldl:
    """M[order][:, order] = L·Diag(pivots)·Lᵀ. M is positive definite if all pivots are positive."""

    def __init__(self, panels: Panels, values: Array, pivots: Array, order: Array) -> None:
        self._panels, self._values, self.pivots, self.order = panels, values, pivots, order

    def solve(self, rhs: Array) -> Array:
        if rhs.ndim == 2:
            solved = np.empty(rhs.shape)
            for j, column in enumerate(rhs.T):
                solved[:, j] = self.solve(column)
            return solved
        x = rhs[self.order].astype(float, copy=False)
        substitute(self._panels, self._values, x, transposed=False)
        x /= self.pivots
        substitute(self._panels, self._values, x, transposed=True)
        solution = np.empty_like(x)
        solution[self.order] = x
        return solution

    def lower(self) -> sp.csc_array:
        """L, with its unit diagonal."""
        p, n = self._panels, len(self.order)
        skipped = np.arange(n) - p.first[p.owner]
        lengths = p.height[p.owner] - skipped
        starts = np.append(0, np.cumsum(lengths))
        within = np.arange(starts[-1]) - np.repeat(starts[:-1], lengths)
        values = self._values[np.repeat(p.diagonal(), lengths) + within]
        values[starts[:-1]] = 1
        rows = p.rows[np.repeat(p.start[p.owner] + skipped, lengths) + within]
        L = sp.csc_array((values, rows, starts), shape=(n, n))
        L.eliminate_zeros()
        return L

    def growth(self) -> float:
        """The largest entry of |L||D||Lᵀ|, which the rounding errors are proportional to."""
        sums = np.abs(self.pivots)
        add_squares(self._panels, self._values, self.pivots, sums)
        return float(sums.max())
