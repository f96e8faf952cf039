"""Checks of a chain of reducing rays, and of a solution whose dual holds on its face only."""

import dataclasses
import math

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.assessment import Assessment, worst
from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.face import Face
from bench_qsdp.model.rays import FaceSolution, InfeasibilityCertificate
from bench_qsdp.verification.rays.narrowing import narrowed
from bench_qsdp.verification.residuals import assess_conic
from bench_qsdp.verification.units import Units

_PRIMAL = ("finite", "primal", "bounds", "inequality_primal", "constraint_primal")


def ray_length(problem: ConicProblem) -> int:
    """That of a row of `faces`."""
    inequalities = 0 if problem.A_ineq is None else problem.A_ineq.count
    return problem.m + inequalities + (0 if problem.bounds is None else problem.n)


def reducing_ray(problem: ConicProblem, row: Array) -> InfeasibilityCertificate:
    """A row of `faces` in its parts."""
    end, Z = len(row), None
    if problem.bounds is not None:
        end, Z = end - problem.n, np.zeros(problem.cone.size)
        Z[problem.cone.diagonal] = row[end:]
    y_ineq = None if problem.A_ineq is None else row[problem.m : end]
    return InfeasibilityCertificate(row[: problem.m], y_ineq=y_ineq, Z=Z)


def slack_and_terms(problem: ConicProblem, ray: InfeasibilityCertificate) -> tuple[Array, Array]:
    """A reducing ray's S, and the sizes of the terms of each entry."""
    slack = np.zeros(problem.cone.size) if ray.Z is None else -ray.Z
    terms = np.abs(slack)
    for A, y in ((problem.A, ray.y), (problem.A_ineq, ray.y_ineq)):
        if A is not None and y is not None:
            slack -= A.adjoint(y)
            terms += abs(A.matrix).T @ np.abs(y)
    return slack, terms


def next_face(problem: ConicProblem, face: Face, row: Array) -> Face | None:
    """The face to which one more ray confines the feasible points, if it is a reducing ray."""
    if not np.isfinite(row).all() or not row.any():
        return None
    row = row / np.abs(row).max()
    ray = reducing_ray(problem, np.where(np.abs(row) > 1e-120, row, 0))
    gains = [problem.b * ray.y]
    if problem.b_ineq is not None and ray.y_ineq is not None:
        gains.append(np.where(ray.y_ineq < 0, -np.inf, problem.b_ineq * ray.y_ineq))
    if problem.bounds is not None and ray.Z is not None:
        corner = np.where(ray.Z > 0, problem.bounds.lower, problem.bounds.upper)
        gains.append(ray.Z[ray.Z != 0] * corner[ray.Z != 0])
    if not math.fsum(np.concatenate(gains)) >= 0:
        return None
    return narrowed(face, *slack_and_terms(problem, ray), alone=np.count_nonzero(row) == 1)


def proved_face(problem: ConicProblem, faces: Array) -> Face | None:
    """The face that the rays prove to hold every feasible point, or None if one of them fails."""
    rows, face = np.asarray(faces, dtype=float), Face.whole(problem.cone)
    if rows.ndim != 2 or rows.shape[1] != ray_length(problem):
        return None
    for row in rows:
        if (following := next_face(problem, face, row)) is None:
            return None
        face = following
    return face


def assess_on_face(problem: ConicProblem, solution: FaceSolution) -> Assessment:
    """X must lie on the face and meet the original constraints. The dual counts on the face."""
    point = completed(problem, solution)
    whole, face = assess_conic(problem, point, spectra=False), proved_face(problem, solution.faces)
    if "finite" in whole.components:
        return whole
    if face is None or problem.calls_functions or (problem.bounds and not face.is_coordinate):
        found = assess_conic(problem, point)
        return dataclasses.replace(
            found, components=found.components | {"face": math.inf}, dimacs=math.inf
        )
    found = assess_conic(face.problem(problem), face.point(point))
    size, outside = norm(point.X), norm(point.X - face.lift @ point.X[face.kept])
    primal = {name: value for name, value in whole.components.items() if name in _PRIMAL}
    primal["face"] = outside / (1 + size)
    if point.W is not None:
        primal["quadratic"] = whole.components["quadratic"]
    steps = f"{len(solution.faces)} verified reducing ray{'s' * (len(solution.faces) != 1)}"
    return dataclasses.replace(
        found,
        components=found.components
        | {name: worst([value, found.components.get(name, 0)]) for name, value in primal.items()},
        objective=whole.objective,
        objective_error=found.objective_error
        + abs(whole.objective - found.objective) / (1 + abs(found.objective)),
        own_scale=worst([found.own_scale, outside / (Units.of(problem, size).primal + size)]),
        dimacs=worst([found.dimacs, *primal.values()]),
        dimacs_errors=found.dimacs_errors
        | {"err1": worst([found.dimacs_errors.get("err1", math.inf), *primal.values()])},
        checks={
            "face": f"the problem has no interior, and the dual holds only on a face ({steps}); "
            "the original dual may have no solution, or a lower value"
        },
    )
