"""Systems with AAᵀ for large sparse A, some of whose columns would fill it.

With A = [L, H], the system is the Schur complement of −I in [[LLᵀ, H], [Hᵀ, −I]]. That matrix has a
stable LDLᵀ factorisation in any order as long as LLᵀ is safely definite on the rows that H touches.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.cholesky import Elimination
from bench_qsdp.linalg.sparse.gram import gram_solver

SMALLEST_SPARSE_ORDER = 600
_HEAVY = 6  # entries in a column
_OWN_SHARE = 1e-4  # of a row's squared length, in columns that no other row has
_RIDGE, _DEPENDENT = 1e-12, 1e-10
_FEW_ROWS = 20
# Columns with so many entries, or with this share of the rows, are set aside even from weak rows,
# if they make this many times the others' entries in AAᵀ and the rest leaves so few rows dependent.
_LONG, _DENSE, _DOMINANT, _MOST_DEPENDENT = 50, 0.2, 4, 100


class SparseGram:
    """Callable like the result of `gram_solver`. `fill` is the entries that a solve reads."""

    def __init__(self, matrix: sp.csr_array) -> None:
        rows = self._rows = matrix.shape[0]
        counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
        self.fill, self._extra = float(min(counts @ (counts - 1), rows**2 / 2) + rows), 0
        if rows < SMALLEST_SPARSE_ORDER or counts.max(initial=0) <= 1:
            self._solve = gram_solver(matrix)
            return
        squares = matrix.power(2)
        lengths = squares.sum(axis=1)
        weak = squares @ (counts == 1) < _OWN_SHARE * lengths
        # The weak rows keep their share of a heavy column in LLᵀ unless there are none.
        heavy = (counts >= _HEAVY) & (squares.T @ weak == 0 if weak.sum() > _FEW_ROWS else True)
        if np.count_nonzero(heavy) > rows:  # the border would be larger than the system
            self._solve = gram_solver(matrix)
            return
        weak &= squares @ heavy > 0
        heavy, weak = _long_columns(matrix, counts * ~heavy, heavy, lengths) or (heavy, weak)
        L, H, self._lifted = matrix[:, ~heavy], matrix[:, heavy], np.flatnonzero(weak)
        diagonal = np.where(lengths > 0, _RIDGE * lengths, 1)
        diagonal[self._lifted] += lengths[self._lifted]
        self._extra = H.shape[1]
        corner = -sp.eye_array(self._extra)
        system = sp.block_array(
            [[L @ L.T + sp.diags_array(diagonal), H], [H.T, corner]], format="csr"
        )
        elimination = Elimination(system)
        self.fill, self._solve = elimination.fill, elimination.factor(system).solve
        self._undo = self._correction(lengths[self._lifted])

    def __call__(self, rhs: Array) -> Array:
        if not self._extra:
            return self._solve(rhs)
        y = self._bordered(rhs)
        return y + self._undo @ y[self._lifted] if len(self._lifted) else y

    def _bordered(self, rhs: Array) -> Array:
        return self._solve(np.concatenate([rhs, np.zeros(self._extra)]))[: self._rows]

    def _correction(self, lifts: Array) -> Array:
        """Woodbury's formula takes the lifts of the few weak rows off again."""
        columns = np.zeros((self._rows, len(lifts)))
        for index, row in enumerate(self._lifted):
            columns[row, index] = lifts[index]
            columns[:, index] = self._bordered(columns[:, index])
        core = np.eye(len(lifts)) - columns[self._lifted]
        # A row that depends on others keeps its lift, which does a consistent system no harm.
        undo: Array = (
            columns @ scipy.linalg.pinv(core, atol=_DEPENDENT, rtol=0) if len(lifts) else columns
        )
        return undo


def _long_columns(
    matrix: sp.csr_array, counts: Array, heavy: Array, lengths: Array
) -> tuple[Array, Array] | None:
    """More heavy columns, and the rows that the pivots of LLᵀ show to be dependent without them."""
    rows, products = matrix.shape[0], np.square(counts, dtype=float)
    for long in (counts >= _LONG, counts >= _DENSE * rows):
        fills = products[long].sum() > _DOMINANT * products[~long].sum() + _LONG * rows
        if fills and np.count_nonzero(long) < _DENSE * rows:
            L = matrix[:, ~(heavy | long)]
            gram = sp.csr_array(
                L @ L.T + sp.diags_array(np.where(lengths > 0, _RIDGE * lengths, 1))
            )
            factor = Elimination(gram).factor(gram)
            weak = factor.pivots[np.argsort(factor.order)] < _OWN_SHARE * lengths
            if np.count_nonzero(weak) <= _MOST_DEPENDENT:
                return heavy | long, weak
    return None
