"""The second phase: proximal steps with a growing σ, each solved by semismooth Newton-CG."""

import functools
from collections import Counter
from collections.abc import Generator

import numpy as np

from bench_qsdp.linalg.arrays import norm
from bench_qsdp.model.assessment import DIMACS, ETA, STRICT
from bench_qsdp.model.conic import ConicSolution
from bench_qsdp.solvers.base import Iterate, Iterates
from bench_qsdp.solvers.own.newton_alm.preconditioner import Preconditioner
from bench_qsdp.solvers.own.newton_alm.subproblem import Evaluation, Subproblem
from bench_qsdp.solvers.own.newton_alm.terms import Terms
from bench_qsdp.solvers.own.splitting.costs import step_flops
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.stepping.newton import newton_cg
from bench_qsdp.solvers.stepping.progress import Progress
from bench_qsdp.verification.residuals import assess_conic

# σ and √τ are in units of ‖X‖/‖S + Z‖ at the start.
_FIRST_PENALTY, _PENALTY_RANGE, _PROXIMAL = 3.0, (1e-2, 1e8), 1e-3
_LEAST_SIZE = 1e-2  # of X and of the multipliers, where the data have the size 1
_CG_REDUCTION = 0.1
_INNER_SHARE = 0.3  # of the dual residual, which the primal one must get below
_FEW_STEPS, _MANY_STEPS, _MOST_STEPS = 8, 15, 30
_PATIENCE = 15  # outer iterations
_DIVERGED = 1e12


class OuterLoop:
    """Each Newton step is an iteration. They are numbered on from the first phase's `steps`."""

    def __init__(self, metric: Metric, measure: str, max_cg: int, steps: int) -> None:
        self._metric, self._terms, self._max_cg = metric, Terms(metric.problem), max_cg
        self._measure = STRICT if measure in (STRICT.name, DIMACS.name) else ETA
        self._steps, self._work, self._counters = steps, 0.0, Counter(admm=steps, newton=0, cg=0)
        self._evaluation_flops = sum(step_flops(metric.problem, self._terms.sparse.matrix.nnz))
        self._estimate = np.inf

    def run(self, start: ConicSolution) -> Iterates:
        terms, start = self._terms, self._metric.transformed(start)
        assert start.S is not None
        X, v = start.X, terms.multipliers(start)
        u = np.clip(terms(X), terms.lower, terms.upper)
        dual = max(norm(start.S if start.Z is None else start.S + start.Z), _LEAST_SIZE)
        unit, penalty = max(norm(X), _LEAST_SIZE) / dual, _FIRST_PENALTY
        del start
        shared = terms, self._metric.face, Preconditioner(terms), max(norm(v), dual)
        progress = Progress(_PATIENCE)
        while True:
            self._counters.update(outer=1)
            subproblem = Subproblem(*shared, X, u, v, penalty * unit, (_PROXIMAL * unit) ** 2)
            at, steps = yield from self._minimise(subproblem, _INNER_SHARE / penalty)
            X, u, v = at.X, at.u, at.point
            del at
            if not norm(X) + norm(v) < _DIVERGED:
                return "the iterates diverge; the problem may be infeasible or unbounded"
            if progress.stalled(self._estimate):
                return f"no progress in {_PATIENCE} outer iterations or more"
            penalty = float(np.clip(penalty * _penalty_factor(steps), *_PENALTY_RANGE))

    def _minimise(
        self, subproblem: Subproblem, share: float
    ) -> Generator[Iterate, None, tuple[Evaluation, int | None]]:
        """Until the gradient is that share of the move. Returns the steps, or None if they fail."""
        at, count = subproblem(subproblem.v), 0
        steps = newton_cg(
            subproblem,
            at,
            cg_tolerance=lambda gradient_norm: _CG_REDUCTION * gradient_norm,
            max_cg_iterations=self._max_cg,
            past_kinks=True,
        )
        for count, step in enumerate(steps, 1):
            at = step.at
            self._work += subproblem.preconditioner.learn(step.cg_iterations)
            self._work += (step.evaluations + 0.5) * self._evaluation_flops
            self._counters.update(newton=1, cg=step.cg_iterations)
            self._counters["eigenvectors"] = subproblem.preconditioner.vectors
            yield self._iterate(at)
            if norm(at.gradient) <= share * at.move:
                return at, count
            if count == _MOST_STEPS:
                return at, None
        yield self._iterate(at)
        return at, count if norm(at.gradient) <= share * at.move else None

    def _iterate(self, at: Evaluation) -> Iterate:
        """X and S are in their cones by construction, so the estimate needs no eigenvalues."""
        metric, point = self._metric, at.scaled_solution()
        found = assess_conic(metric.original, metric.restored(point, None), spectra=False)
        self._steps, self._estimate = self._steps + 1, self._measure.value(found)
        solution = functools.partial(metric.restored, point, self._estimate)
        counters = {**self._counters, "work": self._work}
        return Iterate(self._steps, self._estimate, solution, counters, found.objective)


def _penalty_factor(steps: int | None) -> float:
    if steps is None:
        return 0.5
    return 5 if steps <= _FEW_STEPS else 1.5 if steps <= _MANY_STEPS else 1
