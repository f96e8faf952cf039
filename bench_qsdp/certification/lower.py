"""A lower bound from any multipliers, by weak duality (Jansson, Chaykin and Keil).

With each function replaced by its tangent, a feasible X has f(X) ≥ intercept + ⟨S, X⟩. The last
term is nonnegative if S is proved to lie in the dual cone, and otherwise at least λ_min(S)·tr X.
"""

import math
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import Ball, NoProofError, above, gamma, norm_above
from bench_qsdp.certification.eigenvalues import cone_margins
from bench_qsdp.certification.equations import Equations
from bench_qsdp.certification.quadratics import Tangent, tangents
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.structure import fixed_trace

_ACTIVE = 1e-9  # an inequality's multiplier, as a share of the largest, that has room to move


class LowerBounds:
    def __init__(self, problem: ConicProblem) -> None:
        self.problem = problem
        self.A, self.b = problem.A, problem.b
        if problem.A_ineq is not None and problem.b_ineq is not None:
            self.A = LinearMap(sp.vstack([self.A.matrix, problem.A_ineq.matrix], format="csr"))
            self.b = np.concatenate([self.b, problem.b_ineq])

    def __call__(self, point: ConicSolution) -> float:
        """From a completed point."""
        problem, W = self.problem, point.X
        weights = [1.0, *(() if point.multipliers is None else np.maximum(point.multipliers, 0))]
        functions = tangents(problem, W)
        intercept, gradient, concavity = _combined(functions, weights)
        if problem.bounds is not None:
            push, least = self._bounds_multiplier(point, gradient - functions[0].gradient)
            intercept, gradient = intercept + least, gradient - Ball(push)
        y = self._fitted_to_free_variables(gradient, self.multipliers(point.y, point.y_ineq))
        S = gradient - y.mapped(self.A.matrix.T)
        bound = intercept + y.dot(self.b)
        if concavity:
            reach = self.largest_trace * math.sqrt(2) + norm_above(W)
            bound -= Ball(above(concavity * reach**2 / 2, 8))
        return self.less_deficit(bound, float(cone_margins(problem.cone, S).min()))

    def multipliers(self, y: Array | None, y_ineq: Array | None) -> Array:
        assert y is not None
        return y if y_ineq is None else np.concatenate([y, np.maximum(y_ineq, 0)])

    def less_deficit(self, bound: Ball, margin: float) -> float:
        if not margin >= 0:
            bound += Ball(margin).times(self.largest_trace)
        return float(bound.lower)

    @cached_property
    def largest_trace(self) -> float:
        """If A*v ⪰ tI with t > 0, every feasible X has tr X ≤ ⟨b, v⟩/t."""
        problem, trace = self.problem, fixed_trace(self.problem)
        if trace is None:
            raise NoProofError
        A, v = problem.A, Ball(trace.combination)
        identity = np.isin(A.support, problem.cone.diagonal).astype(float)
        least = (Ball(1.0) - Ball((v.mapped(A.compact_transposed) - Ball(identity)).norm)).lower
        if not least > 0:
            raise NoProofError
        return float(above(max(v.dot(problem.b).upper, 0) / least))

    def _bounds_multiplier(self, point: ConicSolution, pull: Ball) -> tuple[Array, Ball]:
        """Its part that pushes against finite bounds, and its least product with a feasible X."""
        bounds = self.problem.bounds
        assert bounds is not None and point.Z is not None
        push = self.problem.cone.symmetrised(point.Z + pull.middle)
        corner = np.where(push > 0, bounds.lower, bounds.upper)
        finite = np.isfinite(corner)
        push = np.where(finite, push, 0)
        return push, Ball(push).dot(np.where(finite, corner, 0))

    def _fitted_to_free_variables(self, gradient: Ball, y: Array) -> Ball:
        """A ball around y that holds multipliers for which the free variables' slack is zero."""
        problem, cone = self.problem, self.problem.cone
        if Kind.FREE not in cone.kinds:
            return Ball(y)
        free = np.flatnonzero(cone.is_free())
        signed = np.arange(len(y)) >= problem.m
        movable = ~signed | (y > _ACTIVE * np.abs(y).max(initial=0))
        columns = sp.csr_array(self.A.matrix[:, free].T)
        moving = sp.csr_array(columns @ sp.diags_array(1.0 * movable))
        moving.eliminate_zeros()
        # Distinct right-hand sides keep every row, and leave none empty.
        equations, y = Equations(moving, np.arange(1.0, len(free) + 1)), y.copy()
        y[equations.A.support] += equations.correction(columns @ y - gradient[free].middle)
        distance = equations.distance(Ball(y).mapped(columns) - gradient[free])
        fitted = Ball(y, distance * movable)
        if np.any(fitted.lower[signed & movable] < 0):
            raise NoProofError
        return fitted


def _combined(functions: list[Tangent], weights: list[float]) -> tuple[Ball, Ball, float]:
    intercept, gradient = functions[0].intercept, functions[0].gradient
    for function, weight in zip(functions[1:], weights[1:], strict=True):
        intercept += function.intercept.times(weight)
        gradient += function.gradient.times(weight)
    concavity = sum(w * f.concavity() for f, w in zip(functions, weights, strict=True))
    return intercept, gradient, concavity * (1 + gamma(2 * len(weights)))
