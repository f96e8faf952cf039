"""Looking for a ray when a run stops making progress, at a bounded share of its work."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.problem import Solution
from bench_qsdp.model.rays import Certificate, UnboundednessCertificate
from bench_qsdp.solvers.base import Iterate, Iterates
from bench_qsdp.transforms.faces.sieve import LARGEST_DENSE_POINT
from bench_qsdp.verification.rays.hidden_faces import exact_certificate
from bench_qsdp.verification.rays.least_violation import LeastViolation
from bench_qsdp.verification.rays.polishing import polished

_FIRST_CHECK = 50  # iterations; each later check comes after twice as many
_PROGRESS = 0.5  # what the best estimate must shrink by between two checks
_SMALL = 2500  # entries of a point, up to which calls cost more than eigenvalues do
_ITERATIONS_PER_PROJECTION = 4, 25  # that pay for one of the search, if small and if not
_LEAST_PROJECTIONS = 40  # after a method has failed
_PRODUCTS = 300  # that polish a ray
_QUICK_SIZE = 10_000  # entries of a point, up to which those products are cheap
_ROUGHEST = 0.3


def watched(problem: ConicProblem, iterates: Iterates) -> Iterates:
    """The same run, with its rays polished, and ended by any that a search finds."""
    if problem.cone.size > LARGEST_DENSE_POINT:
        return (yield from iterates)
    search, last = _Search(problem), None
    check_at, best, best_before = _FIRST_CHECK, math.inf, math.inf
    with contextlib.closing(iterates):
        while True:
            try:
                iterate = next(iterates)
            except StopIteration as stop:
                if last is not None and search.saw(last.solution()):
                    yield from _offered(last, search.ray(last.iteration, failed=True, last=True))
                return stop.value
            yield dataclasses.replace(
                iterate, solution=functools.partial(search.mended, iterate.solution)
            )
            best = min(best, iterate.estimate or math.inf)
            new_stage, last = last is not None and iterate.note != last.note, iterate
            stagnant = False
            if iterate.iteration >= check_at:
                stagnant = not best < _PROGRESS * best_before
                check_at, best_before = 2 * iterate.iteration, best
            if new_stage or (stagnant and search.saw(iterate.solution())):
                yield from _offered(iterate, search.ray(iterate.iteration, failed=new_stage))


def _offered(last: Iterate, ray: Certificate | None) -> Iterator[Iterate]:
    if ray is not None:
        yield dataclasses.replace(last, estimate=None, objective=None, solution=lambda: ray)


def _products(projections: int) -> int:
    return _PRODUCTS + 20 * projections


class _Search:
    """Each search goes on from where the last one stopped."""

    def __init__(self, problem: ConicProblem) -> None:
        self._problem, self._small = problem, problem.cone.size <= _SMALL
        self._points: list[Array] = []

    def saw(self, solution: Solution) -> bool:
        """Keep the point. A factored one is false: its steps cost far less than a search's."""
        if isinstance(solution, ConicSolution):
            self._points = [*self._points[-1:], self._problem.cone.flatten(solution.X).copy()]
        return not isinstance(solution, FactoredSolution)

    def mended(self, build: Callable[[], Solution]) -> Solution:
        answer = build()
        if not isinstance(answer, Certificate):
            return answer
        ray = polished(self._problem, answer)
        if isinstance(ray, UnboundednessCertificate):  # which says nothing without a feasible point
            return self._infeasibility(_LEAST_PROJECTIONS) or ray
        return ray or answer

    def ray(self, iterations: int, *, failed: bool, last: bool = False) -> Certificate | None:
        projections = iterations // _ITERATIONS_PER_PROJECTION[not self._small]
        if failed and self._small:
            projections += _LEAST_PROJECTIONS
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            if ray := self._infeasibility(projections):
                return ray
            if failed and self._exact_certificate:
                return self._exact_certificate
            # Any badly scaled problem's moves can look like a ray, so while a method is still at
            # work on a large one, they get only a share of that work.
            products = _products(projections)
            share = _PRODUCTS * _QUICK_SIZE // self._problem.cone.size + iterations // 8
            if ray := self._unboundedness(products if last else min(products, share)):
                return self._infeasibility(_LEAST_PROJECTIONS) or ray
        return None

    def _infeasibility(self, projections: int) -> Certificate | None:
        rough = self._least_violation.ray(projections)
        return None if rough is None else self._polished(rough, _products(projections))

    def _unboundedness(self, products: int) -> Certificate | None:
        """The iterates of an unbounded problem move along its ray."""
        points = self._points
        moves = [points[1] - points[0]] if len(points) == 2 else points
        rays = (self._polished(UnboundednessCertificate(move), products) for move in moves)
        return next((ray for ray in rays if ray is not None), None)

    def _polished(self, rough: Certificate, products: int) -> Certificate | None:
        return polished(self._problem, rough, products=products, roughest=_ROUGHEST)

    @functools.cached_property
    def _exact_certificate(self) -> Certificate | None:
        return exact_certificate(self._problem)

    @functools.cached_property
    def _least_violation(self) -> LeastViolation:
        return LeastViolation(self._problem)
