"""One exact evaluation of the fixed-point map, and how far it is from a solution."""

from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.projections.affine import AffineProx
from bench_qsdp.verification.units import Units


def box_off_the_equalities(problem: ConicProblem) -> Bounds | None:
    """The bounds on entries that no equality has, where the prox splits into the two parts.

    In theta-plus and BIQ relaxations the cone and the equalities imply the other bounds.
    """
    if problem.bounds is None:
        return None
    lower = np.broadcast_to(problem.bounds.lower, problem.cone.size).copy()
    lower[problem.A.support] = -np.inf
    if np.all(problem.bounds.upper == np.inf):
        return Bounds(lower)
    upper = np.broadcast_to(problem.bounds.upper, problem.cone.size).copy()
    upper[problem.A.support] = np.inf
    return Bounds(lower, upper)


class SplittingState:
    """F at V = X − σS, and the primal-dual point that belongs to it."""

    def __init__(
        self, metric: Metric, prox: AffineProx, box: Bounds | None, V: Array, X: Array
    ) -> None:
        self._metric, self._scaling, self._sigma = metric, metric.scaling, prox.sigma
        self.prox, self.box, self.V, self.X = prox, box, V, X
        self.slack = X - V
        self.affine = X + self.slack
        self._y = prox(self.affine)
        self.boxed = self.affine if box is None else box.project(self.affine)
        self.F = self.boxed - X
        self.size = norm(self.F)

    def bound_multiplier(self) -> Array | None:
        if self.box is None:
            return None
        push, Q = self.boxed - self.affine, self._scaling.problem.Q
        return push / self._sigma if Q is None else push / self._sigma + Q(push)

    def dual(self) -> Array:
        Z = self.bound_multiplier()
        return self.slack / self._sigma if Z is None else self.slack / self._sigma + Z

    def residuals(self) -> tuple[float, float]:
        """An estimate of η, and the violation of the bounds that the box leaves out."""
        metric, scaling, problem, X = self._metric, self._scaling, self._scaling.problem, self.X
        primal = scaling.primal_residual(self._misfit)
        estimate = max(primal, metric.dual_residual(self._dual_misfit) / self._sigma)
        Z = self.bound_multiplier()
        if Z is None or problem.bounds is None:
            return estimate, 0.0
        size = norm(metric.primal(X))
        outside = metric.primal(X - problem.bounds.project(X)) / (1 / scaling.primal + size)
        ignored = norm(outside[problem.A.support])
        outside[problem.A.support] = 0
        gap = scaling.complementarity(inner(self.F, Z), size, norm(metric.dual(Z)))
        return max(estimate, norm(outside), gap), ignored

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
        scaling, problem, X = self._scaling, self._scaling.problem, self.X
        primal, dual = inner(self._y, self._misfit), inner(X, self._dual_misfit) / self._sigma
        bounds = [0.0, 0.0]
        if (Z := self.bound_multiplier()) is not None:
            forces = Z * self.F  # Z is zero unless X + F is at a bound
            bounds = [-float(forces.sum()), float(np.maximum(forces, 0).sum())]
        error = max(abs(primal), abs(dual), abs(primal - dual + bounds[0]), bounds[1])
        unit = units.objective / (scaling.primal * scaling.dual)
        return error / (unit + 2 * abs(problem.value_and_gradient(X)[0]))

    def scaled_solution(self) -> ConicSolution:
        return ConicSolution(self.X, self._y, self.slack / self._sigma, Z=self.bound_multiplier())

    def solution(self) -> ConicSolution:
        return self._metric.restored(self.scaled_solution())
