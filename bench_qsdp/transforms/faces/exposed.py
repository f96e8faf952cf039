"""A face that shows only in a combination of rows: W = −A*y ⪰ 0 with ⟨b, y⟩ = 0 forces WX = 0.

A method may keep its X on that face. Adding a multiple of y to its multipliers then gives a dual
point for the whole cone, so the verifier need take nothing on trust.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.projections.psd import PsdProjection
from bench_qsdp.linalg.sparse.bordered_gram import SparseGram
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.transforms.faces.determined import ray_of_submatrices

_SMALLEST_ORDER = 8
_SHIFTS = (1.0, 0.5, 0.1, 1e-2, 1e-3, 1e-4)  # of I, relative to the least solution's entries
_MOST_STEPS, _WINDOW, _PROGRESS = 400, 10, 0.5
_EXACT, _SEPARATED = 3e-14, 1e-4  # W's eigenvalues on the face and off it, over the largest
_GROWTH, _MOST_LIFTS = 4.0, 6


@dataclass(frozen=True, eq=False)
class ExposedFace:
    """Of the block at `span`. The columns of `null` are an orthonormal basis of W's range."""

    problem: ConicProblem
    span: slice
    ray: Array
    null: Array
    basis: Array

    def lifted(self, point: ConicSolution, accuracy: float) -> ConicSolution:
        """S + tW, with t just so large that S's deficit costs the objective less than `accuracy`.

        The deficit falls like 1/t, while the rounding of tW and of X costs in proportion to t.
        """
        assert point.y is not None and point.S is not None
        n, W = len(self.null), self._exposing
        S, X, exposing = (part[self.span].reshape(n, n) for part in (point.S, point.X, W))
        value = abs(self.problem.value_and_gradient(point.X)[0])
        trace = float(np.trace(X)) or 1.0
        allowed = accuracy * (value or 1.0) / trace
        if not np.isfinite(S).all():
            return point
        rounding = np.finfo(float).eps * (1 + np.trace(exposing) * norm(X) / trace)
        t, tried = 10 * norm(S), []
        for _ in range(_MOST_LIFTS):
            deficit = -np.linalg.eigvalsh(S + t * exposing)[0]
            tried.append((deficit + rounding * t, t))
            if deficit <= max(allowed, rounding * t) or tried[-1] > min(tried):
                break
            balanced = math.sqrt(deficit * t / rounding)
            t = min(t * max(1.5 * deficit / allowed, _GROWTH), 1.1 * balanced)
        t = min(tried)[1]
        return dataclasses.replace(point, y=point.y + t * self.ray, S=point.S + t * W)

    @cached_property
    def _exposing(self) -> Array:
        """W without its rounding errors on the face, which t would make into a deficit."""
        n, W = len(self.null), -self.problem.A.adjoint(self.ray)
        block = self.null @ (self.null.T @ W[self.span].reshape(n, n) @ self.null) @ self.null.T
        W[self.span] = ((block + block.T) / 2).ravel()
        return W

    def on_face(self, point: ConicSolution) -> ConicSolution:
        """The point without the multiple of the ray that `lifted` may have added."""
        assert point.y is not None and point.S is not None
        W = self._exposing
        t = inner(point.S, W) / inner(W, W)
        return dataclasses.replace(point, y=point.y - t * self.ray, S=point.S - t * W)


def exposed_face(problem: ConicProblem, search: bool = True) -> ExposedFace | None:
    """In the largest real matrix block, from the equalities that lie within it.

    A `search` among all combinations of them costs tens of eigendecompositions.
    """
    runs = [r for r in problem.cone.runs if r.kind is Kind.SEMIDEFINITE and len(r.shape) == 2]
    run = max(runs, key=lambda run: run.shape[0], default=None)
    if run is None or run.shape[0] < _SMALLEST_ORDER or not problem.m:
        return None
    A, n = problem.A, run.shape[0]
    inside = A.matrix if len(problem.cone.blocks) == 1 else A.matrix[:, run.span]
    own = np.flatnonzero((np.diff(inside.indptr) == np.diff(A.matrix.indptr)) & (A.row_norms > 0))
    if not len(own):
        return None
    lengths = A.row_norms[own]
    rows, b = LinearMap(inside[own]).scaled_rows(1 / lengths), problem.b[own] / lengths
    y = ray_of_submatrices(rows.matrix, b, n)
    if y is None and search and not (rays := _Rays(rows, b)).leave_an_interior(n):
        y = rays.semidefinite(n)
    if y is None:
        return None
    values, vectors = np.linalg.eigh(-rows.adjoint(y).reshape(n, n))
    zero = values < _SEPARATED * values[-1]
    if not zero.any() or np.abs(values[zero]).max() > _EXACT * values[-1]:
        return None
    ray = np.zeros(problem.m)
    ray[own] = y / lengths / values[-1]
    return ExposedFace(problem, run.span, ray, vectors[:, ~zero], vectors[:, zero])


class _Rays:
    """The subspace of the matrices A*y with ⟨b, y⟩ = 0, which every solution is orthogonal to."""

    def __init__(self, A: LinearMap, b: Array) -> None:
        self.A, self._b, self._gram = A, b, SparseGram(A.compact)
        self._least = self._solve(b)  # A*·this is the solution of least norm

    def leave_an_interior(self, n: int) -> bool:
        """Whether the solution nearest to some multiple of I is definite, as it mostly is."""
        least, identity = self.A.adjoint(self._least), np.eye(n).ravel()
        free = identity - self.A.adjoint(self._solve(self.A(identity)))
        for shift in _SHIFTS:
            X = (least + shift * (np.abs(least).max() or 1.0) * free).reshape(n, n)
            X -= 1e-9 * np.abs(X).max() * np.eye(n)
            if scipy.linalg.lapack.dpotrf(X.T, overwrite_a=True)[1] == 0:
                return True
        return False

    def semidefinite(self, n: int) -> Array | None:
        """Douglas–Rachford on V = X − W, with X orthogonal to the subspace and W in it."""
        identity = np.eye(n).ravel()
        V = identity - 2 * self.A.adjoint(self._nearest(identity))
        errors: list[float] = []
        for step in range(_MOST_STEPS):
            X = PsdProjection(V.reshape(n, n)).positive().ravel()
            W = X - V
            if not norm(W) > _SEPARATED * norm(V):
                return None
            y = self._nearest(W)
            errors.append(norm(W - self.A.adjoint(y)) / norm(W))
            stalled = step >= 2 * _WINDOW and min(errors) > _PROGRESS * min(errors[:-_WINDOW])
            if stalled or errors[-1] < 2e-15:
                break
            V = X - self.A.adjoint(y + self._nearest(X))
        return -y if errors[-1] < _EXACT else None

    def _nearest(self, x: Array) -> Array:
        y = self._solve(self.A(x))
        if self._b.any():
            y -= self._least * (inner(self._b, y) / inner(self._b, self._least))
        return y

    def _solve(self, rhs: Array) -> Array:
        y = self._gram(rhs)
        return np.asarray(y + self._gram(rhs - self.A(self.A.adjoint(y))))
