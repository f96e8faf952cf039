"""One exact evaluation of the fixed-point map, and how far it is from a solution."""

import math
from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.conic import ConicSolution
from bench_qsdp.solvers.own.splitting.box import Box
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.projections.affine import AffineProx
from bench_qsdp.verification.units import Units


class SplittingState:
    """F at V = X − σS, and the primal-dual point that belongs to it.

    `lag` is the part of the bounds' last push that the prox took back; see `Box`.
    """

    def __init__(
        self,
        metric: Metric,
        prox: AffineProx,
        box: Box | None,
        V: Array,
        X: Array,
        lag: Array | None,
    ) -> None:
        self._metric, self._scaling, self._sigma = metric, metric.scaling, prox.sigma
        self.prox, self.box, self.V, self.X, self.lag = prox, box, V, X, lag
        self.slack = X - V
        self.affine = X + self.slack
        self._y = prox(self.affine)
        if lag is not None:
            self.affine -= lag
        self.boxed = self.affine if box is None else box.bounds.project(self.affine)
        self.F = self.boxed - X
        self.lag_change: Array | None = None
        if lag is not None:
            taken_back, y = prox.resistance(self.boxed - self.affine)
            self._y += y
            self.lag_change = np.subtract(taken_back, lag, out=taken_back)
            self.F -= self.lag_change
        lag_size = 0 if self.lag_change is None else norm(self.lag_change)
        self.size = math.hypot(norm(self.F), lag_size)

    def bound_multiplier(self) -> Array | None:
        if self.box is None:
            return None
        push = (self.boxed - self.affine) / self._sigma
        return push if self.prox.shrink is None else push / self.prox.shrink

    def dual(self) -> Array:
        Z = self.bound_multiplier()
        return self.slack / self._sigma if Z is None else self.slack / self._sigma + Z

    def residuals(self) -> tuple[float, float]:
        """An estimate of η, and the violation of the bounds that the box leaves out."""
        primal, dual, gap, ignored = self._components()
        return max(primal, dual, gap), ignored

    def primal_over_dual(self, units: Units | None) -> float:
        """The ratio of the two sides' errors. With `units`, those in the objective count too."""
        primal, dual, _, _ = self._components()
        if units is not None:
            rows, dual_equation, _, bounds = self._objective_terms(units)
            primal, dual = max(primal, abs(rows), bounds), max(dual, abs(dual_equation))
        return (primal + 1e-30) / (dual + 1e-30)

    def _components(self) -> tuple[float, float, float, float]:
        """Primal, dual, the bounds' complementarity, and the bounds that are left out."""
        metric, scaling, problem, X = self._metric, self._scaling, self._scaling.problem, self.X
        primal = scaling.primal_residual(self._misfit)
        dual = metric.dual_residual(self._dual_misfit) / self._sigma
        Z = self.bound_multiplier()
        if Z is None or self.box is None or problem.bounds is None:
            return primal, dual, 0.0, 0.0
        size = norm(metric.primal(X))
        outside = metric.primal(X - problem.bounds.project(X)) / (1 / scaling.primal + size)
        ignored = norm(outside[self.box.left_out])
        outside[self.box.left_out] = 0
        gap = scaling.complementarity(inner(self.boxed - X, Z), size, norm(metric.dual(Z)))
        return max(primal, norm(outside)), dual, gap, ignored

    @cached_property
    def _misfit(self) -> Array:
        problem = self._scaling.problem
        misfit: Array = problem.A(self.X) - problem.b
        return misfit

    @cached_property
    def _dual_misfit(self) -> Array:
        """−σ times the residual of the dual equation."""
        Q = self._scaling.problem.Q
        return self.F if Q is None else self.F + self._sigma * Q(self.F)

    def objective_error(self, units: Units) -> float:
        """The verifier's estimate. X and S are in their cones, and complementary."""
        primal, dual, bounds_gap, bounds = self._objective_terms(units)
        return max(abs(primal), abs(dual), abs(primal - dual + bounds_gap), bounds)

    def _objective_terms(self, units: Units) -> list[float]:
        """Relative: yᵀr, ⟨X, R⟩, the bounds' share of the gap, and their priced violations."""
        scaling, problem, X = self._scaling, self._scaling.problem, self.X
        primal, dual = inner(self._y, self._misfit), inner(X, self._dual_misfit) / self._sigma
        bounds = [0.0, 0.0]
        if (Z := self.bound_multiplier()) is not None:
            forces = Z * (self.boxed - X)  # Z is zero unless `boxed` is at a bound
            bounds = [-float(forces.sum()), float(np.maximum(forces, 0).sum())]
        size = units.objective / (scaling.primal * scaling.dual)
        size += 2 * abs(problem.value_and_gradient(X)[0])
        return [term / size for term in (primal, dual, *bounds)]

    def scaled_solution(self) -> ConicSolution:
        return ConicSolution(self.X, self._y, self.slack / self._sigma, Z=self.bound_multiplier())

    def solution(self, accuracy: float) -> ConicSolution:
        return self._metric.restored(self.scaled_solution(), accuracy)
