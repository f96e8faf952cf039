"""A step of Algorithm IPC, with Mehrotra's predictor-corrector and long steps."""

import math
from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm, row_products
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.interior.ipm.augmented import AugmentedSystem
from bench_qsdp.solvers.interior.ipm.nesterov_todd import FREEDOM, Direction, HkmRuns, NesterovTodd
from bench_qsdp.solvers.interior.ipm.schur import SchurSystem

_START_SIZE = 10.0  # ρ
_LINEAR_SLACK = 100.0  # a large S costs little, whereas a large X costs precision
_LARGE_Y, _LARGE_X = 1e4, 30.0  # norms from which their growth starts to cost precision
_LARGE_X_WITH_FREE = 1e4
_FELT = 0.003  # the share of the gap from which a residual counts as one that makes them grow
_KEPT = 0.3  # the share of the gap that the primal residual may keep; the dual one may keep all
_MOST_KEPT = 1e-4
_HELD = 0.5  # the least σ while the primal residual resists and outweighs the gap
_NEAR_THE_END, _LAG = 1e-4, 1e-2  # the relative gap, and the share of it that free variables cause
_LEAST_FREEDOM, _FREEDOM_CHANGES = 1e-4, (0.25, 4.0)
_INEXACTNESS = 0.1  # γₚ
_LIFT = 3e-14  # relative to ‖X‖
_ROUNDING, _DIVERGED = 1e-14, 1e60
_BOUNDARY_SHARES = (0.85, 0.99)  # of the way to the boundary, after the shortest and a full step
_LONG_ENOUGH = 0.95  # a step that needs no further corrector
_ASPIRATION = 0.3  # by how much a corrector tries to lengthen the step
_BACKTRACKS, _BACKTRACK_FACTOR = 8, 0.7


class PrimalDual:
    """(X, y, S) with its residuals. Raises `LinAlgError` unless X and S are in the interior."""

    def __init__(
        self,
        problem: ConicProblem,
        X: Array,
        y: Array,
        S: Array,
        hkm: HkmRuns | None = None,
        freedom: float = FREEDOM,
    ) -> None:
        if not norm(X) + norm(y) + norm(S) < _DIVERGED:
            raise np.linalg.LinAlgError("the iterates diverge")
        self.problem, self.X, self.y, self.S = problem, X, y, S
        self.scaling = NesterovTodd(problem.cone, X, S, hkm, freedom)
        self.objective, self.gradient = problem.value_and_gradient(X)
        self.dual_objective = self.objective - inner(self.gradient, X) + inner(problem.b, y)
        self.primal_residual = problem.b - problem.A(X)
        self.dual_residual = self.gradient - S
        problem.A.add_adjoint(self.dual_residual, -y)


def initial_point(problem: ConicProblem, hkm: HkmRuns | None = None) -> PrimalDual:
    """Multiples of the identity as in (2.2), for a problem with unit rows, b and C."""
    identity = problem.cone.identity()
    if problem.Q is None:
        X = _START_SIZE * (np.abs(problem.b).max(initial=0) or 1) * identity
        S = _LINEAR_SLACK * (_largest_block(problem.cone, problem.c) or 1) * identity
    else:
        X = _START_SIZE * identity
        S = max(1.0, norm(problem.value_and_gradient(X)[1]) / math.sqrt(problem.n)) * X
    return PrimalDual(problem, X, np.zeros(problem.m), S, hkm)


def _largest_block(cone: Cone, z: Array) -> float:
    """The largest norm within one irreducible cone, which does not fall as blocks are added."""
    largest = 0.0
    for run in cone.runs:
        size = run.shape[-1] ** (2 if run.kind.is_matrix else len(run.shape) - 1)
        rows = z[run.span].reshape(-1, size)
        largest = max(largest, math.sqrt(row_products(rows, rows).max()))
    return largest


