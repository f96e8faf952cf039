"""One run of the method, from the first point to the last offer."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.problem import Solution
from bench_qsdp.solvers.base import Iterate, Iterates, Request
from bench_qsdp.solvers.interior.ipm.path import PrimalDual, Step, initial_point
from bench_qsdp.solvers.interior.ipm.reduction import Reduction
from bench_qsdp.solvers.interior.ipm.termination import (
    Progress,
    certificate,
    contradiction,
    last_certificate,
)

_PROGRESS, _MOST_BLOCKED = 0.7, 6  # inexact steps in a row that may pass without such progress
_FEASIBILITY_MARGIN = 10.0  # without multipliers, nothing else vouches for a point


class _Judged(NamedTuple):
    point: PrimalDual
    estimate: float
    residual: float


class Run:
    def __init__(
        self, problem: ConicProblem, reduction: Reduction, request: Request, gap_weight: float
    ) -> None:
        self._problem, self._reduction = problem, reduction
        self._request, self._gap_weight = request, gap_weight
        self._counters: Counter[str] = Counter()
        self._system = reduction.newton_system(self._counters)
        self._best: list[_Judged] = []  # in the orders of `_judge`
        self._iteration = 0

    def iterates(self) -> Iterates:
        reduction = self._reduction
        reason = yield from self._follow(initial_point(reduction.problem, reduction.hkm))
        if self._best and self._best[0].point.scaling.hkm:
            reason = (yield from self._resumed()) or reason
        if self._best and self._system.last_resort():
            reason = (yield from self._resumed()) or reason
        if ray := contradiction(self._problem):
            yield self._proof(ray)
        return reason

    def _resumed(self) -> Iterates:
        """From the best point, with the Nesterov-Todd direction in every block."""
        best = self._best[0].point
        try:
            point = PrimalDual(best.problem, best.X, best.y, best.S)
        except np.linalg.LinAlgError:
            return None
        return (yield from self._follow(point))

    def _follow(self, point: PrimalDual) -> Iterates:
        """Algorithm IPC from this point, for as long as it makes progress."""
        progress, reason = Progress(), "the iterates make no more progress"
        record, blocked = np.inf, 0
        while True:
            try:
                point = self._step(point)
            except np.linalg.LinAlgError as error:
                reason = str(error)
                break
            if ray := certificate(self._problem, self._reduction, point):
                yield self._proof(ray)
                return "the iterates follow a ray"
            estimate = self._judge(point)
            yield self._iterate(point, estimate)
            if self._reduction.is_feasibility_point(point):
                yield from self._without_multipliers(point)
            blocked = (
                blocked + 1 if self._system.is_inexact and estimate > _PROGRESS * record else 0
            )
            record = record if blocked else min(record, estimate)
            if progress.has_stalled(point, estimate) or blocked >= _MOST_BLOCKED:
                break
        for judged in self._best:  # an open gap may have hidden these from the monitor
            yield self._iterate(judged.point, None)
        if ray := last_certificate(self._problem, self._reduction, point):
            yield self._proof(ray)
        return progress.explained(reason)

    def _without_multipliers(self, point: PrimalDual) -> Iterator[Iterate]:
        residual = self._reduction.primal_residual(point, at_own_scale=True)
        if _FEASIBILITY_MARGIN * residual <= self._request.tolerance:
            X = self._reduction.restored(point).X
            solution = ConicSolution(X, S=np.zeros_like(X))
            yield dataclasses.replace(self._iterate(point, residual), solution=lambda: solution)

    def _proof(self, ray: Solution) -> Iterate:
        return Iterate(self._iteration, None, lambda: ray, dict(self._counters))

    def _step(self, point: PrimalDual) -> PrimalDual:
        if revised := self._reduction.revised(point):
            point, self._system = revised, self._reduction.newton_system(self._counters)
        self._iteration += 1
        return Step(self._system, point, self._iteration).take()

    def _judge(self, point: PrimalDual) -> float:
        reduction, measure = self._reduction, self._request.measure
        residual = reduction.residual(point, at_own_scale=measure == "strict")
        if measure == "strict":
            error = reduction.objective_error(point)
        elif measure == "dimacs":
            error = max(reduction.gap(point), reduction.objective_error(point))
        else:
            error = self._gap_weight * reduction.gap(point)
        now = _Judged(point, max(residual, error), residual)
        seen = [*self._best, now]
        self._best = [
            min(seen, key=lambda one: one.estimate),
            min(seen, key=lambda one: (max(one.residual, self._request.tolerance), one.estimate)),
            min(seen, key=lambda one: one.residual),
        ]
        return now.estimate

    def _iterate(self, point: PrimalDual, estimate: float | None) -> Iterate:
        reduction = self._reduction
        solution = functools.partial(reduction.restored, point)
        objective = point.objective * reduction.objective_unit
        counters = dict(self._counters)
        return Iterate(self._iteration, estimate, solution, counters, objective, reduction.note)
