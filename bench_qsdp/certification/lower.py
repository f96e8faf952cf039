"""A lower bound from any multipliers, by weak duality (Jansson, Chaykin and Keil).

With each function replaced by its tangent, a feasible X has f(X) ≥ intercept + ⟨S, X⟩. The last
term is nonnegative if S is proved to lie in the dual cone, and otherwise at least λ_min(S)·tr X.
"""

import contextlib
import dataclasses
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import Ball, NoProofError, above, norm_above
from bench_qsdp.certification.dependence import opposed_rows
from bench_qsdp.certification.eigenvalues import cone_margins
from bench_qsdp.certification.free import FreeColumns
from bench_qsdp.certification.mixing import Judgement, least_mixture
from bench_qsdp.certification.quadratics import Tangent, cost, least_curvature, tangents
from bench_qsdp.certification.traces import Traces
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares

_MULTIPLIERS = ("X", "y", "y_ineq", "Z", "multipliers")


class LowerBounds:
    def __init__(self, problem: ConicProblem) -> None:
        self.problem, self.traces = problem, Traces(problem)
        self.A, self.b = problem.A, problem.b
        if problem.A_ineq is not None and problem.b_ineq is not None:
            self.A = LinearMap(sp.vstack([self.A.matrix, problem.A_ineq.matrix], format="csr"))
            self.b = np.concatenate([self.b, problem.b_ineq])

    def __call__(self, point: ConicSolution, inner: ConicSolution | None = None) -> float:
        """From a completed point, mixed if need be with one whose slack is inside the cone."""

        def judge(share: float) -> Judgement:
            if not share:
                return self._judged(point)
            if inner is None:
                raise NoProofError
            parts = ((name, getattr(point, name), getattr(inner, name)) for name in _MULTIPLIERS)
            mixed = {name: a + share * (b - a) for name, a, b in parts if a is not None}
            return self._judged(dataclasses.replace(point, **mixed))

        return least_mixture(judge)

    def multipliers(self, y: Array | None, y_ineq: Array | None) -> Array:
        assert y is not None
        return y if y_ineq is None else np.concatenate([y, np.maximum(y_ineq, 0)])

    @cached_property
    def split(self) -> Array:
        """The positions of nonnegative variables that occur only as x⁺ − x⁻."""
        problem, at = self.problem, self._scalars[0]
        if problem.Q is not None or problem.quadratic_constraints or not len(at):
            return np.arange(0)
        columns = sp.vstack([self.A.matrix[:, at], sp.csr_array(problem.c[at][None])]).T
        return np.asarray(at[opposed_rows(sp.csr_array(columns))])

    def _judged(self, point: ConicSolution) -> Judgement:
        problem, W = self.problem, point.X
        bound, gradient, push = self._tangents(point)
        rows, sides, signed = self._rows
        squares = problem.Q.L(W) if type(problem.Q) is LeastSquares else np.zeros(0)
        parts = [self.multipliers(point.y, point.y_ineq), self._tied_bounds[0](push), squares]
        y, tied = (
            Ball(np.maximum(np.concatenate(parts), np.where(signed, 0, -np.inf))),
            np.arange(0),
        )
        if len(self._tied):
            with contextlib.suppress(NoProofError):  # their bounds may still price the slack
                y, tied = self._free_columns.fitted(y.middle, gradient[self._tied]), self._tied
        # ½‖LX‖² ≥ ⟨u, LX⟩ − ½‖u‖² for any u.
        bound += y.dot(sides) - Ball(above(y[len(sides) - len(squares) :].norm ** 2 / 2))
        S = gradient - y.mapped(rows.T)
        if problem.bounds is not None:
            corner = np.where(push > 0, problem.bounds.lower, problem.bounds.upper)
            counts = np.isfinite(corner)
            counts[self._tied] = False
            push, corner = np.where(counts, push, 0), np.where(counts, corner, 0)
            bound, S = bound + Ball(push).dot(corner), S - Ball(push)
        margins, (at, cones) = cone_margins(problem.cone, S), self._scalars
        free = self.traces.is_free[cones]
        margins[cones[free]] = np.minimum(S[at[free]].lower, -S[at[free]].upper)
        margins[cones[np.isin(at, tied)]] = np.inf
        loss, priced = self.traces.loss(-margins, W, self._diagonal_curvature)
        return float((bound - loss).lower), np.where(priced, np.inf, margins)

    def _tangents(self, point: ConicSolution) -> tuple[Ball, Ball, Array]:
        """The Lagrangian's intercept and gradient, and the multiplier of the bounds."""
        W, weights = point.X, () if point.multipliers is None else np.maximum(point.multipliers, 0)
        objective, *constraints = tangents(self.problem, W)
        if isinstance(objective.Q, LeastSquares):  # it is among the rows
            objective = Tangent.of(None, cost(self.problem), Ball.of(self.problem.constant), W)
        intercept, gradient = objective.intercept, objective.gradient
        for g, weight in zip(constraints, weights, strict=True):
            intercept += g.intercept.times(weight)
            gradient += g.gradient.times(weight)
        concavity = np.dot([1.0, *weights], np.maximum(-self._curvatures, 0))
        if concavity:
            reach = self.traces.largest_norm + norm_above(W)
            intercept -= Ball(above(concavity * reach**2 / 2, 2 * len(weights) + 8))
        if self.problem.bounds is None:
            return intercept, gradient, np.zeros_like(W)
        push = point.Z + (gradient.middle - objective.gradient.middle)
        return intercept, gradient, self.problem.cone.symmetrised(push)

    @cached_property
    def _curvatures(self) -> Array:
        operators = [self.problem.Q, *(g.Q for g in self.problem.quadratic_constraints)]
        return np.array([least_curvature(Q) for Q in operators])

    @cached_property
    def _diagonal_curvature(self) -> Array:
        """The objective exceeds its tangent by ½Σ curvature·(X − W)² over the diagonal."""
        Q, diagonal = self.problem.Q, self.problem.cone.diagonal
        if isinstance(Q, Hadamard):
            return np.abs(Q.weights[diagonal])
        return np.full(len(diagonal), abs(max(self._curvatures[0], 0.0)))

    @cached_property
    def _scalars(self) -> tuple[Array, Array]:
        """The positions of the cones that are one number, and their places among all cones."""
        cones = self.traces.cone_of_line
        alone = np.bincount(cones)[cones] == 1
        return self.problem.cone.diagonal[alone], cones[alone]

    @cached_property
    def _tied(self) -> Array:
        """The positions at which S must be zero."""
        cone = self.problem.cone
        flat = cone.diagonal[self._diagonal_curvature == 0]
        return np.union1d(flat[cone.is_free()[flat]], self.split)

    @cached_property
    def _tied_bounds(self) -> tuple[LinearMap, Array, int]:
        """The bounds at those positions as rows, their sides, and how many are inequalities."""
        if not len(self._tied):
            return LinearMap.empty(self.problem.cone), np.zeros(0), 0
        bounds = BoundRows(self.problem, keep_implied=True)
        kept = np.flatnonzero(np.isin(bounds.positions, self._tied))
        inequalities = np.count_nonzero(kept < bounds.inequalities)
        return LinearMap(bounds.rows.matrix[kept]), bounds.sides[kept], int(inequalities)

    @cached_property
    def _rows(self) -> tuple[sp.csr_array, Array, Array]:
        """All that has a multiplier, the right-hand sides, and which multipliers have a sign."""
        Q, (bounds, sides, inequalities) = self.problem.Q, self._tied_bounds
        squares = [-Q.L.matrix] if type(Q) is LeastSquares else []
        rows = sp.vstack([self.A.matrix, bounds.matrix, *squares], format="csr")
        index = np.arange(rows.shape[0])
        signed = (self.problem.m <= index) & (index < len(self.b) + inequalities)
        sides = np.concatenate([self.b, sides])
        return rows, np.pad(sides, (0, len(index) - len(sides))), signed

    @cached_property
    def _free_columns(self) -> FreeColumns:
        (rows, _, signed), c = self._rows, cost(self.problem)[self._tied]
        exact = not (self.problem.quadratic_constraints or c.radius.any())
        return FreeColumns(sp.csr_array(rows[:, self._tied].T), signed, c.middle if exact else None)