@dataclass(frozen=True)
class _Trial:
    """A direction with dx + ds = correction − Λ, and the longest steps within the cone."""

    direction: Direction
    correction: Array | float
    primal: float
    dual: float

    def lengths(self, share: float = 1.0, extra: float = 0.0) -> tuple[float, float]:
        return min(share * self.primal + extra, 1.0), min(share * self.dual + extra, 1.0)

    def safe_lengths(self) -> tuple[float, float]:
        return self.lengths(float(np.interp(min(self.lengths()), (0, 1), _BOUNDARY_SHARES)))


class Step:
    """One iteration. Raises `LinAlgError` when rounding leaves no way forward."""

    def __init__(
        self, system: SchurSystem | AugmentedSystem, point: PrimalDual, iteration: int
    ) -> None:
        self._system, self._point = system, point
        self._scaling = point.scaling
        self._iteration, self._tolerance = iteration, _tolerance(point, iteration)

    @np.errstate(all="ignore")
    def take(self) -> PrimalDual:
        point, dual_residual = self._point, self._point.dual_residual
        if norm(dual_residual) < _ROUNDING * norm(point.S):
            dual_residual = np.zeros_like(dual_residual)
        while True:
            self._system.update(point.scaling, point.primal_residual + _lift(point), dual_residual)
            trial = self._predict_and_correct()
            if direction := self._system.completed(trial.direction, self._tolerance):
                break
        if self._scaling.hkm and self._system.is_inexact and self._is_spoilt(direction):
            scaled = PrimalDual(point.problem, point.X, point.y, point.S)
            return Step(self._system, scaled, self._iteration).take()
        return self._advanced(trial, direction)

    def _is_spoilt(self, d: Direction) -> bool:
        """Whether rounding has cost an HKM direction more than the gap can bear."""
        point = self._point
        assert d.X is not None
        error = norm(point.primal_residual - point.problem.A(d.X))
        gap = self._scaling.mu * self._scaling.degree
        return error > norm(point.primal_residual) and error * norm(point.y) > _FELT * gap

    def _predict_and_correct(self) -> _Trial:
        predictor = self._newton(None)
        sigma = self._centring(predictor)
        mu = sigma * self._scaling.mu
        self._system.keep(*_kept_shares(self._point, sigma))
        trial = self._newton(self._scaling.correction(predictor.direction, mu))
        for _ in range(self._system.correctors):
            if min(trial.lengths()) > _LONG_ENOUGH:
                break
            recentred = self._recentred(trial, mu)
            if sum(recentred.lengths()) < sum(trial.lengths()):
                break
            trial = recentred
        return trial

    def _newton(self, correction: Array | None) -> _Trial:
        """Solve (3.1) with dx + ds = correction − Λ. The predictor has no correction."""
        scaling = self._scaling
        if correction is None:
            image = scaling.without_free(-self._point.X)
            direction = self._system.solve(-scaling.x, self._tolerance, image)
        else:
            direction = self._system.solve(correction - scaling.x, self._tolerance)
        if not math.isfinite(norm(direction.dx) + norm(direction.ds)):
            raise np.linalg.LinAlgError("the search direction is not finite")
        is_linear = self._point.problem.Q is None
        primal, dual = scaling.longest_steps(direction, is_linear and correction is None)
        if not is_linear:  # the dual residual depends on X too
            primal = dual = min(primal, dual)
        return _Trial(direction, 0.0 if correction is None else correction, primal, dual)

    def _centring(self, predictor: _Trial) -> float:
        """Mehrotra's 1 − η₂, with a smaller exponent after a short predictor."""
        ratio = self._scaling.mu_after(predictor.direction, *predictor.lengths()) / self._scaling.mu
        exponent = max(1, 3 * min(predictor.lengths()) ** 2)
        sigma, point = float(np.clip(ratio, 1e-4, 1) ** exponent), self._point
        if not self._system.is_inexact:
            return sigma
        # A smaller μ would only make the Schur matrix worse.
        weight = abs(inner(point.y, point.primal_residual)) / (
            self._scaling.mu * self._scaling.degree
        )
        return max(sigma, _HELD * min(weight, 1))

    def _recentred(self, trial: _Trial, mu: float) -> _Trial:
        """Gondzio's corrector: pull the outliers of XS at a longer step back towards their mean."""
        scaling, d, (primal, dual) = (
            self._scaling,
            trial.direction,
            trial.lengths(extra=_ASPIRATION),
        )
        centre = max(scaling.mu_after(d, primal, dual), mu)
        pull = scaling.recentring(scaling.x + primal * d.dx, scaling.s + dual * d.ds, centre)
        return self._newton(trial.correction + pull)

    def _advanced(self, trial: _Trial, d: Direction) -> PrimalDual:
        point = self._point
        assert d.X is not None
        change = self._scaling.symmetrised(d.X)
        primal, dual = trial.safe_lengths()
        for _ in range(_BACKTRACKS):
            try:
                X, y, S = point.X + primal * change, point.y + dual * d.y, point.S + dual * d.S
                S = self._scaling.without_free(S)
                return PrimalDual(point.problem, X, y, S, self._scaling.hkm, _freedom(point))
            except np.linalg.LinAlgError:
                primal, dual = _BACKTRACK_FACTOR * primal, _BACKTRACK_FACTOR * dual
        raise np.linalg.LinAlgError("no step stays in the interior of the cone")


