"""The Schur matrix Mₖₗ = ⟨Aₖ, WAₗW⟩, from kernels that suit the constraints of each block.

A kernel adds its share to the upper triangle of M and may leave anything below it. Its `flops`
state the time that takes, in operations of a float64 matrix product.
"""

import itertools
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.linear import LinearMap

# What other work costs in those operations.
_CALL = 4e5  # a few array calls from Python
_STREAMED = 25  # a multiply-add of a sparse with a dense matrix, or a pass over an array
_SCATTERED = 250  # a multiply-add of two sparse matrices, or an indexed update
_TERM_PAIR = 160

_CHUNK = 100_000  # entries of a temporary array that stay in cache


class Kernel(Protocol):
    flops: float

    def add(self, W: Array, M: Array) -> None: ...


class Assembly:
    def __init__(self, cone: Cone, A: LinearMap) -> None:
        columns = sp.csc_array(A.matrix) if len(cone.runs) > 1 else A.matrix
        self._kernels = [_run_kernels(run.shape, columns[:, run.span]) for run in cone.runs]
        self.flops = sum(kernel.flops for run in self._kernels for _, kernel in run)

    def fill(self, weights: list[Array], M: Array) -> None:
        """Overwrite M, in its own precision, given W for each run."""
        M.fill(0)
        for W, kernels in zip(weights, self._kernels, strict=True):
            for block, kernel in kernels:
                kernel.add(W if block is None else W[block], M)


def _run_kernels(shape: tuple[int, ...], A: sp.sparray) -> list[tuple[int | None, Kernel]]:
    """Each kernel comes with the block of a stack that it treats, or None for the whole run."""
    if A.nnz == 0:
        return []
    if len(shape) == 1:
        return [(None, _Orthant(sp.csc_array(A)))]
    n = shape[-1]
    if len(shape) == 2:
        return [(None, kernel) for kernel in _block_kernels(n, sp.csr_array(A))]
    A = sp.csc_array(A)
    stack = _Stack(shape[0], n, A)
    if stack.flops < 60 * _CALL * shape[0]:
        return [(None, stack)]
    blocks = (sp.csr_array(A[:, b * n * n : (b + 1) * n * n]) for b in range(shape[0]))
    return [(b, kernel) for b, block in enumerate(blocks) for kernel in _block_kernels(n, block)]


def _block_kernels(n: int, A: sp.csr_array) -> list[Kernel]:
    """Split the constraints between the two kernels, at the least total cost."""
    owner, pivot, vectors = _terms(n, A)
    counts = np.bincount(owner, minlength=A.shape[0])
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    each = _CALL + 4.0 * n * n * counts[order] + _STREAMED * (n * n + A.nnz)
    by_products = np.concatenate([[0], np.cumsum(each + 2 * _SCATTERED * len(order))])
    left = len(owner) - np.concatenate([[0], np.cumsum(counts[order])])
    pair = _TERM_PAIR + min(2 * n, 2 * _STREAMED * vectors.nnz / max(len(owner), 1))
    by_terms = pair * left**2.0 / 2
    split = int(np.argmin(by_products + by_terms))
    # Terms would lose a full matrix of low rank, such as eeᵀ, to cancellation.
    split = max(split, int(np.count_nonzero(counts >= max(n - 1, 3))))
    heavy = np.sort(order[:split])
    light = np.flatnonzero(~np.isin(owner, heavy))
    kernels: list[Kernel] = []
    if len(heavy):
        kernels.append(_Products(n, A, heavy, by_products[split]))
    if len(light):
        kernels.append(_Terms(owner[light], pivot[light], vectors[light], by_terms[split]))
    return kernels


def _terms(n: int, A: sp.csr_array) -> tuple[Array, Array, sp.csr_array]:
    """Write each Aₖ as a short sum of eₚvᵀ + veₚᵀ. Return k, p and v of all terms, sorted by k."""
    entries = A.tocoo()
    start = entries.row.astype(np.int64) * n
    i, j = np.divmod(entries.col, n)
    lines, line, lengths = np.unique(start + i, return_inverse=True, return_counts=True)
    excess = lengths[line] - lengths[np.searchsorted(lines, start + j).clip(max=len(lines) - 1)]
    kept = (excess > 0) | ((excess == 0) & (i <= j))  # an entry joins the longer of its two lines
    used, term = np.unique(line[kept], return_inverse=True)
    values = np.where(i == j, entries.data / 2, entries.data)[kept]
    owner, pivot = np.divmod(lines[used], n)
    return owner, pivot, sp.csr_array((values, (term, j[kept])), shape=(len(used), n))


