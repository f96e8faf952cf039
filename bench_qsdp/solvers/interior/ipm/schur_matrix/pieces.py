"""The entries of the constraints, sorted into pieces: the part of one Aₖ in one block."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.schur.terms import Entries
from bench_qsdp.linalg.arrays import Array


def entries_by_piece(
    A: sp.csr_array, starts: Array, orders: Array, hermitian: bool, keys: Array | None = None
) -> tuple[Array, Entries]:
    """For blocks at these flat positions. A piece's key is its block times m, plus its k."""
    owner, block, local = located(A, starts, orders)
    value, n = A.data[local >= 0], orders[block]
    row, column = np.divmod(local[local >= 0], n)
    if hermitian:
        there, back = starts[block] + row * n + column, starts[block] + column * n + row
        halves = np.concatenate([value * (0.5 + 0.5j), value * (0.5 - 0.5j)])
        A = sp.csr_array((halves, (np.tile(owner, 2), np.append(there, back))), shape=A.shape)
        return entries_by_piece(A, starts, orders, False, keys)
    ranked = np.argsort(block, kind="stable")
    key = (block * A.shape[0] + owner)[ranked]
    keys = key[np.diff(key, prepend=-1) > 0] if keys is None else keys
    start = np.append(np.searchsorted(key, keys), len(key))
    return keys, Entries(start, row[ranked], column[ranked], value[ranked])


def located(A: sp.csr_array, starts: Array, orders: Array) -> tuple[Array, Array, Array]:
    """The k and the block of the entries within these blocks, and every entry's position in its
    block, which is negative for the others.
    """
    owner = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    block = np.maximum(np.searchsorted(starts, A.indices, side="right") - 1, 0)
    local = A.indices - starts[block]
    local[local >= np.square(orders)[block]] = -1
    return owner[local >= 0], block[local >= 0], local
