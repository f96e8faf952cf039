"""A solver's outcome at every tolerance, in as many runs as the rules of measurement ask for."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.linalg.machine.memory import limited_memory, shortage, usable_memory
from bench_qsdp.measuring.monitor import INTERRUPTED, Monitor
from bench_qsdp.measuring.rules import Rules, Step
from bench_qsdp.model.assessment import DIMACS, STRICT
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.records.record import Level, Status
from bench_qsdp.solvers.base import Request, Solver

# After one of these, a tighter tolerance is not attempted: it asks for more of the same work.
_FINAL = (Status.TIME_LIMIT, Status.INFEASIBLE, Status.UNBOUNDED)
_VERDICTS = (Status.SOLVED, Status.INFEASIBLE, Status.UNBOUNDED)


@dataclass(frozen=True)
class Outcome:
    """The levels, loosest first, with the last run's trace and best solution."""

    levels: list[Level]
    trace: list[tuple[float, int, float]] = field(default_factory=list)
    solution: Solution | None = None

    @property
    def interrupted(self) -> bool:
        return self.levels[-1].reason.startswith(INTERRUPTED)


def climb(
    problem: Problem,
    solver: Solver[Any, Any],
    rules: Rules,
    announce: Callable[[Outcome], None] = lambda outcome: None,
) -> Outcome:
    """Run the solver in this process.

    After each verification, `announce` hears what the outcome would be if the process died then.
    """
    with limited_memory(rules.memory_limit):
        return _climb(problem, solver, rules, announce)


def _climb(
    problem: Problem, solver: Solver[Any, Any], rules: Rules, announce: Callable[[Outcome], None]
) -> Outcome:
    tolerances = sorted(rules.tolerances, reverse=True)
    if reason := solver.unavailable():
        return Outcome(failed_levels(tolerances, Status.UNAVAILABLE, reason))
    if reason := solver.unsupported(problem):
        return Outcome(failed_levels(tolerances, Status.UNSUPPORTED, reason))
    if reason := shortage(solver.memory_needed(problem)):
        return Outcome(failed_levels(tolerances, Status.MEMORY_LIMIT, reason))
    if rules.announce_step:
        rules.announce_step(Step("loading"))
    with rules.wait.suspended():
        rules.announce_time_left(None)
        load_kernels()
    solver.warm_up(problem)
    done: list[Level] = []

    def announce_progress(monitor: Monitor) -> None:
        levels = done + monitor.levels(Status.CRASHED, "")
        levels += failed_levels(tolerances[len(levels) :], Status.CRASHED, "")
        unsettled = rules.for_user and levels[-1].status is Status.CRASHED
        announce(Outcome(levels, monitor.trace, monitor.solution if unsettled else None))

    limit = rules.iteration_limit or solver.iteration_limit
    rules = dataclasses.replace(rules, iteration_limit=limit, memory_limit=usable_memory())
    if not solver.follows_target:
        monitor = Monitor(problem, rules, announce_progress)
        levels = monitor.run(functools.partial(solver.iterate, _fresh(problem)))
        return Outcome(levels, monitor.trace, monitor.solution)
    for tolerance in tolerances:
        level, monitor = _attempt_level(problem, solver, rules, tolerance, announce_progress)
        done.append(level)
        rest = tolerances[len(done) :]
        if level.status in _FINAL or not rest:
            done += [level.model_copy(update={"tolerance": tighter}) for tighter in rest]
            break
        announce(Outcome(done + failed_levels(rest, Status.CRASHED, ""), monitor.trace))
    return Outcome(done, monitor.trace, monitor.solution)


def failed_levels(tolerances: list[float], status: Status, reason: str) -> list[Level]:
    return [Level(tolerance=tolerance, status=status, reason=reason) for tolerance in tolerances]


def _fresh(problem: Problem) -> Problem:
    """The same data without what was worked out from them off the clock, or in an earlier run."""
    if not isinstance(problem, ConicProblem):
        return problem
    rows = problem.A_ineq and LinearMap(problem.A_ineq.matrix)
    return dataclasses.replace(problem, A=LinearMap(problem.A.matrix), A_ineq=rows)


def _attempt_level(
    problem: Problem,
    solver: Solver[Any, Any],
    rules: Rules,
    tolerance: float,
    announce: Callable[[Monitor], None],
) -> tuple[Level, Monitor]:
    """Ask again while the answer fails: ten times tighter, and then without risky features.

    Only the passing attempt is charged.
    """
    attempts: list[tuple[Level, Monitor]] = []
    variants = [solver, *filter(None, [solver.without_risks(problem)])]
    plan = list(itertools.product(variants, range(solver.retries + 1)))
    if rules.measure not in (STRICT, DIMACS) and (lenient := solver.without_gap()):
        variants.append(lenient)
        plan.insert(0, (lenient, 0))
    for variant, attempt in plan:
        if variant not in variants:
            continue
        target = tolerance / 10**attempt
        monitor = Monitor(problem, dataclasses.replace(rules, tolerances=[tolerance]), announce)
        (level,) = monitor.run(functools.partial(variant.iterate, _fresh(problem)), target)
        request = Request(target, rules.measure.name, rules.time_limit, rules.threads)
        update = {"attempts": len(attempts) + 1, "settings": variant.settings(request)}
        attempts.append((level.model_copy(update=update), monitor))
        if level.status in _VERDICTS or level.reason.startswith(INTERRUPTED):
            break
        if level.status is not Status.STALLED:
            variants.remove(variant)
        if len(attempts) == 1 and level.status is Status.TIME_LIMIT:
            break  # there was no answer to fail
    level, monitor = attempts[-1]
    seen = [(level.point, monitor) for level, monitor in attempts if level.point is not None]
    if seen and level.status not in _VERDICTS:
        best, monitor = min(seen, key=lambda pair: pair[0].residual)
        level = level.model_copy(update={"point": best})
    return level, monitor