def _freedom(point: PrimalDual) -> float:
    """Heavy free variables cost precision, and light ones leave a dual residual. So near the end
    they are made as light as keeps that residual a small share of the gap.
    """
    scaling, gap = point.scaling, point.scaling.mu * point.scaling.degree
    if gap > _NEAR_THE_END * (abs(point.objective) + abs(point.dual_objective)):
        return FREEDOM
    lag = sum(norm(point.X[span]) * norm(point.dual_residual[span]) for span in scaling.free)
    change = np.clip(math.sqrt(lag / (_LAG * gap)), *_FREEDOM_CHANGES)
    return float(np.clip(change * scaling.freedom, _LEAST_FREEDOM, FREEDOM))


def _lift(point: PrimalDual) -> Array:
    """⟨aaᵀ, X⟩ = 0 leaves no interior, so aim a rounding error above zero.

    Such a unit row shows by its trace of ±1. Lifting other rows would only cost accuracy.
    """
    p = point.problem
    traces = p.A(p.cone.identity())
    lifted = (p.b == 0) & (np.abs(np.abs(traces) - 1) < 1e-10)
    return np.where(lifted, _LIFT * norm(point.X) * traces, 0)


def _tolerance(point: PrimalDual, iteration: int) -> float:
    """The bound (3.4) on ‖rᵖ‖. Its ρθ is the infeasibility, or else about λ_min(X)."""
    least = min(point.scaling.mu * math.sqrt(point.problem.n) / max(norm(point.S), 1), 1)
    summable = 1 / (1 + iteration / 20) ** 2
    bound = _INEXACTNESS * max(norm(point.primal_residual), least) * summable
    return max(bound, _ROUNDING * norm(point.X))


def _kept_shares(point: PrimalDual, sigma: float) -> tuple[float, float]:
    """How much of the primal and of the dual residual a step should leave.

    Where one side has no interior, the other side's iterates grow like μ over its residual, which
    then weighs on the gap however small it is. Removing it early would only cost precision.
    """
    gap = point.scaling.mu * point.scaling.degree
    relative = gap / (1 + abs(point.objective) + abs(point.dual_objective))
    most = min(_MOST_KEPT, _KEPT * sigma * relative)

    def share(residual: Array, multiplier: Array, large: float, kept: float) -> float:
        weight = abs(inner(residual, multiplier))
        if weight <= _FELT * gap or norm(multiplier) < large:
            return 0.0
        return min(1, most / norm(residual), kept * sigma * gap / weight)

    # The proximal term of free variables mostly holds the dual residual back enough.
    large = _LARGE_X_WITH_FREE if point.scaling.free else _LARGE_X
    dual = share(point.dual_residual, point.X, large, 1.0)
    return share(point.primal_residual, point.y, _LARGE_Y, _KEPT), dual
