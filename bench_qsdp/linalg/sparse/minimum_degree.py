"""An approximate minimum degree order (Amestoy, Davis and Duff) for a union of cliques.

It works on the cliques themselves, so a large one costs its size and not the square of that.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.sparse.quotient_graph import Lists, eliminate
from bench_qsdp.linalg.arrays import Array


def minimum_degree(cliques: sp.csr_array, sizes: Array) -> Array:
    """For vertices of these sizes, with a row of ones for the cliques that each lies in."""
    crowded = np.diff(cliques.indptr) > 10 * np.sqrt(cliques.shape[1]) + 10  # quadratic time
    kept = np.flatnonzero(~crowded)
    cliques, sizes, n = cliques[kept], sizes[kept].astype(np.int64), len(kept)
    weights, total = cliques.T @ sizes, int(sizes.sum())
    degrees = np.minimum(cliques @ weights - np.diff(cliques.indptr) * sizes, total)
    weights = np.pad(weights.astype(np.int64), (0, n))
    members = _lists(sp.csc_array(cliques), n, cliques.nnz + n)
    links, order = np.tile(np.arange(n + total + 1), (2, 1)), np.empty(n, np.int64)
    marks = np.full((3, len(weights)), -1)
    lists = _lists(cliques, 0, 0)
    eliminate(lists, members, sizes, weights, degrees.astype(np.int64), links, marks, order)
    return np.append(kept[order], np.flatnonzero(crowded))


def _lists(matrix: sp.sparray, spare_lists: int, spare_items: int) -> Lists:
    parts = matrix.indptr[:-1], np.diff(matrix.indptr), matrix.indices
    spare = spare_lists, spare_lists, spare_items
    return Lists(*(np.pad(a.astype(np.int64), (0, k)) for a, k in zip(parts, spare, strict=True)))
