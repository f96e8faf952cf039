"""The distinct real numbers of a block, which are the rows of a `Program`.

A matrix has its upper triangle row by row, unscaled, so that data arrive without rounding. A
Hermitian one has that of its real part, and then the strict one of its imaginary part.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind


def length(block: Block) -> int:
    return block.order * (block.order + 1) // 2 if block.psd else block.size


def embedding(blocks: Iterable[Block]) -> sp.csr_array:
    """From coordinates to the flat vectors of a `Cone`. Its columns are orthogonal."""
    parts = [sp.csr_array((0, 0))]
    for block, run in itertools.groupby(blocks):
        parts.append(sp.kron(sp.eye_array(len(list(run))), _embedding(block), format="csr"))
    return sp.csr_array(sp.block_diag(parts, format="csr"))


def multiplicities(embedded: sp.csr_array) -> Array:
    """How often each coordinate counts in the trace inner product."""
    return np.bincount(embedded.indices, minlength=embedded.shape[1])


def triangle_index(order: int) -> Array:
    """The coordinate of each entry of a real symmetric matrix."""
    index, (i, j) = np.empty((order, order), dtype=np.int64), np.triu_indices(order)
    index[i, j] = index[j, i] = np.arange(len(i))
    return index


def _embedding(block: Block) -> sp.csr_array:
    n = block.order
    if not block.kind.is_matrix:
        return sp.eye_array(n, format="csr")
    flat, coordinate, value = np.arange(n * n), triangle_index(n).ravel(), np.ones(n * n)
    if block.kind is Kind.HERMITIAN:
        i, j = np.triu_indices(n, 1)
        imaginary = np.arange(n * n - len(i), n * n)
        flat = np.concatenate([flat, i * n + j, j * n + i])
        coordinate = np.concatenate([coordinate, imaginary, imaginary])
        value = np.concatenate([value, np.ones(len(i)), -np.ones(len(i))])
    return sp.csr_array((value, (flat, coordinate)), shape=(n * n, length(block)))
