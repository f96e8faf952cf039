"""Proved limits on the size of feasible points, which put a price on a slack's deficit.

If S ⪰ −d·I on a cone, then ⟨S, X⟩ ≥ −d·tr X there.
"""

import contextlib
from functools import cached_property

import numpy as np

from bench_qsdp.certification.balls import Ball, NoProofError, above
from bench_qsdp.certification.eigenvalues import cone_margins
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.gram import gram_solver
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.structure import fixed_trace

_SELECTIONS, _REFLECTIONS = 4, 40
_DEFINITE = 1e-3  # of a combination of rows that was fitted to the identity


class Traces:
    """Arrays have an entry for each irreducible cone, as in `cone_margins`."""

    def __init__(self, problem: ConicProblem) -> None:
        self._problem = problem

    def loss(self, deficits: Array, W: Array, curvature: Array) -> tuple[Ball, Array]:
        """At least Σ deficit·tr X − ½Σ curvature·(X − W)², over the cones that have a price.

        Also which those are. A free variable's trace is its size, and `curvature` is for the
        diagonal.
        """
        cone, short = self._problem.cone, ~(deficits <= 0)
        if not short.any():
            return Ball(0.0), ~short
        line = deficits[self.cone_of_line]
        reach = np.fmin(above(np.abs(W[cone.diagonal]) + line / curvature / 2, 3), self._ceilings)
        own = above(deficits * self._summed(reach), 2)
        own, alone = np.where(short, own, 0), ~short | np.isfinite(own)
        weights, total = self._weighted
        shared, losses = short & (weights > 0), []
        for together in (shared, shared & ~alone):
            steepest = np.max(deficits[together] / weights[together], initial=0)
            losses.append(own[alone & ~together].sum() + steepest * total)
        return Ball(above(np.min(losses), len(own) + 3)), alone | shared

    @cached_property
    def largest_norm(self) -> float:
        """Of a feasible X."""
        weights, total = self._weighted
        own, shared = self._summed(self._ceilings), weights > 0
        trace = min(own.sum(), own[~shared].sum() + total / weights[shared].min(initial=np.inf))
        return float(above(1.5 * trace, len(own) + 2))  # a second-order cone needs √2

    @cached_property
    def fixed(self) -> float:
        """If A*v ⪰ tI with t > 0, every feasible X has tr X ≤ ⟨b, v⟩/t. It needs no n×n array."""
        problem, trace = self._problem, fixed_trace(self._problem)
        if trace is None or not np.isin(problem.cone.diagonal, problem.A.support).all():
            raise NoProofError
        A, v = problem.A, Ball(trace.combination)
        identity = np.isin(A.support, problem.cone.unit).astype(float)
        least = (Ball(1.0) - Ball((v.mapped(A.compact_transposed) - Ball(identity)).norm)).lower
        if not least > 0 or len(problem.cone.unit) < problem.n:
            raise NoProofError
        return float(above(max(v.dot(problem.b).upper, 0) / least))

    @cached_property
    def is_free(self) -> Array:
        cone = self._problem.cone
        return np.bincount(self.cone_of_line, cone.is_free()[cone.diagonal]) > 0

    @cached_property
    def _weighted(self) -> tuple[Array, float]:
        """Weights with Σ weight·tr X ≤ total, from a combination of the equalities."""
        problem, none = self._problem, np.zeros(len(self.is_free))
        with contextlib.suppress(NoProofError):
            return none + 1, self.fixed
        cone, matrix = problem.cone, problem.A.matrix
        lengths = [np.full(run.row_count, run.shape[-1] ** run.kind.is_matrix) for run in cone.runs]
        cone_of = np.repeat(self.cone_of_line, np.concatenate(lengths))
        row_of = np.repeat(np.arange(problem.m), np.diff(matrix.indptr))
        rows, wanted = np.ones(problem.m, dtype=bool), ~self.is_free
        for _ in range(_SELECTIONS):
            for _ in range(_SELECTIONS):  # rows that keep to cones whose whole diagonal they reach
                unreached = np.setdiff1d(cone.unit, matrix.indices[rows[row_of]])
                wanted[cone_of[unreached]] = False
                rows[row_of[~wanted[cone_of[matrix.indices]]]] = False
            if not rows.any():
                break
            A = LinearMap(matrix[rows])
            v = Ball(self._definite_combination(A, wanted[cone_of]))
            weights = np.where(wanted, cone_margins(cone, v.mapped(A.matrix.T)), 0)
            if np.all(weights[wanted] > 0):  # and the other cones have no entry in these rows
                return weights, float(max(v.dot(problem.b[rows]).upper, 0))
            wanted &= weights > 0
        return none, 0.0

    def _definite_combination(self, A: LinearMap, entries: Array) -> Array:
        """A v with A*v well inside the cones at these entries, if reflections find one."""
        cone, solve = self._problem.cone, gram_solver(A.compact)
        identity = cone.identity()
        reflected, others = identity * entries, identity * ~entries
        for step in range(_REFLECTIONS):
            v = solve(A(reflected))
            point = A.adjoint(v)
            if step % 4 == 0 and cone.eigenvalues(point + others).min() > _DEFINITE:
                break
            inside = identity + cone.project(2 * point - reflected - identity)
            reflected += inside * entries - point
        return v

    @cached_property
    def cone_of_line(self) -> Array:
        """For each row of the whole matrix, its irreducible cone."""
        runs = self._problem.cone.runs
        orders = [1 if run.kind.is_scalar else run.shape[-1] for run in runs]
        counts = [run.row_count // order for run, order in zip(runs, orders, strict=True)]
        return np.repeat(np.arange(sum(counts)), np.repeat(orders, counts))

    @cached_property
    def _ceilings(self) -> Array:
        """The sizes that the bounds allow on the diagonal."""
        cone, bounds = self._problem.cone, self._problem.bounds
        if bounds is None:
            return np.full(cone.order, np.inf)
        lower, upper = (
            np.broadcast_to(side, cone.size)[cone.diagonal] for side in (bounds.lower, bounds.upper)
        )
        return np.asarray(np.maximum(upper, np.where(self.is_free[self.cone_of_line], -lower, 0)))

    def _summed(self, lines: Array) -> Array:
        """Each cone's trace, rounded up."""
        cone = self._problem.cone
        counts = np.isin(cone.diagonal, cone.unit) | self.is_free[self.cone_of_line]
        sums: Array = above(np.bincount(self.cone_of_line, np.where(counts, lines, 0)), cone.order)
        return sums
