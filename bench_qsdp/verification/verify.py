"""The one entry to verification, for every problem type."""

import dataclasses

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.model.assessment import Assessment, worst
from bench_qsdp.model.completion import checked_point, completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.nuclear import NuclearProblem, NuclearSolution
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.rays import FaceSolution
from bench_qsdp.model.rescaled import Rescaled, in_natural_units
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.verification.factored import assess_factored, stays_factored
from bench_qsdp.verification.nuclear import assess_nuclear
from bench_qsdp.verification.rays.faces import assess_on_face
from bench_qsdp.verification.residuals import assess_conic

_KEY = "_natural_units"


def verify(problem: Problem, solution: Solution) -> Assessment:
    """Recompute every residual in float64 from the point alone, on the original data."""
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(problem, NuclearProblem) and isinstance(solution, NuclearSolution):
            return assess_nuclear(problem, solution)
        if isinstance(problem, ConicProblem) and isinstance(
            solution, ConicSolution | FactoredSolution
        ):
            return _in_any_units(problem, solution)
    raise InputError(f"a {type(solution).__name__} is no solution of a {type(problem).__name__}")


def _in_any_units(problem: ConicProblem, solution: ConicSolution | FactoredSolution) -> Assessment:
    exact = without_rounding(problem)
    found = _assess(exact if isinstance(solution, FaceSolution) else problem, solution)
    if "finite" in found.components or (units := _natural_units(exact)) is None:
        return found
    point: ConicSolution | FactoredSolution
    if isinstance(solution, FactoredSolution):
        point = checked_point(problem, solution)
    elif isinstance(solution, FaceSolution) and "face" in found.checks:
        point = FaceSolution(**vars(completed(problem, solution)), faces=np.asarray(solution.faces))
    else:
        point = completed(problem, solution)
    natural = _assess(units.problem, units.forward(point))
    # In mixed units, a trace times an eigenvalue says nothing about the objective.
    scale = natural.objective_scale / units.objective
    return dataclasses.replace(
        found,
        own_scale=worst([found.own_scale, natural.eta, natural.own_scale]),
        objective_error=natural.objective_error * max(scale / found.objective_scale, 1),
    )


def _natural_units(problem: ConicProblem) -> Rescaled | None:
    if _KEY not in vars(problem):
        vars(problem)[_KEY] = in_natural_units(problem)
    units: Rescaled | None = vars(problem)[_KEY]
    return units


def _assess(problem: ConicProblem, solution: ConicSolution | FactoredSolution) -> Assessment:
    if isinstance(solution, FaceSolution):
        return assess_on_face(problem, solution)
    if isinstance(solution, ConicSolution):
        return assess_conic(problem, solution)
    if stays_factored(problem):
        return assess_factored(problem, solution)
    return assess_conic(problem, completed(problem, solution))