def _cheapest_form(matrix: sp.sparray) -> sp.sparray | Array:
    """The matrix as it multiplies dense ones fastest."""
    rows, columns = matrix.shape
    return matrix.toarray() if _STREAMED * matrix.nnz > 2 * rows * columns else matrix


class _Terms:
    """⟨eₚvᵀ + veₚᵀ, W(e_q uᵀ + u e_qᵀ)W⟩ = 2(W_pq·vᵀWu + (Wu)ₚ(Wv)_q), for all pairs of terms."""

    def __init__(self, owner: Array, pivot: Array, vectors: sp.csr_array, flops: float) -> None:
        self.flops = flops
        self._rows = np.unique(owner)
        span = np.arange(self._rows[0], self._rows[-1] + 1)
        if len(span) < 1.5 * len(self._rows):
            # Zero terms fill the holes, so that the kernel writes to M through slices.
            holes = np.setdiff1d(span, self._rows, assume_unique=True)
            owner, self._rows = np.concatenate([owner, holes]), span
            order = np.argsort(owner, kind="stable")
            owner, pivot = owner[order], np.concatenate([pivot, 0 * holes])[order]
            vectors = sp.vstack([vectors, sp.csr_array((len(holes), vectors.shape[1]))])[order]
        self._pivot, self._vectors = pivot, vectors
        self._starts = np.append(np.searchsorted(owner, self._rows), len(owner))

    def add(self, W: Array, M: Array) -> None:
        rows = self._rows
        if rows[-1] - rows[0] < len(rows):
            self._add(W, M[rows[0] : rows[-1] + 1, rows[0] : rows[-1] + 1])
        else:
            local = np.zeros((len(rows), len(rows)), M.dtype)
            self._add(W, local)
            M[np.ix_(rows, rows)] += local

    def _add(self, W: Array, M: Array) -> None:
        pivot = self._pivot
        images = (self._vectors @ W).astype(M.dtype, copy=False)
        transposed = np.ascontiguousarray(images.T)
        columns = (2 * W).astype(M.dtype, copy=False).take(pivot, axis=1)
        doubled = 2 * images
        for rows, terms, vectors, sums in self._chunks:
            later = slice(terms.start, None)
            vectors = vectors.astype(M.dtype, copy=False)
            pairs = columns[pivot[terms], later]
            if isinstance(vectors, np.ndarray):
                pairs *= vectors @ transposed[:, later]
            else:
                pairs *= (vectors @ transposed)[:, later]
            crossed = transposed[pivot[terms], later]
            crossed *= doubled[terms].take(pivot[later], axis=1, mode="clip")
            pairs += crossed
            if sums is not None:
                pairs = (sums[1] @ (sums[0] @ pairs).T).T
            M[rows, rows.start :] += pairs

    @cached_property
    def _chunks(self) -> list[tuple[slice, slice, sp.csr_array | Array, list[sp.sparray] | None]]:
        """Constraints, their terms and vectors, and what sums terms to rows and to columns."""
        starts, count = self._starts, len(self._pivot)
        marks = np.searchsorted(starts, np.arange(0, count, max(_CHUNK // count, 32)))
        cuts = np.unique(np.append(marks, len(self._rows)))
        chunks = []
        for first, last in itertools.pairwise(cuts):
            terms, sums = slice(starts[first], starts[last]), None
            if count - terms.start > len(self._rows) - first:
                sums = [_summation(starts[first : last + 1]), _summation(starts[first:])]
            chunks.append((slice(first, last), terms, _cheapest_form(self._vectors[terms]), sums))
        return chunks


def _summation(starts: Array) -> sp.csr_array:
    count = starts[-1] - starts[0]
    return sp.csr_array((np.ones(count, np.float32), np.arange(count), starts - starts[0]))


class _Products:
    """Whole rows of M from WAₖW, multiplying only the nonzero rows of Aₖ."""

    def __init__(self, n: int, A: sp.csr_array, heavy: Array, flops: float) -> None:
        self.flops = flops
        self._n, self._A, self._heavy = n, A, heavy
        self._rows = np.flatnonzero(np.diff(A.indptr))
        self._light = ~np.isin(self._rows, heavy)

    def add(self, W: Array, M: Array) -> None:
        support, compact = self._upper
        size = max(20 * _CHUNK // len(support), 1)
        for first in range(0, len(self._heavy), size):
            heavy = self._heavy[first : first + size]
            images = np.empty((len(heavy), len(support)))
            for image, (lines, part) in zip(images, self._parts[first:], strict=False):
                (W[lines].T @ (part @ W)).take(support, out=image, mode="clip")
            products = compact @ images.T
            M[np.ix_(heavy, self._rows)] += products.T
            M[np.ix_(self._rows[self._light], heavy)] += products[self._light]

    @cached_property
    def _upper(self) -> tuple[Array, sp.csr_array | Array]:
        """The positions that any constraint has, and the constraints on those alone."""
        A = LinearMap(self._A[self._rows])
        return A.support, _cheapest_form(A.compact)

    @cached_property
    def _parts(self) -> list[tuple[Array, sp.csr_array | Array]]:
        A, n, parts = self._A, self._n, []
        for k in self._heavy:
            entries = slice(A.indptr[k], A.indptr[k + 1])
            i, j = np.divmod(A.indices[entries], n)
            lines, starts = np.unique(i, return_index=True)
            part = sp.csr_array((A.data[entries], j, np.append(starts, len(j))), (len(lines), n))
            parts.append((lines, part.toarray() if n < 50 else _cheapest_form(part)))
        return parts


class _Stack:
    """B·diag(W₁⊛W₁, W₂⊛W₂, …)·Bᵀ for many small blocks, B holding the upper triangles of A."""

    def __init__(self, count: int, n: int, A: sp.csc_array) -> None:
        self._i, self._j = np.triu_indices(n)
        size = len(self._i)
        positions = np.add.outer(np.arange(count) * n * n, self._i * n + self._j).ravel()
        weights = np.tile(np.where(self._i == self._j, 0.5**0.5, 2**0.5), count)
        self._transposed = sp.csr_array((A[:, positions] * weights).T)
        self._matrix = sp.csr_array(self._transposed.T)
        entries = np.diff(self._transposed.indptr[::size]).astype(float)
        meeting = np.minimum(entries, A.shape[0])
        self.flops = _SCATTERED * float(np.sum(size**2 / 2 + entries * (size + meeting)))

    def add(self, W: Array, M: Array) -> None:
        i, j, count = self._i, self._j, len(W)
        left, right = W[:, :, i], W[:, :, j]
        blocks = left[:, i] * right[:, j] + left[:, j] * right[:, i]
        kronecker = sp.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
        M += (self._matrix @ kronecker @ self._transposed).toarray()


class _Orthant:
    """A·diag(w²)·Aᵀ, with the few long columns of A multiplied as a dense matrix."""

    def __init__(self, A: sp.csc_array) -> None:
        m, lengths = A.shape[0], np.diff(A.indptr).astype(float)
        self._long = _SCATTERED * lengths**2 > m * m
        self._dense = A[:, self._long].toarray()
        self._sparse = sp.csr_array(A[:, ~self._long])
        self._transposed = sp.csr_array(self._sparse.T)
        self.flops = float(np.minimum(_SCATTERED * lengths**2, m * m).sum())

    def add(self, W: Array, M: Array) -> None:
        if self._dense.size:
            weighted = self._dense * W[self._long]
            M += weighted @ weighted.T
        if self._sparse.nnz:
            weighted = self._sparse.copy()
            weighted.data *= np.square(W[~self._long])[weighted.indices]
            product = (weighted @ self._transposed).tocoo()
            M[product.row, product.col] += product.data
