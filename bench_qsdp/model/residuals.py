"""The KKT residuals of a conic problem: (3.44) and sections 3.3.1 and 4.4 of the conic thesis."""

import math

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.assessment import Assessment
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution

# Eigenvalues below this share of the largest do not count towards the reported rank.
RANK_THRESHOLD = 1e-8


def completed(problem: ConicProblem, solution: ConicSolution) -> ConicSolution:
    """The same point as symmetric flat float64 vectors, with every part that the problem has."""

    def point(value: Array, name: str) -> Array:
        return problem.cone.symmetrised(problem.cone.flatten(value, name))

    def vector(value: Array | None, count: int, name: str) -> Array:
        flat = np.zeros(count) if value is None else np.asarray(value, dtype=float).ravel()
        if len(flat) != count:
            raise InputError(f"{name} has {len(flat)} entries, but the problem needs {count}")
        return flat

    X, y = point(solution.X, "X"), vector(solution.y, problem.m, "y")
    y_ineq = Z = multipliers = W = None
    if problem.A_ineq is not None:
        y_ineq = vector(solution.y_ineq, problem.A_ineq.count, "y_ineq")
    if problem.bounds is not None or problem.quadratic_constraints:
        Z = np.zeros_like(X) if solution.Z is None else point(solution.Z, "Z")
    if problem.quadratic_constraints:
        count = len(problem.quadratic_constraints)
        multipliers = vector(solution.multipliers, count, "multipliers")
    if problem.Q is not None and problem.smooth is None and solution.W is not None:
        W = point(solution.W, "W")
    if solution.S is None:
        gradient = problem.value_and_gradient(X if W is None else W)[1]
        S = _dual_slack(problem, gradient, y, y_ineq, Z)
    else:
        S = point(solution.S, "S")
    return ConicSolution(X, y, S, y_ineq=y_ineq, Z=Z, multipliers=multipliers, W=W)


def assess_conic(
    problem: ConicProblem, solution: ConicSolution, *, spectra: bool = True
) -> Assessment:
    """Without `spectra` the cones go unchecked, which suits a solver's own estimate only."""
    point = completed(problem, solution)
    if not all(math.isfinite(norm(part)) for part in vars(point).values() if part is not None):
        return Assessment({"finite": math.inf}, math.nan, math.nan)
    X, y, S = point.X, point.y, point.S
    assert y is not None and S is not None
    objective, gradient = problem.value_and_gradient(X)
    # The Lagrangian's minimum in the Wolfe form; the constraints add their terms below.
    dual_objective = objective - inner(gradient, X) + inner(problem.b, y)
    found = {"primal": norm(problem.A(X) - problem.b) / (1 + norm(problem.b))}
    if point.W is not None and problem.Q is not None:
        at_w = problem.value_and_gradient(point.W)[1]
        found["quadratic"] = norm(gradient - at_w) / (1 + problem.Q.norm)
        gradient = at_w
    dual_residual = _dual_slack(problem, gradient, y, point.y_ineq, point.Z)
    dual_residual -= S
    found["dual"] = norm(dual_residual) / (1 + problem.cost_norm)
    del dual_residual
    details = _assess_cones(problem, X, S, found) if spectra else {}
    found["complementarity"] = _complementarity(X, S)
    if point.y_ineq is not None:
        dual_objective += _assess_inequalities(problem, X, point.y_ineq, found)
    if point.Z is not None:
        dual_objective += _assess_nonlinear(problem, X, point.Z, point.multipliers, found)
    return Assessment(found, objective, dual_objective, details)


def _assess_cones(
    problem: ConicProblem, X: Array, S: Array, found: dict[str, float]
) -> dict[str, float]:
    """Add the distances of X and S from the cone; return the rank of X."""
    spectrum = problem.cone.eigenvalues(X)
    found["cone"] = negative_share(spectrum)
    found["dual_cone"] = negative_share(problem.cone.eigenvalues(S))
    rank = np.count_nonzero(spectrum > RANK_THRESHOLD * max(spectrum.max(), 0))
    return {"rank": float(rank)}


def _dual_slack(
    problem: ConicProblem, gradient: Array, y: Array, y_ineq: Array | None, Z: Array | None
) -> Array:
    slack = gradient.copy() if Z is None else gradient - Z
    problem.A.add_adjoint(slack, -y)
    if problem.A_ineq is not None and y_ineq is not None:
        problem.A_ineq.add_adjoint(slack, -y_ineq)
    return slack


def negative_share(values: Array) -> float:
    return norm(np.minimum(values, 0)) / (1 + norm(values))


def _complementarity(primal: Array, dual: Array) -> float:
    return abs(inner(primal, dual)) / (1 + norm(primal) + norm(dual))


def _assess_inequalities(
    problem: ConicProblem, X: Array, y_ineq: Array, found: dict[str, float]
) -> float:
    """Add the three parts of η_I; return the inequalities' term of the dual objective."""
    assert problem.A_ineq is not None and problem.b_ineq is not None
    slack = problem.A_ineq(X) - problem.b_ineq
    found["inequality_primal"] = norm(np.minimum(slack, 0)) / (1 + norm(problem.b_ineq))
    found["inequality_dual"] = negative_share(y_ineq)
    found["inequality_complementarity"] = _complementarity(slack, y_ineq)
    return inner(problem.b_ineq, y_ineq)


def _assess_nonlinear(
    problem: ConicProblem, X: Array, Z: Array, multipliers: Array | None, found: dict[str, float]
) -> float:
    """Add the residuals of bounds and quadratic constraints; return their dual objective term."""
    bounds = problem.bounds or Bounds()
    if problem.bounds is not None:
        found["bounds"] = norm(X - bounds.project(X)) / (1 + norm(X))
    if multipliers is None and bounds.is_nonnegativity:  # section 3.3.1
        found["bounds_dual"] = negative_share(Z)
        found["bounds_complementarity"] = _complementarity(X, Z)
        return 0.0
    pull, term = np.zeros_like(X), 0.0
    if multipliers is not None:
        values = np.empty(len(multipliers))
        for index, constraint in enumerate(problem.quadratic_constraints):
            values[index], gradient = constraint.value_and_gradient(X)
            pull += multipliers[index] * gradient
        found["constraint_primal"] = negative_share(-values)
        found["constraint_dual"] = negative_share(multipliers)
        found["constraint_complementarity"] = _complementarity(values, multipliers)
        term = inner(multipliers, values) - inner(pull, X)
    stationarity = norm(X - bounds.project(X - Z - pull))
    found["stationarity"] = stationarity / (1 + norm(X) + norm(Z) + norm(pull))
    return term + bounds.least_inner_product(Z + pull)
