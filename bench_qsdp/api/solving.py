"""One solver on one problem. The registry and the supervisor load only when they are needed."""

import dataclasses
import math
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bench_qsdp.api.checks import PathLike, check_count, check_time_limit, check_tolerance
from bench_qsdp.api.result import ConvergenceWarning, Interrupted, Result, result_of, with_bounds
from bench_qsdp.api.start import starting_point
from bench_qsdp.api.status_line import StatusLine
from bench_qsdp.errors import InputError, require_unix
from bench_qsdp.formats import sense
from bench_qsdp.linalg.machine.memory import failed_allocation
from bench_qsdp.linalg.machine.threads import limited_threads
from bench_qsdp.measuring.ladder import Outcome, climb, failed_levels
from bench_qsdp.measuring.rules import Rules
from bench_qsdp.measuring.user_solver import user_solver
from bench_qsdp.measuring.wait import Wait
from bench_qsdp.model.assessment import ETA, STRICT, Measure, fixed_measure
from bench_qsdp.model.conic import ConicProblem, FactoredSolution
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.validation import validate
from bench_qsdp.records.record import DOUBTFUL_OBJECTIVE, STOPPED_SHORT, Status
from bench_qsdp.solvers.base import Solver
from bench_qsdp.solvers.registry import built_in_solver, is_built_in

# The further solves for proved bounds share so many seconds, plus so many times the first.
_FURTHER_SECONDS, _FURTHER_FACTOR = 3.0, 3
_COSTLY = 2e6  # the first solve's iterations times the entries of X
_TIGHTEST = 1e-13
_RESIDUALS_ALONE = 0.1  # of the tolerance, where a further solve leaves the objective aside


def solve(
    problem: Problem | PathLike,
    solver: str | Callable[..., Any] = "auto",
    *,
    tol: float = 1e-6,
    time_limit: float | None = None,
    threads: int = 1,
    options: Mapping[str, Any] | None = None,
    kind: str | None = None,
    measure: str | None = None,
    certify: bool = False,
    relax_integers: bool = False,
    progress: bool = False,
    start: Result | None = None,
    maximise: bool = False,
) -> Result:
    """Solve a problem, a registry instance or a file, until `measure` is verified at `tol`.

    The measure is "strict" for `auto` and "eta" for any other solver, unless one is named.
    `solver` is a name, "file.py", or a function or class of your own. With a time limit, even an
    infinite one, it runs in a forked process, so the limit is hard and a crash becomes a status.
    `start` is an earlier result on a problem of the same shape, to begin from.
    Any status but `solved` comes with a `ConvergenceWarning`, and so does a doubtful objective.
    `certify` adds proved bounds on the minimum. `kind`, `relax_integers` and `maximise` are as in
    `load_problem`. After Ctrl-C, the `KeyboardInterrupt` has the best point so far as `result`.
    """
    check_tolerance(tol)
    check_time_limit(time_limit)
    check_count("threads", threads)
    if time_limit is not None:
        require_unix("a time limit")
    default = STRICT if solver == "auto" else ETA
    judge = default if measure is None else fixed_measure(measure)
    method = _solver(solver, options or {})
    with StatusLine(progress) as line:
        with line.during("reading"):
            problem, negated = _problem(problem, kind, relax_integers, maximise)
        if reason := judge.undefined(problem):
            raise InputError(reason)
        limit = time_limit or math.inf
        rules = Rules([tol], judge, limit, threads=threads, for_user=True, wait=Wait(limit))
        if start is not None and (first := starting_point(problem, start)):
            rules = dataclasses.replace(rules, start=first, start_counters=start.counters)
        outcome, output = _climb(problem, method, rules, time_limit is not None, line)
        facts = {"maximises": bool(negated), "error_output": output, "measure": judge.name}
        result = result_of(problem, outcome, **facts)
        if result.status is Status.UNBOUNDED and negated is None and sense.is_linear(problem):
            result = dataclasses.replace(result, reason=f"{result.reason}; {sense.HINT}")
        if outcome.interrupted:
            raise Interrupted(result)
        if certify:
            try:
                lower, upper = _bounds(problem, outcome, rules, time_limit is not None, line)
            except KeyboardInterrupt:
                raise Interrupted(result) from None
            result = with_bounds(result, lower, upper, tol)
    if message := caveat(result, tol):
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def caveat(result: Result, tol: float) -> str | None:
    if not result.solved:
        return f"the tolerance {tol:g} was not reached ({result.status}): {result.reason}"
    if result.objective_error > DOUBTFUL_OBJECTIVE * tol:
        return (
            f"the measure '{result.measure}' is within {tol:g}, but the objective's estimated "
            f"error is {result.objective_error:.1e}; the measure 'strict' covers that too"
        )
    return None


