"""The reference optimum behind Renegar's measure. Only the monitor ever sees it."""

import math

from bench_qsdp.errors import ConvergenceError, InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.measuring.ladder import climb
from bench_qsdp.measuring.rules import Rules
from bench_qsdp.model.assessment import STRICT, RenegarMeasure
from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.structure import is_strictly_feasible, strictly_feasible_point
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.own.auto import Auto

# The second serves where a degenerate problem denies the first; it is the conic thesis's own.
_WANTED, _ACCEPTED = 1e-7, 1e-6
_SHARE = 0.1  # of a loose tolerance, which is enough to judge it


def renegar_measure(
    problem: Problem,
    time_limit: float = math.inf,
    interior: Array | None = None,
    tolerance: float = 1e-5,
) -> RenegarMeasure:
    """(3.45) about `interior`, or else about the point that `rns` and `rs` find themselves.

    It is accurate enough to judge errors down to `tolerance`.
    """
    if not isinstance(problem, ConicProblem) or problem.features - {Feature.BLOCKS}:
        raise InputError("the measure 'renegar' needs a linear SDP with equality constraints only")
    point = strictly_feasible_point(problem) if interior is None else problem.cone.flatten(interior)
    if point is None or not is_strictly_feasible(problem, point):
        raise InputError("the measure 'renegar' needs a strictly feasible point, and has none")
    optimum = _verified_optimum(problem, time_limit, _SHARE * tolerance)
    interior_objective = problem.value_and_gradient(point)[0]
    if interior_objective - optimum <= _ACCEPTED * max(abs(optimum), problem.cost_norm):
        raise InputError("the measure 'renegar' is undefined: the interior point is optimal")
    return RenegarMeasure(optimum=optimum, interior_objective=interior_objective)


def _verified_optimum(problem: ConicProblem, time_limit: float, enough: float) -> float:
    tolerances = [enough] if enough > 2 * _ACCEPTED else [_ACCEPTED, _WANTED]
    levels = climb(problem, Auto(), Rules(tolerances, STRICT, time_limit)).levels
    for level in reversed(levels):
        if level.status is Status.SOLVED and level.point is not None:
            return level.point.objective
    raise ConvergenceError(
        f"the measure 'renegar' needs a reference optimum, but 'auto' did not reach "
        f"{tolerances[0]:g} ({levels[0].status.value}: {levels[0].reason})"
    )
