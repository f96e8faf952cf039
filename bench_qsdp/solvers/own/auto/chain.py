"""Running the stages of a plan one after the other."""

import contextlib
import dataclasses
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.machine.memory import shortage
from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicProblem, FactoredSolution
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.rays import Certificate
from bench_qsdp.solvers.base import Iterate, Iterates, LackOfMemory, Request
from bench_qsdp.solvers.own.auto.plan import Stage, stages
from bench_qsdp.solvers.own.auto.postsolve import carried_back, carried_forward

# A point with a larger residual may be diverging, and then a cold start is the better one.
_USEFUL_START = 1e-2


def chained(problem: Problem, request: Request) -> Iterates:
    skipped: list[tuple[float, str]] = []
    with contextlib.ExitStack() as stack:
        chain = _Chain(problem, request, stack)
        for stage in stages(problem, request.start is not None):
            needed = stage.solver.memory_needed(chain.given_to(stage))
            if lack := shortage(needed):
                skipped.append((needed, f"{stage.name}: {lack}"))
            else:
                yield from chain.run(stage)
    if not skipped:
        return chain.reason or "no method takes all of its parts together"
    return f"{chain.reason}; {min(skipped)[1]}" if chain.reason else LackOfMemory(min(skipped)[1])


@dataclass
class _Run:
    """A method that has started. One that was given up can be resumed where it stands."""

    iterates: Iterates
    last: Iterate | None = None
    ending: str | None = None


class _Chain:
    """Numbers the iterates of successive stages through, and hands the best point on."""

    def __init__(self, problem: Problem, request: Request, stack: contextlib.ExitStack) -> None:
        self._problem, self._request, self._stack = problem, request, stack
        self._names: list[str] = []
        self._iterations: Counter[str] = Counter()
        self._runs: dict[object, _Run] = {}  # by the solver's instance
        self._starts: dict[Problem, Iterate] = {}
        self.reason = ""

    def given_to(self, stage: Stage) -> Problem:
        return stage.form.problem if stage.form else self._problem

    def run(self, stage: Stage) -> Iterates:
        problem = self.given_to(stage)
        if stage.solver not in self._runs:
            counters = {} if problem in self._starts else self._request.start_counters
            request = dataclasses.replace(
                self._request, start=self._start(stage), start_counters=counters
            )
            iterates = contextlib.closing(stage.solver.iterate(problem, request))
            self._runs[stage.solver] = _Run(self._stack.enter_context(iterates))
        run = self._runs[stage.solver]
        if run.ending is None:
            self._names.append(stage.name)
            try:
                reason = yield from self._follow(stage, run)
            except (np.linalg.LinAlgError, ArithmeticError) as error:
                reason = run.ending = f"it broke down: {error}"
                run.last = None
            self._keep(problem, run)
            self.reason = f"{stage.name}: {reason}"
        return None

    def _follow(self, stage: Stage, run: _Run) -> Iterates:
        note = " > ".join(self._names)
        before = self._iterations[stage.name] - (run.last.iteration if run.last else 0)

        def passed_on(iterate: Iterate, estimate: float | None) -> Iterate:
            solution = carried_back(stage.form, iterate.solution)
            objective = None if stage.form and stage.form.dualises else iterate.objective
            counters = {**iterate.counters, **self._iterations}
            total = self._iterations.total()
            return Iterate(total, estimate, solution, counters, objective, note)

        reason = None
        while reason is None:
            try:
                last = run.last = next(run.iterates)
            except StopIteration as stop:
                reason = run.ending = stop.value or "it stopped"
                break
            if last.estimate is not None and math.isnan(last.estimate):
                run.last, run.ending = None, "the iterate is not a number"
                return run.ending  # passed on, it would end the whole run
            self._iterations[stage.name] = before + last.iteration
            yield passed_on(last, last.estimate)
            if last.iteration >= (limit := stage.solver.iteration_limit):
                reason = run.ending = f"it reached its limit of {limit} iterations"
            elif stage.give_up and last.estimate is not None:
                reason = stage.give_up(last, last.estimate / self._request.tolerance)
        if run.last is not None and run.last.estimate is not None and run.last.estimate < 1:
            yield passed_on(run.last, None)  # so that the next method's first steps do not hide it
        return reason

    def _keep(self, problem: Problem, run: _Run) -> None:
        if run.last is None or run.last.estimate is None:
            return
        kept = self._starts.get(problem)
        if run.last.estimate < ((kept and kept.estimate) or _USEFUL_START):
            self._starts[problem] = run.last

    def _start(self, stage: Stage) -> Solution | None:
        """Its method has ended or is paused, so the point can still be built."""
        problem = self.given_to(stage)
        if problem not in self._starts:
            return carried_forward(stage.form, self._request.start)
        start = self._starts[problem].solution()
        if isinstance(start, FactoredSolution) and isinstance(problem, ConicProblem):
            return completed(problem, start)
        return None if isinstance(start, Certificate) else start