def _solver(solver: str | Callable[..., Any], options: Mapping[str, Any]) -> Solver[Any, Any]:
    if not isinstance(solver, str):
        return user_solver(solver, options)
    if is_built_in(solver):
        return built_in_solver(solver, options)
    from bench_qsdp.study.plugins import solver_from_text

    return dataclasses.replace(solver_from_text(solver, Path()), options=options).create()


def _problem(
    source: Problem | PathLike, kind: str | None, relax_integers: bool, maximise: bool
) -> sense.Stated:
    if kind is None and not maximise and isinstance(source, Problem):
        validate(source)
        return sense.Stated(source, False)
    from bench_qsdp.api.files import checked_problem

    return checked_problem(source, kind, relax_integers, maximise)


def _climb(
    problem: Problem, solver: Solver[Any, Any], rules: Rules, forked: bool, line: StatusLine
) -> tuple[Outcome, str]:
    """The outcome, and the end of what a forked solver printed."""
    if line.visible:
        rules = dataclasses.replace(rules, announce_step=line.show)
    if forked:
        from bench_qsdp.processes.isolated import isolated_climb

        return isolated_climb(problem, solver, rules, line.show)
    with limited_threads(rules.threads), line.during("solving"):
        try:
            return climb(problem, solver, rules), ""
        except MemoryError as error:
            reason = failed_allocation(error)
    return Outcome(failed_levels(list(rules.tolerances), Status.MEMORY_LIMIT, reason)), ""


def _bounds(
    problem: Problem, outcome: Outcome, rules: Rules, forked: bool, line: StatusLine
) -> tuple[float, float]:
    from bench_qsdp.certification import proved_bounds

    (level,) = outcome.levels
    spent, steps = (level.point.seconds, level.point.iterations) if level.point else (0.0, 0)
    costly = isinstance(problem, ConicProblem) and steps * problem.cone.size > _COSTLY
    left = budget = _FURTHER_SECONDS + _FURTHER_FACTOR * spent
    measure: Measure = STRICT
    # After a low-rank solve, a single step of a dense method can outlast the whole budget.
    forked |= costly and isinstance(outcome.solution, FactoredSolution) and hasattr(os, "fork")

    def solve_again(
        perturbed: Problem, tolerance: float, start: Solution | None
    ) -> Solution | None:
        nonlocal left, measure
        if (limit := min(left, budget / 2, rules.wait.left())) <= 0:
            return None
        asked = [max(tolerance * (_RESIDUALS_ALONE if measure is ETA else 1), _TIGHTEST)]
        again = dataclasses.replace(
            rules, tolerances=asked, measure=measure, time_limit=limit, start=start
        )
        found = _climb(perturbed, built_in_solver("auto", {}), again, forked, StatusLine(False))[0]
        if found.interrupted:
            raise KeyboardInterrupt
        (end,) = found.levels
        if end.status in STOPPED_SHORT:
            measure = ETA  # the objective's estimate may be out of reach, and no proof needs it
        left -= end.stopped_seconds or (end.point.seconds if end.point else 0.0)
        return found.solution

    further = None if level.status is Status.TIME_LIMIT else solve_again
    with limited_threads(rules.threads), line.during("certifying"):
        return proved_bounds(problem, outcome.solution, level.tolerance, further, costly)
