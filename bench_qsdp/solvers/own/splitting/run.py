"""The splitting's main loop."""

import functools
import math
from collections.abc import Generator

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.sparse.bordered_gram import SparseGram
from bench_qsdp.model.assessment import DIMACS, STRICT
from bench_qsdp.model.cone import ConeProjection
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.solvers.base import Iterate, Request
from bench_qsdp.solvers.own.splitting.box import Box
from bench_qsdp.solvers.own.splitting.costs import step_flops
from bench_qsdp.solvers.own.splitting.linearised import (
    ROUNDING_RESIDUAL,
    ThinProjection,
    TriangleAnderson,
    linearised_run,
    projection_on,
)
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.own.splitting.penalty import Penalty, size_ratio
from bench_qsdp.solvers.own.splitting.point import SplittingState
from bench_qsdp.solvers.projections.affine import affine_prox
from bench_qsdp.solvers.projections.linearised import LONGEST_RUN, next_run_length
from bench_qsdp.solvers.projections.projector import SINGLE_PRECISION_STEP
from bench_qsdp.verification.units import Units

_MEMORY, _COUPLED_MEMORY = 15, 10
_PENALTY_SHARE = "penalty_share"  # σ over ‖X‖/‖S‖, which a nearby problem inherits
_FIRST_LOOK, _LOOK_GROWTH = 40, 3  # in steps
_QUICK_REDUCTION = 0.02  # of the residual between two looks
_BINDING = 10  # a bound that was left out binds if its violation is so many times the residual


class Run:
    def __init__(self, problem: ConicProblem, request: Request) -> None:
        self._units = Units.of(problem) if request.measure in (STRICT.name, DIMACS.name) else None
        self._steps, self._projections, self._run_length, self._work = 0, 0, 1, 0.0
        self._look_at, self._seen, self._single = _FIRST_LOOK, math.inf, True
        self._inherited = request.start_counters.get(_PENALTY_SHARE) if request.start else None
        self._coupled = False

    def follow(
        self, metric: Metric, start: ConicSolution | None
    ) -> Generator[Iterate, None, str | tuple[Metric, ConicSolution]]:
        """Until it can get no further, or has a better metric or box to go on with."""
        problem, cone = metric.problem, metric.problem.cone
        share = self._inherited if self._steps == 0 else None
        V, sigma, Z = _start(metric, start, share or 1.0)
        if share:  # so near a solution, one linearisation serves long
            self._run_length = LONGEST_RUN
        self._single &= start is None or self._steps > 0 or bool(share)
        prox = affine_prox(problem, sigma, SparseGram)
        box = Box.first(problem, prox.rows, self._coupled)
        coupled = box is not None and box.coupled
        # On other problems that were tried, balancing cost as many steps as it saved, or more.
        penalty = Penalty(bool(share), coupled and problem.Q is None, self._units)
        lag, predicted = prox.resistance(prox.move_by(Z))[0] if coupled else None, None
        anderson = TriangleAnderson(cone, _COUPLED_MEMORY if coupled else _MEMORY, 1 + coupled)
        exact, step = step_flops(problem, getattr(prox.solve, "fill", 0.0))
        step *= 1 + coupled
        del start, Z
        while True:
            projection = projection_on(
                cone, V.astype(np.float32) if self._single else V, metric.face
            )
            X = projection.positive().astype(float, copy=False)
            at = SplittingState(metric, prox, box, V, X, lag)
            self._steps, self._projections = self._steps + 1, self._projections + 1
            self._work += exact + step
            estimate, ignored_bounds = at.residuals()
            yield self._iterate(at, max(estimate, ignored_bounds), projection)
            if ignored_bounds > _BINDING * estimate:
                self._coupled = True
                return metric, at.solution(estimate)
            if not at.size > ROUNDING_RESIDUAL * norm(V):
                return "the steps are down to rounding"
            self._single &= at.size > SINGLE_PRECISION_STEP * norm(V) or self._projections == 1
            if self._is_slow(at) and (adapted := metric.adapted(at.scaled_solution())):
                return adapted, at.solution(estimate)
            if predicted is not None:
                error = norm(X - predicted[0]) / predicted[1]
                self._run_length = next_run_length(self._run_length, error)
            if (factor := penalty.factor(self._steps, at)) != 1:
                Z = at.bound_multiplier()
                prox.set_penalty(prox.sigma * factor)
                lag = prox.resistance(prox.move_by(Z))[0] if coupled else None
                at = SplittingState(metric, prox, box, X - factor * at.slack, X, lag)
                anderson.forget()
            change, predicted, taken = linearised_run(
                at, projection, cone, anderson, self._run_length
            )
            V = at.V + change[: cone.size]
            lag = None if lag is None else lag + change[cone.size :]
            self._steps, self._work = self._steps + taken, self._work + taken * step

    def _is_slow(self, at: SplittingState) -> bool:
        """Asked ever more rarely. A new metric costs the history, which a quick run keeps."""
        if self._steps < self._look_at:
            return False
        before, self._seen = self._seen, at.size / norm(at.V)
        self._look_at = _LOOK_GROWTH * self._steps
        return self._seen > _QUICK_REDUCTION * before

    def _iterate(self, at: SplittingState, estimate: float, projection: ConeProjection) -> Iterate:
        if self._units is not None:
            estimate = max(estimate, at.objective_error(self._units))
        counters = {"projections": self._projections, "work": self._work}
        ranks = [part.rank for part in projection.parts if isinstance(part, ThinProjection)]
        counters["block_rank"] = max(ranks, default=0)
        counters[_PENALTY_SHARE] = at.prox.sigma / size_ratio(at.X, at.dual())
        return Iterate(self._steps, estimate, functools.partial(at.solution, estimate), counters)


def _start(
    metric: Metric, start: ConicSolution | None, share: float
) -> tuple[Array, float, Array | None]:
    """V, σ and Z."""
    if start is None:
        return np.zeros(metric.problem.cone.size), 1.0, None
    point = metric.transformed(start)
    assert point.S is not None
    sigma = share * size_ratio(point.X, point.S if point.Z is None else point.S + point.Z)
    return point.X - sigma * point.S, sigma, point.Z
