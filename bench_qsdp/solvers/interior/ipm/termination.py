"""The ways in which a path ends without a solution: along a ray, or in a stall."""

import math

import numpy as np

from bench_qsdp.linalg.arrays import inner, norm
from bench_qsdp.linalg.sparse.bordered_gram import SparseGram
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.rays import Certificate, InfeasibilityCertificate, UnboundednessCertificate
from bench_qsdp.solvers.interior.ipm.path import PrimalDual
from bench_qsdp.solvers.interior.ipm.reduction import Reduction
from bench_qsdp.transforms.scaling.unit_data import Scaling
from bench_qsdp.verification.rays.polishing import holds, polished

_SUSPICIOUS = 1e-3  # a ray error that is worth the verifier's eigenvalues
_DIVERGING = 1e3  # one that is worth polishing at the end of the path
_NEARLY_EXACT = 1e-8  # one that is worth telling the user about
_SMALL = 400  # entries of a point, up to which a vain polish costs little
_CONTRADICTION = 1e-9  # the share of b that must lie outside the range of A
_PATIENCE = 7
_PROGRESS = 0.9
_ROUNDING = 1e-15


def ray_errors(point: PrimalDual) -> tuple[float, float]:
    """Cheap bounds on how far y is from proving infeasibility, and X unboundedness."""
    p = point.problem
    rise, fall = inner(p.b, point.y), -inner(p.c, point.X)
    drift = norm(p.b - point.primal_residual) + (0 if p.Q is None else norm(point.gradient - p.c))
    return (
        norm(point.gradient - point.dual_residual) / rise if rise > 0 else math.inf,
        drift / fall if fall > 0 else math.inf,
    )


def certificate(
    original: ConicProblem, reduction: Reduction, point: PrimalDual
) -> Certificate | None:
    """The point as a ray that the verifier accepts, if it is one as it stands."""
    rays = _rays(reduction, point, _SUSPICIOUS)
    return next((ray for ray, _ in rays if holds(original, ray)), None)


def last_certificate(
    original: ConicProblem, reduction: Reduction, point: PrimalDual
) -> Certificate | None:
    """A ray polished from the end of a path, which rounding may have stopped far too early."""
    for ray, error in _rays(reduction, point, _DIVERGING):
        worthwhile = error <= _SUSPICIOUS or original.cone.size <= _SMALL
        if found := polished(original, ray, products=1500 if worthwhile else 30):
            return found
    return None


def _rays(
    reduction: Reduction, point: PrimalDual, largest: float
) -> list[tuple[Certificate, float]]:
    errors = ray_errors(point)
    if min(errors) > largest:
        return []
    found = reduction.restored(point)
    assert found.y is not None
    rays: tuple[Certificate, Certificate] = (
        InfeasibilityCertificate(found.y, y_ineq=found.y_ineq, Z=found.Z),
        UnboundednessCertificate(found.X),
    )
    return [(ray, error) for ray, error in zip(rays, errors, strict=True) if error <= largest]


def contradiction(original: ConicProblem) -> Certificate | None:
    """A y with A*y = 0 and ⟨b, y⟩ > 0, if the equations contradict each other."""
    scaling = Scaling(original)
    A, y = scaling.problem.A, scaling.problem.b
    solve = SparseGram(A.compact)
    for _ in range(3):  # each pass removes more of y's part in the range of A
        y = y - solve(A(A.adjoint(y)))
    if not norm(y) > _CONTRADICTION:
        return None
    return polished(original, InfeasibilityCertificate(y / scaling.rows), roughest=_SUSPICIOUS)


class Progress:
    """Watches for an approach to a solution, to feasibility, or to a ray of either kind."""

    def __init__(self) -> None:
        self._records = np.full(6, np.inf)
        self._idle = 0

    def has_stalled(self, point: PrimalDual, estimate: float) -> bool:
        residuals = norm(point.primal_residual), norm(point.dual_residual)
        errors = np.array([estimate, inner(point.X, point.S), *residuals, *ray_errors(point)])
        errors = np.maximum(errors, _ROUNDING)
        better = errors < _PROGRESS * self._records
        self._records[better] = errors[better]
        self._idle = 0 if better.any() else self._idle + 1
        return self._idle >= _PATIENCE or estimate < _ROUNDING

    def explained(self, reason: str) -> str:
        """The reason for stopping, with what the path suggests about the problem."""
        solution, *_, infeasible, unbounded = self._records
        if min(infeasible, unbounded) >= min(solution, _NEARLY_EXACT):
            return reason
        kind = "infeasible" if infeasible <= unbounded else "unbounded"
        return (
            f"{reason}; the problem looks {kind}, but no certificate proves it; "
            "it may instead have a very large solution"
        )
