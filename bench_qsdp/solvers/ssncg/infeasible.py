"""The end of a run whose Newton steps cannot make X feasible."""

import dataclasses

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.krylov import conjugate_gradient
from bench_qsdp.model.conic import ConicProblem, InfeasibilityCertificate
from bench_qsdp.solvers.base import Iterate, Iterates


def stuck_infeasible(problem: ConicProblem, last: Iterate, p: Array) -> Iterates:
    """Have the last point verified, then offer p as a ray. The monitor decides if it is one."""
    yield dataclasses.replace(last, estimate=None)
    yield dataclasses.replace(last, estimate=None, solution=lambda: _ray(problem, p))
    return "Newton steps no longer reduce the infeasibility"


def _ray(problem: ConicProblem, p: Array) -> InfeasibilityCertificate:
    """Without a feasible point, ⟨b, p⟩ grows while the positive part of A*p stays bounded.

    If the constraints fix the trace, subtracting a multiple of I removes that part altogether.
    """
    A, identity = problem.A, problem.cone.identity()
    rhs = A(identity)
    trace = conjugate_gradient(
        lambda y: A(A.adjoint(y)), rhs, tolerance=1e-14 * norm(rhs), max_iterations=200
    ).x
    if norm(A.adjoint(trace) - identity) < 1e-10:
        p = p - problem.cone.eigenvalues(A.adjoint(p)).max() * trace
    return InfeasibilityCertificate(p)
