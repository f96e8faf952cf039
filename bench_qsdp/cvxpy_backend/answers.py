"""What a solver's result says about the program, in CVXPY's words."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bench_qsdp.cvxpy_backend.forms import Form
from bench_qsdp.cvxpy_backend.program import ProgramSolution
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.assessment import fixed_measure
from bench_qsdp.model.completion import dual_slack
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.records.record import Status
from bench_qsdp.verification.verify import verify

OPTIMAL, INFEASIBLE, UNBOUNDED = "optimal", "infeasible", "unbounded"
FAILED = "solver_error"
_INACCURATE = 1e-4  # the largest residual of a point that is still called nearly optimal


@dataclass(frozen=True, eq=False)
class Answer:
    """`result` is that of `solve` on the form, and None where no solver was needed."""

    status: str
    point: ProgramSolution | None = None
    result: Any = None


def answer_of(form: Form, result: Any, tolerance: float) -> Answer:
    """From a solve that aimed at this tolerance or a tighter one."""
    problem = form.problem

    def flat(part: Any) -> Array | None:
        return None if part is None else problem.cone.flatten(part)

    if form.is_dual and "faces" in result.duals:
        # Its S is the user's matrix, which must lie in the whole cone.
        reason = "the dual form has a solution or a ray only on a face of the cone"
        return Answer(FAILED, result=replace(result, status=Status.UNSUPPORTED, reason=reason))
    X, Z = flat(result.X), flat(result.duals.get("Z"))
    y_ineq = result.duals.get("y_ineq")
    if result.status is Status.INFEASIBLE:
        return _infeasible(form, np.asarray(result.y, dtype=float), y_ineq, Z, result)
    if X is None:
        return Answer(FAILED, result=result)
    if result.status is Status.UNBOUNDED:
        return _unbounded(form, X, result)
    solution = ConicSolution(X, result.y, flat(result.S), y_ineq=y_ineq, Z=Z)
    # A point that missed a tighter target may still meet the tolerance. `residual` is only η.
    error = 0 if result.solved else fixed_measure(result.measure).value(verify(problem, solution))
    if error <= tolerance:
        status = OPTIMAL
    elif result.status is Status.TIME_LIMIT and np.isfinite(error):
        status = "user_limit"
    elif error <= _INACCURATE:
        status = "optimal_inaccurate"
    else:
        return Answer(FAILED, result=result)
    return Answer(status, form.point(solution), result)


def evident_answer(form: Form) -> Answer | None:
    """The exact ray of an equation 0 = b, or of a free variable that only the cost has."""
    problem = without_rounding(form.problem)
    y = np.where(problem.A.row_norms == 0, problem.b, 0)
    if y.any():
        return _infeasible(form, y / np.abs(y).max(), None, None)
    X = np.where(_is_unconstrained(problem), -problem.c, 0)
    return _unbounded(form, X / np.abs(X).max()) if X.any() else None


def _is_unconstrained(problem: ConicProblem) -> Array:
    free = problem.cone.is_free()
    for A in filter(None, (problem.A, problem.A_ineq)):
        free[A.matrix.indices] = False
    return free if problem.Q is None else free & (problem.Q.diagonal() == 0)


def _infeasible(
    form: Form, y: Array, y_ineq: Array | None, Z: Array | None, result: Any = None
) -> Answer:
    problem = form.problem
    zero = np.zeros(problem.cone.size)
    ray = ConicSolution(zero, y, dual_slack(problem, zero, y, y_ineq, Z), y_ineq=y_ineq, Z=Z)
    return Answer(UNBOUNDED if form.is_dual else INFEASIBLE, form.point(ray, ray=True), result)


def _unbounded(form: Form, X: Array, result: Any = None) -> Answer:
    ray = ConicSolution(X, np.zeros(form.problem.m), np.zeros_like(X))
    return Answer(INFEASIBLE if form.is_dual else UNBOUNDED, form.point(ray, ray=True), result)
