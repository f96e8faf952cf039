"""Checks of the rays that prove a problem infeasible or unbounded; see docs/infeasibility.md."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.model.assessment import worst
from bench_qsdp.model.cones.run import ROUNDING
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linearised import Linearised
from bench_qsdp.model.quadratic import QuadraticOperator
from bench_qsdp.model.rays import Certificate, InfeasibilityCertificate
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.verification.rays.exact_chain import is_exact_proof
from bench_qsdp.verification.rays.faces import proved_face, ray_length
from bench_qsdp.verification.rays.membership import envelope, shortfall, typical_sizes

CERTIFICATE_TOLERANCE = ROUNDING
# A sum that is below this share of its terms' sizes may owe its sign to rounding.
_CANCELLATION = 1e-12
# The share of the gain that rounding may explain, at a solution of the size that the data suggest.
_EXPLAINED = 1e-8
_EPSILON = float(np.finfo(float).eps)


def certificate_error(problem: ConicProblem, certificate: Certificate) -> float:
    """The relative change in the entries of the data that makes the ray exact.

    It is raised where such a change could also explain the ray's gain. No rescaling of the ray,
    of a constraint or of a variable alters it.
    """
    problem = without_rounding(problem)
    with np.errstate(all="ignore"):
        if isinstance(certificate, InfeasibilityCertificate):
            error = _infeasibility_error(problem, certificate)
            failed = not error <= CERTIFICATE_TOLERANCE
            return 0.0 if failed and _is_exact_chain(problem, certificate) else error
        cone = problem.cone
        return _unboundedness_error(problem, cone.symmetrised(cone.flatten(certificate.X, "X")))


def verdict_reason(problem: ConicProblem, certificate: Certificate) -> str:
    """What the status of an accepted certificate rests on."""
    error = certificate_error(problem, certificate)
    reason = f"certificate verified with relative error {error:.1e}"
    if not isinstance(certificate, InfeasibilityCertificate):
        return f"{reason}: from any feasible point, the objective falls along X without end"
    if certificate.faces is None or not (count := len(certificate.faces)):
        return reason
    return (
        f"{reason} on a face ({count} verified reducing ray{'s' * (count != 1)}); "
        "ever larger points may still come arbitrarily close to feasibility"
    )


def curvatures(problem: ConicProblem) -> list[QuadraticOperator]:
    """The operators that must vanish along a ray of unboundedness."""
    return [*filter(None, [problem.Q]), *(g.Q for g in problem.quadratic_constraints)]


def _infeasibility_error(problem: ConicProblem, ray: InfeasibilityCertificate) -> float:
    rows = Linearised(problem, ray.W)
    try:
        u = _unit(rows.multipliers(ray))
    except InputError:
        return math.inf
    gain = inner(rows.sides, u) - _CANCELLATION * inner(rows.side_terms, np.abs(u))
    if not 0 < gain < math.inf or (u[rows.signed] < 0).any():
        return math.inf
    slack, terms = -(rows.matrix.T @ u), abs(rows.matrix).T @ np.abs(u)
    if not np.isfinite(terms).all():
        return math.inf
    if ray.faces is None:
        error = shortfall(problem.cone, slack, terms, dual=True)
    elif face := proved_face(problem, ray.faces):
        on_face = abs(face.lift).T @ terms
        error = shortfall(face.cone, face.lift.T @ slack, on_face, dual=True)
        error = error if face.is_coordinate else max(error, 0)
        terms = np.zeros_like(terms)
        terms[face.kept] = on_face
    else:
        return math.inf
    if not 0 <= error <= CERTIFICATE_TOLERANCE:
        return max(error, 0.0)
    entries, _ = typical_sizes(problem.cone, rows.matrix, rows.sides)
    return _with_doubt(error, inner(terms, entries) / gain)


def _is_exact_chain(problem: ConicProblem, ray: InfeasibilityCertificate) -> bool:
    if ray.faces is None or np.shape(ray.faces)[1:] != (ray_length(problem),):
        return False
    try:
        last = Linearised(problem).multipliers(ray)
    except InputError:
        return False
    return len(last) == ray_length(problem) and is_exact_proof(
        problem, np.vstack([ray.faces, last])
    )


def _unboundedness_error(problem: ConicProblem, X: Array) -> float:
    if problem.calls_functions:
        return math.inf
    X, cone, rows = _unit(X), problem.cone, Linearised(problem)
    sizes = np.maximum(envelope(cone, X), np.abs(X))
    gain = -inner(problem.c, X) - _CANCELLATION * inner(np.abs(problem.c), sizes)
    if not 0 < gain < math.inf:
        return math.inf
    image, terms = rows.matrix @ X, abs(rows.matrix) @ sizes
    errors = [_largest_share(np.where(rows.signed, np.minimum(image, 0), image), terms)]
    roots = [np.sqrt(Q.diagonal()) for Q in curvatures(problem)]
    for Q, root in zip(curvatures(problem), roots, strict=True):
        errors.append(_largest_share(Q(X), root * inner(root, sizes)))  # |Qᵢⱼ| ≤ rootᵢ·rootⱼ
    error = worst([*errors, shortfall(cone, X, np.abs(X), dual=False)])
    if not error <= CERTIFICATE_TOLERANCE:
        return error
    # A row's multiplier is typically the size of the objective over that of the row.
    matrix = sp.vstack([rows.matrix, sp.csr_array(np.array([*roots, problem.c]))], format="csr")
    _, units = typical_sizes(cone, matrix, np.arange(matrix.shape[0]) == matrix.shape[0] - 1)
    return _with_doubt(error, inner(abs(matrix) @ sizes, units[-1] / units) / gain)


def _with_doubt(error: float, exposure: float) -> float:
    """`exposure` is the sum of the terms at a typical solution, as a multiple of the gain.

    Without this test, a problem with no interior would count as infeasible: its reducing ray
    gains something when changed by a rounding error.
    """
    explained = max(error, _EPSILON) * exposure
    return error if explained <= _EXPLAINED else worst([explained])


def _unit(ray: Array) -> Array:
    """Scaled exactly, and without entries whose products could underflow and hide a violation."""
    largest = np.abs(ray).max(initial=0)
    scaled = np.ldexp(ray, -np.frexp(largest)[1]) if np.isfinite(largest) else ray * np.nan
    return np.where(np.abs(scaled) < 1e-120, 0, scaled)


def _largest_share(values: Array, terms: Array) -> float:
    return float(np.max(np.abs(values[values != 0]) / terms[values != 0], initial=0))
