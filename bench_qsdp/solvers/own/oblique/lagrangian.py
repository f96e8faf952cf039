"""The augmented Lagrangian of the constraints that are not in the manifold, as a function of R.

With z = y − σ(A(RRᵀ) − b), clipped for inequalities, and the null vectors V, it is half of

    ⟨C, RRᵀ⟩ + Σ zₖ²/2σₖ + τ‖VᵀR‖².

Its Riemannian gradient is SR + τVVᵀR, where S includes the manifold's multipliers. VᵀR = 0 has no
multipliers of its own, since a rotation of R would turn them against it.
"""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels import low_rank
from bench_qsdp.linalg.arrays import Array, Operator, inner, norm, row_products
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.solvers.own.oblique.form import Form

_DENSE_FILL = 0.15  # a fuller cost is multiplied as an array
_TYPICAL_DEGREE = 8  # the penalties on a row spread over about so many of its directions


@dataclass(frozen=True)
class FactorState:
    """`z` and `residual` are for the penalised constraints, `y` for all; `slack` is S's entries."""

    R: Array
    value: float
    cost: float
    gradient: Array
    residual: Array
    z: Array
    violations: Array
    y: Array
    slack: Array


class Lagrangian:
    """Holds the multipliers `y`, and the penalties `sigma` and `tau`."""

    def __init__(self, form: Form) -> None:
        self.form, n, cost, rest = form, form.n, form.cost, form.rest
        is_dense = cost.sparse.nnz > _DENSE_FILL * n**2
        self._dense = cost.sparse.toarray() if is_dense else None
        sparse = sp.coo_array((n, n) if is_dense else cost.sparse)
        every, cost_places = form.entries, sparse.row.astype(np.int64) * n + sparse.col
        places = np.concatenate([every.row * n + every.column, cost_places, np.arange(n) * (n + 1)])
        places.sort()
        self._places = places[np.diff(places, prepend=-1) > 0]
        self._rows, columns = np.divmod(self._places, n)
        self._starts = np.searchsorted(self._rows, np.arange(n + 1)).astype(np.uint32)
        self._columns, self._diagonal = columns.astype(np.uint32), self._rows == columns
        self._cost = np.bincount(self._find(sparse.row, sparse.col), sparse.data, len(columns))
        self._cost, shape = self._cost.astype(float), (len(columns), len(every.b))
        self._all_adjoint = sp.csc_array(
            (every.value, (self._find(every.row, every.column), every.constraint)), shape=shape
        )
        self.penalised = np.flatnonzero(rest.counts)
        self.b, self.sense = rest.b[self.penalised], rest.sense[self.penalised]
        self._adjoint = self._all_adjoint[:, self.penalised]
        self._squares = self._adjoint.power(2)
        used = np.bincount(self._adjoint.indices, minlength=len(columns)) > 0
        upper = np.flatnonzero(used & (self._rows <= columns))
        self._upper = self._rows[upper].astype(np.uint32), self._columns[upper]
        halves = sp.diags_array(np.where(self._diagonal[upper], 0.5, 1.0))  # for A(UVᵀ)
        self._on_upper = sp.csr_array((halves @ sp.csr_array(self._adjoint)[upper]).T)
        self.y, self.sigma = np.zeros(len(self.b)), np.ones(len(self.b))
        self.tau = 1.0

    def at(self, R: Array) -> FactorState:
        """R is on the manifold."""
        form, V = self.form, self.form.null.vectors
        residual = self._image(R, R) - self.b
        z = self.y - self.sigma * residual
        z[z * self.sense < 0] = 0
        weights = self._adjoint @ z
        gradient = self.product(self._cost - weights, R)
        cost = inner(gradient, R) + inner(z, residual + self.b)
        overlap = V.T @ R
        violations = row_products(overlap, overlap)
        if V.size:
            gradient += V @ (self.tau * overlap)
        y = np.zeros(len(form.entries.b))
        y[form.spheres.constraints] = form.spheres.multipliers(R, gradient)
        y[form.frames.constraints] = form.frames.multipliers(R, gradient)
        normals = self._all_adjoint @ y
        gradient -= self._sparse_product(normals, R)
        y[self.penalised] = z
        value = cost + inner(z - self.y, (z + self.y) / self.sigma) / 2
        value += self.tau * violations.sum()
        slack = self._cost - weights - normals
        return FactorState(R, value / 2, cost, gradient, residual, z, violations, y, slack)

    def product(self, slack: Array, columns: Array) -> Array:
        """S·columns, from the entries of S."""
        columns, slack = np.ascontiguousarray(columns), slack.astype(columns.dtype, copy=False)
        return self._add_dense(self._sparse_product(slack, columns), columns)

    def hessian(self, at: FactorState, R: Array) -> Operator:
        """On the tangent space, but for the projection of the result. R is `at.R` in the width and
        precision of the directions.
        """
        V, penalties = self.form.null.vectors, 2 * self._active_penalties(at)
        slack = at.slack.astype(R.dtype)
        if not len(self.penalised) and not V.size:
            return functools.partial(self.product, slack)

        def apply(D: Array) -> Array:
            change = self._image(R, D)
            weights = (self._adjoint @ (penalties * change)).astype(R.dtype, copy=False)
            image = np.zeros(D.shape, D.dtype)
            low_rank.add_products(self._starts, self._columns, slack, D, weights, R, image)
            if V.size:
                image += V @ (self.tau * (V.T @ D))
            return self._add_dense(image, D)

        return apply

    def slack_scales(self, at: FactorState) -> Array:
        """S's diagonal, kept positive by the size of the rest of each row."""
        diagonal = at.slack[self._diagonal] + self.form.cost.offset
        squares = np.bincount(self._rows, np.where(self._diagonal, 0, at.slack**2))
        if self._dense is not None:
            diagonal += self._dense.diagonal()
            squares += row_products(self._dense, self._dense) - self._dense.diagonal() ** 2
        scales = np.maximum(np.abs(diagonal), np.sqrt(np.maximum(squares, 0)))
        floored: Array = scales + (1e-2 * scales.mean() or 1.0)
        return floored

    def row_weights(self, at: FactorState) -> Array:
        """The Hessian's typical size on each row, and the same throughout a frame."""
        weights = self._squares @ self._active_penalties(at)
        penalty = np.bincount(self._rows, weights * row_products(at.R, at.R)[self._columns])
        metric: Array = self.slack_scales(at) + 2 * penalty / min(at.R.shape[1], _TYPICAL_DEGREE)
        frames = self.form.frames.rows
        metric[frames] = metric[frames].mean(axis=1, keepdims=True)
        return metric

    def sensitivities(self, squares: Array) -> Array:
        """About ‖AₖR‖² for each penalised constraint, from the squared lengths of R's rows."""
        found: Array = self._squares.T @ squares[self._columns]
        return found

    def slack_norm(self, at: FactorState) -> float:
        cost = self.form.cost
        if self._dense is not None:
            return norm(self._dense + cost.offset + self._matrix(at.slack))
        return SparsePlusConstant(self._matrix(at.slack), cost.offset, cost.groups).norm()

    def slack_matrix(self, at: FactorState) -> sp.csr_array:
        """S without the cost's offset."""
        sparse = self._matrix(at.slack)
        return sparse if self._dense is None else sparse + self.form.cost.sparse

    def _image(self, U: Array, V: Array) -> Array:
        """A(UVᵀ), for the penalised constraints."""
        entries = np.empty(len(self._upper[0]), U.dtype)
        low_rank.symmetric_entries(*self._upper, U, V, entries)
        return np.asarray(self._on_upper @ entries)

    def _sparse_product(self, entries: Array, V: Array) -> Array:
        image = np.zeros(V.shape, V.dtype)
        low_rank.add_product(self._starts, self._columns, entries, V, image)
        return image

    def _matrix(self, entries: Array) -> sp.csr_array:
        return sp.csr_array((entries, self._columns, self._starts), shape=(self.form.n,) * 2)

    def _active_penalties(self, at: FactorState) -> Array:
        return np.where((self.sense == 0) | (at.z != 0), self.sigma, 0.0)

    def _add_dense(self, image: Array, columns: Array) -> Array:
        if self._dense is not None:
            image += self._dense @ columns
        if (cost := self.form.cost).offset:
            low_rank.add_offset(image, cost.offset, cost.groups, columns, np.empty(image.shape[1]))
        return image

    def _find(self, rows: Array, columns: Array) -> Array:
        return np.searchsorted(self._places, rows.astype(np.int64) * self.form.n + columns)
