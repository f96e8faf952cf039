"""Systems with AAᵀ for large sparse A, some of whose columns would fill it.

With A = [L, H], the system is the Schur complement of −I in [[LLᵀ, H], [Hᵀ, −I]]. That matrix has a
stable LDLᵀ factorisation in any order as long as LLᵀ is safely definite on the rows that H touches.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.cholesky import Elimination
from bench_qsdp.linalg.sparse.gram import gram_solver

SMALLEST_SPARSE_ORDER = 600
_HEAVY = 6  # entries in a column
_OWN_SHARE = 1e-4  # of a row's squared length, in columns that no other row has
_RIDGE = 1e-12
_FEW_ROWS = 20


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
        L, H = matrix[:, ~heavy], matrix[:, heavy]
        self._lifted = np.flatnonzero(weak & (np.diff(H.indptr) > 0))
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
        undo: Array = (
            columns @ np.linalg.pinv(core, rtol=0, hermitian=False) if len(lifts) else columns
        )
        return undo
