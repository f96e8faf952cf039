"""The problem restricted to the face of the cone that singular fixed blocks force X into.

Such a block leaves no positive definite feasible point, and then every solver crawls. With an
orthonormal basis U of the possible range, X = UWUᵀ, and the problem in W has one again.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from bench_qsdp.correlation.fixed import ROUNDING, entry_constraints, is_whole_block, linked_groups
from bench_qsdp.linalg.arrays import Array, inner, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import Hadamard, QuadraticOperator


class Face:
    """The semidefinite matrices that agree with `required` on the diagonal and where `fixed`."""

    def __init__(self, required: Array, fixed: Array) -> None:
        self._basis = _twins_as_one(required, fixed)
        if self._basis is not None:
            required, fixed = _merged(required, fixed, self._basis)
        basis, kept = np.eye(len(required)), np.ones(len(required), dtype=bool)
        for members in linked_groups(fixed):
            if is_whole_block(fixed, members):
                values, vectors = np.linalg.eigh(required[np.ix_(members, members)])
                null = values <= ROUNDING * len(members)
                if null.any():
                    basis[np.ix_(members, members)], kept[members] = vectors, ~null
        if not kept.all():
            basis = basis[:, kept]
            required = symmetric_part(basis.T @ required @ basis)
            self._basis = basis if self._basis is None else self._basis @ basis
        self._cone = Cone.of(int(kept.sum()))
        pattern = fixed[np.ix_(kept, kept)]
        self._A, self._b = entry_constraints(self._cone, required, pattern)

    def nearest(self, matrix: Array, weights: Array | None = None) -> ConicProblem:
        """min ½‖weights∘(X − matrix)‖² over the face."""
        squares = np.ones_like(matrix) if weights is None else np.square(weights)
        weighted = squares * matrix
        Q: QuadraticOperator
        if self._basis is None:
            Q = Hadamard(squares)
        elif weights is None:
            Q = Hadamard(np.ones(self._cone.size))
        else:
            Q = _RestrictedHadamard(squares, self._basis)
        cost, constant = -self._restricted(weighted), inner(weighted, matrix) / 2
        return ConicProblem(self._cone, cost, self._A, self._b, Q=Q, constant=constant)

    def matrix(self, point: Array) -> Array:
        """X from a solution of `nearest`."""
        W = point.reshape(self._cone.order, -1)
        return symmetric_part(W if self._basis is None else self._basis @ W @ self._basis.T)

    def _restricted(self, matrix: Array) -> Array:
        U = self._basis
        return matrix if U is None else symmetric_part(U.T @ matrix @ U)


def _twins_as_one(required: Array, fixed: Array) -> Array | None:
    """A basis with one column for variables whose correlation is fixed at ±1; None without any."""
    twins = fixed & (np.abs(required) >= required[0, 0] - ROUNDING)
    if not twins.any():
        return None
    basis, kept = np.eye(len(required)), np.ones(len(required), dtype=bool)
    for members in linked_groups(twins):
        links = sp.csr_array(twins[np.ix_(members, members)])
        order, parents = breadth_first_order(links, 0, directed=False)
        column = basis[:, members[0]]
        for child, parent in zip(members[order[1:]], members[parents[order[1:]]], strict=True):
            column[child] = np.copysign(1, required[child, parent]) * column[parent]
        column /= np.sqrt(len(members))
        kept[members[1:]] = False
    return basis[:, kept]


def _merged(required: Array, fixed: Array, basis: Array) -> tuple[Array, Array]:
    """The values and the pattern in a basis whose rows have one entry each."""
    known, squares = fixed | np.eye(len(fixed), dtype=bool), np.square(basis)
    share = squares.T @ known @ squares
    pattern = share > 0
    values = symmetric_part(basis.T @ (known * required) @ basis / np.where(pattern, share, 1))
    np.fill_diagonal(pattern, False)
    return values, pattern


@dataclass(frozen=True, eq=False)
class _RestrictedHadamard(QuadraticOperator):
    """W ↦ Uᵀ(weights∘UWUᵀ)U."""

    weights: Array
    basis: Array

    def __call__(self, x: Array) -> Array:
        U = self.basis
        full = U @ x.reshape(U.shape[1], -1) @ U.T
        return symmetric_part(U.T @ (self.weights * full) @ U).ravel()

    @property
    def size(self) -> int:
        return int(self.basis.shape[1] ** 2)

    def diagonal(self) -> Array:
        squares = np.square(self.basis)
        return symmetric_part(squares.T @ self.weights @ squares).ravel()

    def scaled(self, factor: float) -> QuadraticOperator:
        return replace(self, weights=factor * self.weights)
