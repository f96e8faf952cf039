"""Systems with the Gram matrix AAᵀ + shift of a sparse matrix."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg

from bench_qsdp.linalg.arrays import Array, Operator

# Keeps the factorisation alive when rows are dependent. For a consistent right-hand side, the
# error that it leaves in Aᵀy is of this relative size.
_RIDGE = 1e-12
_ROUNDING = 1e-14  # rows whose cosine is below this are orthogonal
_DENSE_FILL = 0.1


def gram_solver(matrix: sp.csr_array, shift: float | Array = 0.0) -> Operator:
    """Factor AAᵀ + diag(shift) once, and return the function that solves with it."""
    rows = matrix.shape[0]
    dense = matrix.toarray() if matrix.nnz > _DENSE_FILL * rows * matrix.shape[1] else None
    gram = sp.csr_array(matrix @ matrix.T if dense is None else dense @ dense.T)
    del dense
    own_diagonal = gram.diagonal()
    lengths = np.sqrt(own_diagonal)
    rounding = _ROUNDING * lengths[gram.indices] * np.repeat(lengths, np.diff(gram.indptr))
    gram.data[np.abs(gram.data) < rounding] = 0
    gram.eliminate_zeros()
    diagonal = own_diagonal + shift
    if gram.nnz == np.count_nonzero(own_diagonal):
        inverse = np.divide(1, diagonal, out=np.zeros(rows), where=diagonal > 0)
        return lambda rhs: inverse * rhs
    regular = gram + sp.diags_array(shift + np.where(diagonal > 0, _RIDGE * diagonal, 1))
    if gram.nnz > _DENSE_FILL * rows**2:
        factor = scipy.linalg.cho_factor(regular.toarray(), check_finite=False)
        return lambda rhs: scipy.linalg.cho_solve(factor, rhs, check_finite=False)
    factors = scipy.sparse.linalg.splu(
        sp.csc_array(regular),
        permc_spec="COLAMD" if _has_dense_row(gram) else "MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    solve: Operator = factors.solve
    return solve


def _has_dense_row(gram: sp.csr_array) -> bool:
    """Minimum degree takes quadratic time on such a row, whereas COLAMD sets it aside."""
    return bool(np.diff(gram.indptr).max() > 10 * np.sqrt(gram.shape[0]))
