"""The runs that one tolerance gets from a solver whose path depends on its target."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

from bench_qsdp.measuring.monitor import INTERRUPTED, Monitor
from bench_qsdp.measuring.rules import Rules
from bench_qsdp.model.assessment import DIMACS, STRICT
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem
from bench_qsdp.records.record import Level, Status
from bench_qsdp.solvers.base import Request, Solver

_VERDICTS = (Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED)
# After one of these nothing is attempted, at any tolerance: it would be more of the same work.
FINAL = (Status.TIME_LIMIT, Status.MEMORY_LIMIT, Status.INFEASIBLE, Status.UNBOUNDED)

_Attempt = tuple[Solver[Any, Any], int]  # a variant, and the digits added to its target


def fresh(problem: Problem) -> Problem:
    """The same data without what was worked out from them off the clock, or in an earlier run."""
    if not isinstance(problem, ConicProblem):
        return problem
    rows = problem.A_ineq and LinearMap(problem.A_ineq.matrix)
    return dataclasses.replace(problem, A=LinearMap(problem.A.matrix), A_ineq=rows)


def attempt_level(
    problem: Problem,
    solver: Solver[Any, Any],
    rules: Rules,
    tolerance: float,
    announce: Callable[[Monitor], None],
) -> tuple[Level, Monitor]:
    """Ask again while the answer fails. Each run has the whole limit, and only the last is charged.

    A caller of `solve` is not kept waiting for that.
    """
    attempts: list[tuple[Level, Monitor]] = []
    plan = _plan(problem, solver, rules)
    limit, residuals = rules.time_limit, dict[int, list[float]]()
    while plan:
        variant, digits = plan.pop(0)
        target = tolerance / 10**digits
        own = dataclasses.replace(rules, tolerances=[tolerance], time_limit=limit)
        monitor = Monitor(problem, own, announce)
        (level,) = monitor.run(functools.partial(variant.iterate, fresh(problem)), target)
        request = Request(target, rules.measure.name, limit, rules.threads)
        update = {"attempts": len(attempts) + 1, "settings": variant.settings(request)}
        attempts.append((level.model_copy(update=update), monitor))
        if level.status in (Status.SOLVED, *FINAL) or level.reason.startswith(INTERRUPTED):
            break
        reached = residuals.setdefault(id(variant), [])
        reached.append(level.point.residual if level.point else math.inf)
        if level.status is not Status.STALLED:
            plan = [each for each in plan if each[0] is not variant]
        elif _tightening_fails(reached):
            plan.sort(key=lambda each: each[0] is variant)
        if (limit := min(rules.time_limit, rules.wait.left())) <= 0:
            break
    level, monitor = attempts[-1]
    if level.status is Status.TIME_LIMIT and len(attempts) > 1:
        reason = f"{attempts[-2][0].reason}; asked again, it ran out of time"
        level = level.model_copy(update={"reason": reason})
    seen = [(level.point, monitor) for level, monitor in attempts if level.point is not None]
    if seen and level.status not in _VERDICTS:
        best, monitor = min(seen, key=lambda pair: pair[0].residual)
        level = level.model_copy(update={"point": best})
    return level, monitor


def _tightening_fails(residuals: list[float]) -> bool:
    """The same point once more proves nothing: an interior-point step can meet two targets."""
    *earlier, last = residuals
    return bool(earlier) and (last > earlier[-1] or earlier.count(last) > 1)


def _plan(problem: Problem, solver: Solver[Any, Any], rules: Rules) -> list[_Attempt]:
    """Ten times tighter each time, and then the same without risky features."""
    variants = [solver, *filter(None, [solver.without_risks(problem)])]
    plan = list(itertools.product(variants, range(solver.retries + 1)))
    if rules.measure not in (STRICT, DIMACS) and (lenient := solver.without_gap()):
        plan.insert(0, (lenient, 0))
    return plan
