"""Small principal submatrices that the equalities determine, and that are singular.

A sensor with exact distances to enough anchors gives one (Krislock and Wolkowicz, 2010). For each
null vector v, the matrix vvᵀ is a combination of the rows, and ⟨vvᵀ, X⟩ = 0.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array

_SMALLEST_ORDER, _LARGEST_ORDER = 3, 6
_MOST_OVERLAPS = 2e7
_INDEPENDENT, _SINGULAR = 1e-4, 1e-13  # shares of the largest singular value and eigenvalue


def ray_of_submatrices(A: sp.csr_array, b: Array, n: int) -> Array | None:
    """A y with −A*y ⪰ 0 and ⟨b, y⟩ = 0, for rows of unit length on one block of order n."""
    ray = np.zeros(len(b))
    for lines, rows in _candidates(A, n):
        order = len(lines)
        system = A[rows][:, (lines[:, None] * n + lines).ravel()].toarray()
        inverse, _, rank, _ = np.linalg.lstsq(system, np.eye(len(rows)), rcond=_INDEPENDENT)
        if rank < order * (order + 1) // 2:
            continue
        values, vectors = np.linalg.eigh((inverse @ b[rows]).reshape(order, order))
        null = vectors[:, np.abs(values) < _SINGULAR * values[-1]]
        ray[rows] -= (null @ null.T).ravel() @ inverse
    return ray if ray.any() else None


def _candidates(A: sp.csr_array, n: int) -> list[tuple[Array, Array]]:
    """The lines that some row reads, with the rows that read no others, if there are enough."""
    if np.diff(A.indptr).max() < _SMALLEST_ORDER:
        return []
    reads = sp.csr_array((np.ones(A.nnz), A.indices // n, A.indptr.copy()), (A.shape[0], n))
    reads.sum_duplicates()
    reads.data[:] = 1
    orders = np.diff(reads.indptr)
    keys = reads @ np.random.default_rng(0).random(n)
    small = np.flatnonzero((orders >= _SMALLEST_ORDER) & (orders <= _LARGEST_ORDER))
    distinct = small[np.unique(keys[small], return_index=True)[1]]
    sets = reads[distinct]
    if sets.sum(axis=0) @ reads.sum(axis=0) > _MOST_OVERLAPS:
        return []
    within = sp.csr_array(sets @ reads.T)
    within.data *= within.data == orders[within.indices]
    within.eliminate_zeros()
    enough = 2 * np.diff(within.indptr) >= orders[distinct] * (orders[distinct] + 1)
    return [(sets[[k]].indices.astype(int), within[[k]].indices) for k in np.flatnonzero(enough)]
