"""Coordinates on one triangle of each block, and quadratic operators as matrices in them."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones.run import Run
from bench_qsdp.model.quadratic import Hadamard, LeastSquares, Lyapunov, QuadraticOperator
from bench_qsdp.model.squares import Sandwich, as_squares

_ORDER = (Kind.FREE, Kind.NONNEGATIVE, Kind.SECOND_ORDER, Kind.SEMIDEFINITE, Kind.HERMITIAN)


class Triangle:
    """x = basis·X lists the free, nonnegative, second-order, real and Hermitian blocks in turn.

    A matrix gives one triangle row by row, with a real and then an imaginary part for a complex
    entry. Entries off the diagonal are scaled by √2, so the basis is orthonormal.
    """

    def __init__(self, cone: Cone, lower: bool = False) -> None:
        runs = sorted(cone.runs, key=lambda run: _ORDER.index(run.kind))
        self.free, self.scalars = (sum(_orders(runs, kind)) for kind in _ORDER[:2])
        self.second_order, self.orders, self.hermitian = (_orders(runs, k) for k in _ORDER[2:])
        entries = (_entries(run, lower) for run in runs)
        self.position, mirrored, sign = map(np.concatenate, zip(*entries, strict=True))
        self.size = len(self.position)
        weight = np.where(self.position == mirrored, 0.5, math.sqrt(0.5))
        values = np.column_stack([weight, sign * weight]).ravel()
        columns = np.column_stack([self.position, mirrored]).ravel()
        starts = np.arange(0, len(values) + 1, 2)
        self.basis = sp.csr_array((values, columns, starts), (self.size, cone.size))
        self.basis.sum_duplicates()

    def rows(self, matrix: sp.csr_array) -> sp.csr_array:
        """Rows that act on flat vectors, made to act on these coordinates."""
        return sp.csr_array(matrix @ self.basis.T)

    def flat(self, x: Array) -> Array:
        point: Array = self.basis.T @ x
        return point

    def matrix(self, Q: QuadraticOperator) -> sp.csr_array:
        if isinstance(Q, Hadamard | LeastSquares):
            factor = self.factor(Q)
            return sp.csr_array(factor.T @ factor)
        if isinstance(Q, Lyapunov):
            product = sp.kron(sp.csr_array(Q.B), sp.eye_array(len(Q.B)), format="csr")
            return self.rows(self.basis @ product)
        units = (self.flat(np.eye(1, self.size, index)[0]) for index in range(self.size))
        return sp.vstack([sp.csr_array((self.basis @ Q(unit))[None]) for unit in units], "csr")

    def factor(self, Q: QuadraticOperator) -> sp.csr_array:
        """F with FᵀF = Q."""
        if isinstance(Q, Hadamard):
            weights = Q.weights if self.hermitian else Q.weights[self.position]
            roots = sp.diags_array(np.sqrt(weights), format="csr")[weights > 0]
            return self.rows(roots) if self.hermitian else roots
        if isinstance(Q, LeastSquares):
            return self.rows(Q.L.matrix)
        if isinstance(thin := as_squares(Q), Sandwich) and thin.rank < self.size:
            return sp.csr_array((self.basis @ np.kron(thin.left, thin.right)).T)
        values, vectors = np.linalg.eigh(self.matrix(Q).toarray())
        kept = values > self.size * np.finfo(float).eps * values[-1]
        return sp.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)


def _orders(runs: list[Run], kind: Kind) -> list[int]:
    axes = 2 if kind.is_matrix else 1
    chosen = (run.shape for run in runs if run.kind is kind)
    return [shape[-1] for shape in chosen for _ in range(math.prod(shape[:-axes]))]


def _entries(run: Run, lower: bool) -> tuple[Array, Array, Array]:
    """For each coordinate: two flat positions, and the sign with which the second one counts."""
    if not run.kind.is_matrix:
        position = np.arange(run.span.start, run.span.stop)
        return position, position, np.ones(len(position))
    order = run.shape[-1]
    row, column = (np.tril_indices if lower else np.triu_indices)(order)
    sign = np.ones(len(row))
    if run.kind is Kind.HERMITIAN:
        entry = np.repeat(np.arange(len(row)), 1 + (row != column))
        row, column = row[entry], column[entry]
        sign = np.where(np.diff(entry, prepend=-1) == 0, -1.0, 1.0)
    starts = np.arange(run.span.start, run.span.stop, order**2)[:, None]
    position, mirrored = starts + row * order + column, starts + column * order + row
    return position.ravel(), mirrored.ravel(), np.tile(sign, len(starts))
