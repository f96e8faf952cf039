"""Equalities, inequalities and bounds as one system lower ≤ 𝒜X ≤ upper."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.factored import FactoredMap, gram_point
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.solvers.papers.factors import restored_factor
from bench_qsdp.transforms.scaling.unit_data import Scaling


class Constraints:
    """The rows of a scaled problem, each of unit norm: first A, then A_ineq, then the bounds."""

    def __init__(self, scaling: Scaling) -> None:
        self._scaling = scaling
        problem = scaling.problem
        self._bounded, least, most = _bound_rows(problem)
        A_ineq = problem.A_ineq or LinearMap.empty(problem.cone)
        b_ineq = np.zeros(0) if problem.b_ineq is None else problem.b_ineq
        stacked = sp.vstack([A.matrix for A in (problem.A, A_ineq, self._bounded)], format="csr")
        self.stacked = LinearMap(stacked)
        self.map = FactoredMap(problem.cone, self.stacked)
        self.lower = np.concatenate([problem.b, b_ineq, least])
        self.upper = np.concatenate([problem.b, np.full(len(b_ineq), np.inf), most])
        self.count = len(self.lower)
        self.all_equalities = self.count == problem.m
        self._splits = [problem.m, problem.m + len(b_ineq)]

    def shortfall(self, values: Array) -> Array:
        """The step from these values of 𝒜X to the nearest that are allowed."""
        allowed = self.lower if self.all_equalities else np.clip(values, self.lower, self.upper)
        return np.asarray(allowed - values)

    def infeasibility(self, values: Array, size: float) -> float:
        """The original η₁, from 𝒜X and ‖X‖."""
        scaling, original = self._scaling, self._scaling.original
        equality, inequality, bound = np.split(self.shortfall(values), self._splits)
        found = [scaling.primal_residual(equality), norm(bound) / (1 / scaling.primal + size)]
        if original.b_ineq is not None:
            violation = scaling.primal * norm(inequality * scaling.inequality_rows)
            found.append(violation / (1 + norm(original.b_ineq)))
        return max(found)

    def complementarity(self, values: Array, y: Array, size: float) -> float:
        """The larger original residual of complementarity, of inequalities and of bounds."""
        scaling = self._scaling
        binding = np.where(y > 0, self.lower, np.where(y < 0, self.upper, self.lower))
        slack = np.where(np.isfinite(binding), values - binding, 0.0)
        (_, slack, room), (_, y, z) = np.split(slack, self._splits), np.split(y, self._splits)
        rows = scaling.inequality_rows
        of_rows = scaling.complementarity(inner(slack, y), norm(slack * rows), norm(y / rows))
        bounds = scaling.original.bounds
        if bounds is None or bounds.is_nonnegativity:
            return max(of_rows, scaling.complementarity(inner(room, z), size, norm(z)))
        natural = norm(np.minimum(scaling.primal * np.abs(room), scaling.dual * np.abs(z)))
        return max(of_rows, natural / (1 + scaling.primal * size + scaling.dual * norm(z)))

    def solution(self, R: Array, multipliers: Array) -> ConicSolution | FactoredSolution:
        """The point for the original data. Only bounds, with their dense Z, make it dense."""
        y, of_rows, z = np.split(multipliers, self._splits)
        problem = self._scaling.problem
        y_ineq = None if problem.A_ineq is None else of_rows
        if problem.bounds is None:
            return restored_factor(self._scaling, R, y, y_ineq)
        X, Z = gram_point(problem.cone, R), self._bounded.adjoint(z)
        return self._scaling.restored(ConicSolution(X, y, y_ineq=y_ineq, Z=Z))

    def multipliers(self, point: ConicSolution) -> Array:
        """From a point of the scaled problem."""
        z = None if point.Z is None else self._bounded(point.Z)
        return np.concatenate([part for part in (point.y, point.y_ineq, z) if part is not None])


def _bound_rows(problem: ConicProblem) -> tuple[LinearMap, Array, Array]:
    """A row for each bounded entry of the upper triangle, and the limits of those rows."""
    bounds = BoundRows(problem, keep_implied=True)
    lower, upper, position = bounds.lower, bounds.upper, np.unique(bounds.positions)
    entries = LinearMap.selection(problem.cone, position)
    factors = 1 / entries.row_norms
    return entries.scaled_rows(factors), lower[position] * factors, upper[position] * factors
