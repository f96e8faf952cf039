"""The products with R that one L-BFGS step needs, on sparse data and on dense data."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.solvers.papers.sdplr.constraints import Constraints

# Shares of nonzero entries. From the first, a dense product is the faster. From the second, which
# is the switch of SDPLR 1.03, so is forming RRᵀ and S whole.
_DENSE_PRODUCT, _DENSE_THROUGHOUT = 0.08, 0.75


def _is_dense(matrix: sp.csr_array) -> bool:
    return bool(matrix.nnz > _DENSE_PRODUCT * matrix.shape[0] ** 2)


class SparseProducts:
    """Only the entries of RRᵀ that a constraint reads are formed, and CR is updated."""

    def __init__(self, cost: SparsePlusConstant, rows: Constraints) -> None:
        self._map, order = rows.map, cost.sparse.shape[0]
        self._times_cost = cost(np.eye(order)).dot if _is_dense(cost.sparse) else cost

    def start(self, R: Array) -> Array:
        """𝒜(RRᵀ)."""
        self._cost_image = self._times_cost(R)
        return self._map(R, R)

    def along(self, R: Array, D: Array) -> tuple[Array, Array, float]:
        """𝒜(RDᵀ + DRᵀ), 𝒜(DDᵀ) and ⟨C, DDᵀ⟩."""
        self._cost_change = self._times_cost(D)
        linear = self._map(np.hstack([R, D]), np.hstack([D, R]))
        return linear, self._map(D, D), inner(self._cost_change, D)

    def moved(self, step: float) -> None:
        self._cost_image += step * self._cost_change

    def times_slack(self, y: Array, R: Array, out: Array) -> None:
        """(C − 𝒜*y)R."""
        adjoint = self._map.adjoint(y)
        product = (adjoint.toarray() if _is_dense(adjoint) else adjoint) @ R
        np.subtract(self._cost_image, product, out=out)


class DenseProducts:
    """The same for one block whose entries are nearly all constrained: three matrix products."""

    def __init__(self, cost: SparsePlusConstant, rows: Constraints) -> None:
        self._cost, self._matrix = cost(np.eye(cost.sparse.shape[0])), rows.stacked.matrix

    def start(self, R: Array) -> Array:
        return np.asarray(self._matrix @ (R @ R.T).ravel())

    def along(self, R: Array, D: Array) -> tuple[Array, Array, float]:
        square = D @ D.T
        linear = 2 * (self._matrix @ (R @ D.T).ravel())  # the rows are symmetric
        return linear, self._matrix @ square.ravel(), inner(self._cost, square)

    def moved(self, step: float) -> None:
        """Nothing is kept between steps."""

    def times_slack(self, y: Array, R: Array, out: Array) -> None:
        slack = (self._matrix.T @ y).reshape(self._cost.shape)
        np.matmul(np.subtract(self._cost, slack, out=slack), R, out=out)


def products_for(cost: SparsePlusConstant, rows: Constraints) -> SparseProducts | DenseProducts:
    entries, stored = cost.sparse.shape[0] ** 2, rows.stacked.matrix.shape[1]
    dense = stored == entries and len(rows.stacked.support) >= _DENSE_THROUGHOUT * entries
    return DenseProducts(cost, rows) if dense else SparseProducts(cost, rows)
