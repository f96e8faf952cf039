"""One run of a solver, timed, with the first verified crossing of each tolerance."""

import copy
import math
import time
from collections.abc import Callable

from bench_qsdp.measuring.candidate import Candidate
from bench_qsdp.measuring.clock import Clock
from bench_qsdp.measuring.rules import Rules, Step
from bench_qsdp.measuring.wait import out_of_wait
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.rays import Certificate, InfeasibilityCertificate
from bench_qsdp.records.record import STOPPED_SHORT, Level, Status, VerifiedPoint
from bench_qsdp.solvers.base import Iterate, Iterates, LackOfMemory, Request
from bench_qsdp.verification.rays.certificates import verdict_reason
from bench_qsdp.verification.rays.polishing import polished
from bench_qsdp.verification.verify import verify

INTERRUPTED = "it was interrupted"
# After a false alarm, verify again at the latest when the run has grown by this factor.
_RECHECK_GROWTH = 1.05
# The trace keeps an iterate when the clock has grown by this factor.
_TRACE_GROWTH = 1.15
_STEP_INTERVAL = 0.1  # seconds between two steps that a watching user hears of
_HANDING_OVER = 0.5  # seconds of the wait that are kept for returning the point

_Ending = tuple[Status, str]


class Monitor:
    """Owns the clock and the verdict. `levels` is truthful at any moment, even after a crash.

    `announce` is called whenever `levels` may have changed.
    """

    def __init__(
        self, problem: Problem, rules: Rules, announce: Callable[["Monitor"], None] | None = None
    ) -> None:
        self._problem, self._rules, self._announce = problem, rules, announce
        self._pending = sorted(rules.tolerances, reverse=True)
        self._reached: list[Level] = []
        self._best: VerifiedPoint | None = None
        self._last: VerifiedPoint | None = None
        self._candidate = Candidate()
        self._seconds, self._iteration, self._count = 0.0, 0, 0
        self._optimism, self._recheck_at, self._verified_at = 1.0, 0.0, 0
        self._tell_at, self._verification_seconds = 0.0, 0.0
        self.solution: Solution | None = None  # of the best point, or the certificate
        self.trace: list[tuple[float, int, float]] = []

    def run(self, start: Callable[[Request], Iterates], target: float | None = None) -> list[Level]:
        """Follow the solver, asking it for `target` or else for the tightest tolerance."""
        rules = self._rules
        self._tell(Step("solving"))
        clock = Clock(rules.time_limit, rules.announce_time_left)
        tolerance = target or self._pending[-1]
        iterates = start(
            Request(
                tolerance,
                rules.measure.name,
                rules.time_limit,
                rules.threads,
                start=copy.deepcopy(rules.start),
                start_counters=rules.start_counters,
                off_clock=clock.paused,
                memory_limit=rules.memory_limit,
            )
        )
        try:
            ending = self._follow(iterates, clock)
        except KeyboardInterrupt:
            if not rules.for_user:
                raise
            self._seconds, ending = clock.elapsed(), (Status.STALLED, INTERRUPTED)
        except Exception:
            self._check_candidate(clock)
            raise
        finally:
            iterates.close()
            rules.announce_time_left(None)
        if self._pending and not isinstance(self.solution, Certificate):
            self._check_candidate(clock)
            if self._best is not None:
                self._record_crossings(self._best)
            rules.announce_time_left(None)
        return self.levels(*ending)

    def levels(self, status: Status, reason: str) -> list[Level]:
        """The outcome at every tolerance, loosest first, if the run ends now in this way."""
        failed = status in STOPPED_SHORT
        if failed and self._rules.measure is STRICT and (best := self._best) and best.eta < 1:
            reason += (
                f"; at the best point η is {best.eta:.1e}, and the objective's estimated error "
                f"{best.objective_error:.1e}"
            )
        return self._reached + [
            Level(
                tolerance=tolerance,
                status=status,
                reason=reason,
                point=self._best,
                last=None if self._last is self._best else self._last,
                stopped_seconds=self._seconds,
                stopped_iterations=self._iteration,
            )
            for tolerance in self._pending
        ]

    def _follow(self, iterates: Iterates, clock: Clock) -> _Ending:
        iterate = None
        while True:
            try:
                iterate = next(iterates)
            except StopIteration as stop:
                self._seconds = clock.elapsed()
                lacking = isinstance(stop.value, LackOfMemory)
                status = Status.MEMORY_LIMIT if lacking else Status.STALLED
                ending = self._limit() or (status, str(stop.value or "the solver stopped"))
                unseen = self._verified_at < self._count
                return (self._verify(iterate, clock) if iterate and unseen else None) or ending
            self._seconds, self._iteration = clock.elapsed(), iterate.iteration
            self._count += 1
            estimate = self._rules.measure.estimate(iterate.estimate, iterate.objective)
            if estimate is not None:
                self._add_to_trace(estimate)
            limit = self._limit()
            if limit or estimate is None or self._worth_verifying(estimate):
                if verdict := self._verify(iterate, clock) or limit:
                    return verdict
            else:
                self._consider(iterate, estimate, clock)
            if self._seconds >= self._tell_at:
                self._tell(Step(iterate.note or "solving", iterate.iteration, estimate))

    def _limit(self) -> _Ending | None:
        seconds, iterations = self._rules.time_limit, self._rules.iteration_limit
        if self._seconds > seconds:
            return Status.TIME_LIMIT, f"stopped at the limit of {seconds:g} s"
        if self._rules.wait.left() < _HANDING_OVER + 2 * self._verification_seconds:
            return Status.TIME_LIMIT, out_of_wait(seconds)
        if iterations is not None and self._iteration >= iterations:
            return Status.ITERATION_LIMIT, f"stopped at the limit of {iterations} iterations"
        return None

    def _worth_verifying(self, estimate: float) -> bool:
        """Decided from counts and never from the clock, so that iteration numbers reproduce."""
        level = self._pending[0]
        overdue = self._count >= self._recheck_at
        promising = estimate <= level and (overdue or estimate * self._optimism <= level)
        return promising or math.isnan(estimate)

    def _verify(self, iterate: Iterate, clock: Clock) -> _Ending | None:
        """Judge one iterate; return how the run ends, if this ends it."""
        self._verified_at = self._count
        with clock.paused():
            self._tell(Step("verifying", iterate.iteration, iterate.estimate))
            self._tell_at = 0.0
            # Building the point is charged to the levels that it reaches, and to no later one.
            began = time.perf_counter()
            solution = iterate.solution()
            seconds = self._seconds + time.perf_counter() - began
            if isinstance(solution, Certificate):
                return self._check_certificate(solution)
            point = self._last = self._point(iterate, solution, seconds)
            self._verification_seconds = time.perf_counter() - began
            self._record_crossings(point)
            if not self._pending:
                self._best, self.solution = point, solution
            elif self._best is None or point.residual <= self._best.residual:
                self._best, self.solution = point, copy.deepcopy(solution)
            self._distrust(iterate, point)
            if self._announce:
                self._announce(self)
        if "finite" in point.components:
            return Status.STALLED, "the iterate is infinite or not a number"
        return None if self._pending else (Status.SOLVED, "")

    def _consider(self, iterate: Iterate, estimate: float, clock: Clock) -> None:
        verified = math.inf if self._best is None else self._best.residual
        if self._candidate.wants(estimate, verified, self._seconds):
            with clock.paused():
                self._candidate.hold(iterate, estimate, self._seconds)
        if self._candidate.is_due(self._seconds):
            self._check_candidate(clock)

    def _check_candidate(self, clock: Clock) -> None:
        held = self._candidate.held
        if held is None:
            return
        with clock.paused():
            began, solution = time.perf_counter(), held.iterate.solution()
            verified = math.inf if self._best is None else self._best.residual
            if held.estimate < verified and not isinstance(solution, Certificate):
                self._tell(Step("verifying", held.iterate.iteration, held.estimate))
                point = self._point(held.iterate, solution, held.seconds)
                if point.residual < verified:
                    self._best, self.solution = point, solution
                    if self._announce:
                        self._announce(self)
            self._candidate.checked(self._seconds, time.perf_counter() - began)

    def _point(self, iterate: Iterate, solution: Solution, seconds: float) -> VerifiedPoint:
        found = verify(self._problem, solution)
        details = dict(found.details)
        if self._rules.details is not None and "finite" not in found.components:
            details |= self._rules.details(self._problem, solution)
        return VerifiedPoint(
            seconds=seconds,
            iterations=iterate.iteration,
            residual=self._rules.measure.value(found),
            components=found.components,
            objective=found.objective,
            dual_objective=found.dual_objective,
            gap=found.gap,
            counters=dict(iterate.counters),
            details=details,
            objective_error=found.objective_error,
            checks=found.checks,
            dimacs=found.dimacs_errors,
            note=iterate.note,
        )

    def _record_crossings(self, point: VerifiedPoint) -> None:
        in_time = point.seconds <= self._rules.time_limit
        while in_time and self._pending and point.residual <= self._pending[0]:
            tolerance = self._pending.pop(0)
            self._reached.append(Level(tolerance=tolerance, status=Status.SOLVED, point=point))

    def _distrust(self, iterate: Iterate, point: VerifiedPoint) -> None:
        estimate = self._rules.measure.estimate(iterate.estimate, iterate.objective)
        if estimate is None:
            self._add_to_trace(point.residual)
        crossed = bool(self._reached) and self._reached[-1].point is point
        self._optimism = point.residual / estimate if estimate else 1.0
        self._recheck_at = 0.0 if crossed else self._count * _RECHECK_GROWTH

    def _check_certificate(self, certificate: Certificate) -> _Ending | None:
        if not isinstance(self._problem, ConicProblem):
            return None
        ray = polished(self._problem, certificate)
        if ray is None:
            return None
        self.solution = ray
        infeasible = isinstance(ray, InfeasibilityCertificate)
        status = Status.INFEASIBLE if infeasible else Status.UNBOUNDED
        return status, verdict_reason(self._problem, ray)

    def _tell(self, step: Step) -> None:
        self._tell_at = self._seconds + _STEP_INTERVAL
        if self._rules.announce_step:
            self._rules.announce_step(step)

    def _add_to_trace(self, estimate: float) -> None:
        entry = (round(self._seconds, 6), self._iteration, float(f"{estimate:.3e}"))
        close = len(self.trace) >= 2 and self.trace[-1][0] < _TRACE_GROWTH * self.trace[-2][0]
        if close and not self.trace[-1][1] == 0 < self._iteration:  # the end of a start stays
            self.trace[-1] = entry
        else:
            self.trace.append(entry)
