"""Preconditioners for RJR* + D: its diagonal, or that and the leading eigenvectors' exact share.

With k eigenvectors pₐ of the largest real block, that share is GMGᵀ. Row r of G holds the vectors
Rᵣpₐ, and M has the blocks 2P·Diag(Ωₐ)·Pᵀ. Woodbury's formula leaves a matrix of order nk, and is
exact where X has rank k.
"""

import contextlib
import math
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, Operator
from bench_qsdp.linalg.machine.memory import usable_memory
from bench_qsdp.linalg.projections.psd import PsdProjection
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import ConeProjection
from bench_qsdp.solvers.own.newton_alm.terms import Terms
from bench_qsdp.solvers.own.splitting.costs import step_flops

_LARGEST_ORDER, _BYTES_PER_ENTRY = 4000, 64  # of Woodbury's matrix, with room to spare
# A part of a high rank only makes CG dearer, but a matrix of a small order can take all of it.
_LOW_RANK, _ANY_RANK = 0.25, 1500
_LEAST_OMEGA = 1e-10
_DENSE_LINES = 0.1  # of the block's, from which on a row of G is dense
_LARGEST_SANDWICH = 1500


class Preconditioner:
    """k starts at 0, and doubles whenever CG has cost more than the next factorisation would."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._squares = terms, terms.sparse.matrix.power(2)
        runs = terms.problem.cone.runs
        alone = [k for k, r in enumerate(runs) if r.kind is Kind.SEMIDEFINITE and len(r.shape) == 2]
        self._index = max(alone, key=lambda k: runs[k].shape[0], default=-1)
        self._n = runs[self._index].shape[0] if alone else 0
        self._order = min(_LARGEST_ORDER, math.sqrt(min(usable_memory(), 1e12) / _BYTES_PER_ENTRY))
        self._product_flops = step_flops(terms.problem, terms.sparse.matrix.nnz)[1] / 2
        self._low_rank = max(_LOW_RANK * self._n, _ANY_RANK / max(self._n, 1))
        self._wanted = self._most = self.vectors = 0

    @cached_property
    def _tangents(self) -> "_Tangents":
        return _Tangents(self._terms, self._index)

    def at(self, projection: ConeProjection, added: Array, diagonal: Array) -> Operator:
        """For the projection's Jacobian plus Diag(added), and D = Diag(diagonal)."""
        jacobian, block = projection.jacobian_diagonal() + added, projection.parts[self._index]
        if self._n and isinstance(block, PsdProjection):
            is_low = block.rank <= self._low_rank
            self._most = min(block.rank, int(self._order) // self._n) if is_low else 0
            self.vectors = min(self._wanted, self._most)
            if self.vectors:
                leading, rest = _Leading(block, self.vectors), jacobian.copy()
                own = rest[self._terms.problem.cone.runs[self._index].span]
                own[:] = np.maximum(own - leading.diagonal(), 0) if self.vectors < block.rank else 0
                with contextlib.suppress(np.linalg.LinAlgError):
                    return self._tangents.woodbury(leading, 1 / (diagonal + self._through(rest)))
        diagonal = diagonal + self._through(jacobian)
        return lambda residual: residual / diagonal

    def learn(self, cg_steps: int) -> float:
        """Returns the work of the last system, as `step_flops` counts it."""
        k, more = self.vectors, min(max(2 * self.vectors, 2), self._most)
        work = cg_steps * (self._product_flops + 20 * (k * self._n) ** 2)
        if more > k and work > (more * self._n) ** 3 / 2 and work > self._tangents.flops(more):
            self._wanted = max(2 * k, 2)
        return work + (self._tangents.flops(k) if k else 0)

    def _through(self, jacobian: Array) -> Array:
        """About the diagonal of R·Diag(jacobian)·R*."""
        sandwich = self._terms.sandwich.rank if self._terms.sandwich else 0
        return np.append(self._squares @ jacobian, np.full(sandwich, jacobian.mean()))


class _Leading:
    """The k largest eigenvalues' vectors and rows of Ω, whose square part is halved."""

    def __init__(self, block: PsdProjection, k: int) -> None:
        self._all, self.vectors = block.vectors, np.ascontiguousarray(block.vectors[:, -k:])
        own = block.values[-k:, None]
        self._omega = own / (own - np.minimum(block.values, 0))
        self._omega[:, -k:] = 0.5

    def diagonal(self) -> Array:
        half = np.square(self.vectors) @ (self._omega @ np.square(self._all).T)
        return np.asarray(half + half.T).ravel()

    def add_inverse(self, core: Array) -> None:
        k = len(self._omega)
        for a, omega in enumerate(self._omega):
            root = self._all / np.sqrt(2 * np.maximum(omega, _LEAST_OMEGA))
            core[a::k, a::k] += root @ root.T


class _Tangents:
    """The rows of R on one block, line by line, from which G follows by one product."""

    def __init__(self, terms: Terms, index: int) -> None:
        run = terms.problem.cone.runs[index]
        self._n = n = run.shape[0]
        entries = terms.sparse.matrix[:, run.span].tocoo()
        line, column = np.divmod(entries.col, n)
        keys, which = np.unique(entries.row.astype(np.int64) * n + line, return_inverse=True)
        rows, lines = np.divmod(keys, n)
        by_line = sp.csr_array((entries.data, (which, column)), (len(keys), n))
        counts = np.bincount(rows, minlength=len(terms.weights))
        is_dense = counts > max(_DENSE_LINES * n, 4)
        light = ~is_dense[rows]
        self._light, self._heavy = by_line[light], by_line[~light]
        self._pattern = lines[light], np.append(0, np.cumsum(counts * ~is_dense))
        self._light_rows = rows[light]
        self._dense_rows = np.flatnonzero(is_dense)
        self._heavy_places = np.searchsorted(self._dense_rows, rows[~light]), lines[~light]
        self._sandwich = None
        if terms.sandwich and index == 0 and terms.sandwich.rank <= _LARGEST_SANDWICH:
            self._sandwich = terms.sandwich
            self._dense_rows = np.append(self._dense_rows, range(terms.sparse.count, len(counts)))

    def flops(self, k: int) -> float:
        """Of `woodbury` with k eigenvectors."""
        order, meetings = k * self._n, float(np.square(np.diff(self._pattern[1])).sum())
        dense = order**2 * (order / 2 + 200 + len(self._dense_rows) + 2 * self._n / k)
        return float(1e7 + dense + (500 + 50 * k**2) * meetings)

    def woodbury(self, leading: _Leading, inverse: Array) -> Operator:
        vectors, root = leading.vectors, np.sqrt(inverse)
        order, dense_rows = vectors.size, self._dense_rows
        blocks = (self._light @ vectors) * root[self._light_rows, None]
        G = sp.bsr_array((blocks[:, None, :], *self._pattern), (len(root), order))
        transposed, dense = G.T, self._dense_part(vectors) * root[dense_rows, None]
        core = (transposed @ G).toarray()
        if len(dense):
            core += dense.T @ dense
        leading.add_inverse(core)
        factor = scipy.linalg.cho_factor(core.T, overwrite_a=True, check_finite=False)

        def solve(residual: Array) -> Array:
            scaled = root * residual
            gathered = transposed @ scaled + scaled[dense_rows] @ dense
            h = scipy.linalg.cho_solve(factor, gathered, check_finite=False)
            scaled -= G @ h
            scaled[dense_rows] -= dense @ h
            return np.asarray(root * scaled)

        return solve

    def _dense_part(self, vectors: Array) -> Array:
        dense = np.zeros((len(self._dense_rows), *vectors.shape))
        dense[self._heavy_places] = self._heavy @ vectors
        if (Q := self._sandwich) is not None:
            both = np.einsum("ip,qa->pqia", Q.left, Q.right.T @ vectors)
            both += np.einsum("iq,pa->pqia", Q.right, Q.left.T @ vectors)
            dense[-Q.rank :] = both.reshape(Q.rank, *vectors.shape) / 2
        return dense.reshape(len(dense), vectors.size)
