"""S = C − A*y + rI as one sparse matrix, with the blocks along its diagonal."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.schur.sparse_rows import schur
from bench_qsdp.kernels.sparse.inverse import invert
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.linalg.sparse.cholesky import Elimination, Ldl
from bench_qsdp.model.cone import join
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.rows import coordinates, row_spans


class Slack:
    """A matrix on the pattern is the vector of its entries. Z = S⁻¹ is in the factor's order."""

    def __init__(self, problem: ConicProblem, most_fill: float = math.inf) -> None:
        cone, cost, A, n = problem.cone, problem.sparse_cost, problem.A, problem.n
        self.problem = problem
        self._position = np.unique(np.concatenate([cost.position, A.support, cone.diagonal]))
        rows, columns = coordinates(cone, self._position)
        self._pattern = columns, np.searchsorted(rows, np.arange(n + 1))
        self.identity, self.cost = 1.0 * (rows == columns), np.zeros(len(rows))
        self.cost[np.searchsorted(self._position, cost.position)] = cost.value
        places = np.searchsorted(self._position, A.matrix.indices)
        self.A = sp.csr_array((A.matrix.data, places, A.matrix.indptr), (A.count, len(rows)))
        self.elimination = Elimination(self._matrix(np.ones(len(rows))), most_fill)
        self._rank = np.argsort(self.elimination.order)
        self._rows, self._columns = self._rank[rows], self._rank[columns]
        weights = sp.diags_array((rows < columns) + self.identity / 2)
        self._triangle = sp.csr_array(self.A @ weights)
        self._triangle.eliminate_zeros()

    def at(self, y: Array, r: float) -> Array:
        entries: Array = self.cost - self.A.T @ y + r * self.identity
        return entries

    def factor(self, entries: Array) -> Ldl | None:
        """None unless the matrix is positive definite."""
        try:
            found = self.elimination.factor(self._matrix(entries))
        except np.linalg.LinAlgError:
            return None
        return found if found.pivots.min() > 0 else None

    def invert(self, factor: Ldl, Z: Array) -> None:
        L = factor.lower()
        invert(L.indptr, L.indices, L.data, factor.pivots, Z)

    def image(self, Z: Array) -> Array:
        """A(Z)."""
        image: Array = self.A @ Z[self._rows, self._columns]
        return image

    def schur(self, Z: Array) -> Array:
        """The lower triangle of the matrix of y ↦ A(Z(A*y)Z)."""
        rows, M = self._triangle, np.zeros((self.problem.m,) * 2)
        i, j = (side[rows.indices].astype(np.uint32) for side in (self._rows, self._columns))
        schur(rows.indptr, i, j, rows.data, Z, M)
        return M

    def image_of_square(self, Z: Array) -> Array:
        """A(Z²)."""
        used = np.unique(self._triangle.indices)
        entries = np.zeros(len(self._rows))
        entries[used] = [
            Z[i] @ Z[j] for i, j in zip(self._rows[used], self._columns[used], strict=True)
        ]
        image: Array = 2 * (self._triangle @ entries)
        return image

    def sandwiched(self, Z: Array, entries: Array) -> Array:
        """The flat point ZBZ."""
        middle = sp.csr_array((entries, (self._rows, self._columns)), Z.shape)
        parts, cone = [], self.problem.cone
        for block, span in zip(cone.blocks, row_spans(cone), strict=True):
            own = self._rank[span]
            if block.psd:
                side = Z[np.ix_(own, own)]
                parts.append(symmetric_part(side @ (middle[own][:, own] @ side)))
            else:
                parts.append(Z[own, own] ** 2 * middle.diagonal()[own])
        return join(parts)

    def _matrix(self, entries: Array) -> sp.csr_array:
        return sp.csr_array((entries, *self._pattern), shape=(self.problem.n,) * 2)
