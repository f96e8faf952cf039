"""The solver `iapg`."""

import collections
import itertools
import math

import pydantic

from bench_qsdp.linalg.arrays import inner
from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, Feature
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.papers.iapg.composite import CompositeMap
from bench_qsdp.solvers.papers.iapg.majorants import MajorantKind
from bench_qsdp.solvers.papers.iapg.proximal import ProximalIterate, ProximalMap
from bench_qsdp.solvers.papers.iapg.start import START_ACCURACY, initial_point
from bench_qsdp.solvers.papers.ssncg.infeasible import stuck_infeasible
from bench_qsdp.solvers.stepping.momentum import next_momentum
from bench_qsdp.solvers.stepping.progress import Progress

_LEAST_GOAL = 1e-13
_MAX_FAILURES = 8


class IapgOptions(Options):
    majorant: MajorantKind = "paper"
    restart: bool = False
    adaptive_step: bool = False
    max_cg_iterations: int = pydantic.Field(200, ge=1)
    restart_period: int | None = pydantic.Field(None, ge=1)


class Iapg(ConicSolver[IapgOptions]):
    """The inexact accelerated proximal gradient method, with Newton-CG on its subproblems."""

    options_type = IapgOptions
    iteration_limit = 20_000
    dense_points = 12
    features = frozenset({Feature.BLOCKS, Feature.QUADRATIC, Feature.SMOOTH, Feature.NONSMOOTH})

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        options = self.options
        counters = collections.Counter(newton=0, cg=0, gradient=0)
        start = request.start
        start = completed(problem, start) if isinstance(start, ConicSolution) else None
        settings = options.adaptive_step, options.max_cg_iterations, counters
        if problem.nonsmooth is None:
            proximal = ProximalMap(problem, options.majorant, *settings)
        else:
            proximal = CompositeMap(problem, *settings, None if start is None else start.Z)
        X, p = (initial_point(proximal), None) if start is None else (start.X, start.y)
        x = y = proximal.point(X)
        t, least_dual, progress = 1.0, math.inf, Progress(patience=500)
        for k in itertools.count(1):
            step = proximal(y, self._goal(t, least_dual), p)
            if step is None:
                return "no step length keeps the gradient finite and the model above the objective"
            residual = max(step.primal, step.dual)
            iterate = Iterate(k, residual, step.solution, dict(counters))
            yield iterate
            if proximal.failures >= _MAX_FAILURES:
                return (yield from stuck_infeasible(problem, iterate, step.p))
            if progress.stalled(residual):
                break
            due = options.restart_period is not None and k % options.restart_period == 0
            if due or (options.restart and _went_uphill(x, y, step.x)):
                t = 1.0
            t, weight = next_momentum(t)
            y = proximal.extrapolated(step.x, x, weight)
            x, p, least_dual = step.x, None, min(least_dual, step.dual)
        return "the residuals no longer fall"

    def _goal(self, t: float, dual: float) -> float:
        """The R_P at which a subproblem stops, by section 4. `restart` leaves t without meaning."""
        goal = 0.5 * dual if self.options.restart else min(t**-3.1, 0.2 * dual)
        return min(max(goal, _LEAST_GOAL), START_ACCURACY)


def _went_uphill(previous: ProximalIterate, y: ProximalIterate, x: ProximalIterate) -> bool:
    """O'Donoghue and Candès's test: the move has an acute angle with the gradient map."""
    return inner(y.image - x.image, x.X - previous.X) > 0
