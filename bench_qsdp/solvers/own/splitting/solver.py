"""The solver `splitting`.

The iteration is V ← V + F(V) with F(V) = prox(2Π₊(V) − V) − Π₊(V), where the prox takes the
objective, the equalities and the bounds. After each eigendecomposition it goes on for a while with
linearised projections, at about a fifth of the cost.
"""

import math
from collections.abc import Generator

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.sparse.bordered_gram import SparseGram
from bench_qsdp.model.assessment import DIMACS, STRICT
from bench_qsdp.model.completion import completed
from bench_qsdp.model.cone import ConeProjection
from bench_qsdp.model.conic import ALL_CONES, ConicProblem, ConicSolution, FactoredSolution, Feature
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.own.splitting.costs import step_flops
from bench_qsdp.solvers.own.splitting.linearised import (
    ROUNDING_RESIDUAL,
    ThinProjection,
    TriangleAnderson,
    linearised_run,
)
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.own.splitting.penalty import Penalty, size_ratio
from bench_qsdp.solvers.own.splitting.point import SplittingState, box_off_the_equalities
from bench_qsdp.solvers.projections.affine import AffineProx, needs_entrywise_quadratic
from bench_qsdp.solvers.projections.linearised import LONGEST_RUN, next_run_length
from bench_qsdp.solvers.projections.projector import SINGLE_PRECISION_STEP
from bench_qsdp.verification.units import Units

_MEMORY = 15
_PENALTY_SHARE = "penalty_share"  # σ over ‖X‖/‖S‖, which a nearby problem inherits
_FIRST_LOOK, _LOOK_GROWTH = 40, 3  # in steps
_QUICK_REDUCTION = 0.02  # of the residual between two looks


class Splitting(ConicSolver[Options]):
    """Accelerated splitting for linear SDPs, entrywise quadratic terms and bounds."""

    dense_points = 25
    features = ALL_CONES | {Feature.QUADRATIC, Feature.BOUNDS}

    def declines(self, problem: ConicProblem) -> str | None:
        return needs_entrywise_quadratic(problem)

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        run, metric = _Run(problem, request), Metric.first(problem)
        start = request.start
        start = (
            completed(problem, start)
            if isinstance(start, ConicSolution | FactoredSolution)
            else None
        )
        while True:
            ending = yield from run.follow(metric, start)
            if isinstance(ending, str):
                return ending
            metric, start = ending


class _Run:
    def __init__(self, problem: ConicProblem, request: Request) -> None:
        self._cone, self._anderson = problem.cone, TriangleAnderson(problem.cone, _MEMORY)
        self._units = Units.of(problem) if request.measure in (STRICT.name, DIMACS.name) else None
        self._steps, self._projections, self._run_length = 0, 0, 1
        self._look_at, self._seen, self._single = _FIRST_LOOK, math.inf, True
        self._inherited = request.start_counters.get(_PENALTY_SHARE) if request.start else None

    def follow(
        self, metric: Metric, start: ConicSolution | None
    ) -> Generator[Iterate, None, str | tuple[Metric, ConicSolution]]:
        """Until it can get no further, or has a better metric to go on in."""
        share = self._inherited if self._steps == 0 else None
        V, sigma = _start(metric, start, share or 1.0)
        if share:  # so near a solution, one linearisation serves long
            self._run_length = LONGEST_RUN
        prox = AffineProx(metric.problem, sigma, SparseGram)
        box, penalty, predicted = box_off_the_equalities(metric.problem), Penalty(bool(share)), None
        exact, step = step_flops(metric.problem, getattr(prox.solve, "fill", 0.0))
        self._single &= start is None or self._steps > 0 or bool(share)
        self._anderson.forget()
        while True:
            rounded = V.astype(np.float32) if self._single else V
            projection = ConeProjection(self._cone, rounded, ThinProjection)
            at = SplittingState(
                metric, prox, box, V, projection.positive().astype(float, copy=False)
            )
            self._steps, self._projections = self._steps + 1, self._projections + 1
            work = exact * self._projections + step * self._steps
            if reason := (yield from self._report(at, work)):
                return reason
            self._single &= at.size > SINGLE_PRECISION_STEP * norm(V) or self._projections == 1
            if self._is_slow(at) and (adapted := metric.adapted(at.scaled_solution())):
                return adapted, at.solution()
            if predicted is not None:
                error = norm(at.X - predicted[0]) / predicted[1]
                self._run_length = next_run_length(self._run_length, error)
            factor = penalty.factor(self._steps, at)
            if factor != 1:
                prox.set_penalty(prox.sigma * factor)
                at = SplittingState(metric, prox, box, at.X - factor * at.slack, at.X)
                self._anderson.forget()
            V, predicted, taken = linearised_run(at, projection, self._anderson, self._run_length)
            self._steps += taken

    def _is_slow(self, at: SplittingState) -> bool:
        """Asked ever more rarely. A new metric costs the history, which a quick run keeps."""
        if self._steps < self._look_at:
            return False
        before, self._seen = self._seen, at.size / norm(at.V)
        self._look_at = _LOOK_GROWTH * self._steps
        return self._seen > _QUICK_REDUCTION * before

    def _report(self, at: SplittingState, work: float) -> Iterates:
        estimate, ignored_bounds = at.residuals()
        error = 0.0 if self._units is None else at.objective_error(self._units)
        counters = {"projections": self._projections, "work": work}
        counters[_PENALTY_SHARE] = at.prox.sigma / size_ratio(at.X, at.dual())
        yield Iterate(self._steps, max(estimate, ignored_bounds, error), at.solution, counters)
        if ignored_bounds > 100 * estimate:
            return "a bound binds on an entry that an equality also has"
        return (
            None if at.size > ROUNDING_RESIDUAL * norm(at.V) else "the steps are down to rounding"
        )


def _start(metric: Metric, start: ConicSolution | None, share: float) -> tuple[Array, float]:
    if start is None:
        return np.zeros(metric.problem.cone.size), 1.0
    point = metric.transformed(start)
    assert point.S is not None
    sigma = share * size_ratio(point.X, point.S if point.Z is None else point.S + point.Z)
    return point.X - sigma * point.S, sigma
