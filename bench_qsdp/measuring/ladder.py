"""A solver's outcome at every tolerance, in as many runs as the rules of measurement ask for."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.linalg.machine.memory import limited_memory, shortage, usable_memory
from bench_qsdp.measuring.attempts import FINAL, attempt_level, fresh
from bench_qsdp.measuring.monitor import INTERRUPTED, Monitor
from bench_qsdp.measuring.rules import Rules, Step
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.records.record import Level, Status
from bench_qsdp.solvers.base import Solver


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
        levels = monitor.run(functools.partial(solver.iterate, fresh(problem)))
        return Outcome(levels, monitor.trace, monitor.solution)
    for tolerance in tolerances:
        level, monitor = attempt_level(problem, solver, rules, tolerance, announce_progress)
        done.append(level)
        rest = tolerances[len(done) :]
        if level.status in FINAL or not rest:
            done += [level.model_copy(update={"tolerance": tighter}) for tighter in rest]
            break
        announce(Outcome(done + failed_levels(rest, Status.CRASHED, ""), monitor.trace))
    return Outcome(done, monitor.trace, monitor.solution)


def failed_levels(tolerances: list[float], status: Status, reason: str) -> list[Level]:
    return [Level(tolerance=tolerance, status=status, reason=reason) for tolerance in tolerances]
