"""The proximal gradient map of (35), with H_k = L·H for a fixed H and a varying factor L."""

import collections
import math
from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.solvers.papers.iapg.majorants import MajorantKind, majorant_or_guess
from bench_qsdp.solvers.papers.iapg.subproblem import Subproblem

_LONGEST_STEP = 1e9  # relative to the first
_MAX_BACKTRACKS = 60
_EASY, _HARD = 3, 12  # Newton steps in a subproblem
# L is halved only if that leaves this much room above what the last step needed.
_ROOM = 3


@dataclass(frozen=True)
class ProximalIterate:
    """X with HX and ∇f(X), which extrapolation then gets without a matrix product."""

    X: Array
    image: Array
    gradient: Array


@dataclass(frozen=True)
class ProximalStep:
    """A subproblem's answer (x, p, z), with the residuals (68)."""

    x: ProximalIterate
    p: Array
    z: Array
    primal: float
    dual: float
    Z: Array | None = None  # a nonsmooth term's multiplier, whose residual counts in `dual`

    def solution(self) -> ConicSolution:
        return ConicSolution(self.x.X, self.p, self.z, Z=self.Z)


class ProximalMap:
    def __init__(
        self,
        problem: ConicProblem,
        kind: MajorantKind,
        adaptive: bool,
        max_cg_iterations: int,
        counters: collections.Counter[str],
    ) -> None:
        self.problem, self.max_cg_iterations, self.counters = problem, max_cg_iterations, counters
        metric, self._safe_factor = majorant_or_guess(problem, kind)
        self._adaptive = adaptive or self._safe_factor == math.inf
        self._subproblem = Subproblem(problem, metric, max_cg_iterations, counters)
        self.factor = 1.0
        self.failures = 0  # subproblems in a row that missed their goal

    def point(self, X: Array) -> ProximalIterate:
        gradient = self.problem.value_and_gradient(X)[1]
        return ProximalIterate(X, self._subproblem.metric(X), gradient)

    def extrapolated(
        self, x: ProximalIterate, previous: ProximalIterate, momentum: float
    ) -> ProximalIterate:
        def beyond(new: Array, old: Array) -> Array:
            change = new - old
            change *= momentum
            return np.add(change, new, out=change)

        X = beyond(x.X, previous.X)
        if self.problem.smooth is None:
            return ProximalIterate(
                X, beyond(x.image, previous.image), beyond(x.gradient, previous.gradient)
            )
        y = self.point(X)
        return y if math.isfinite(norm(y.gradient)) else x

    def __call__(
        self, y: ProximalIterate, goal: float, p: Array | None = None
    ) -> ProximalStep | None:
        """A step with f(x) ≤ q(x), aiming at R_P ≤ goal. None if no factor gives one."""
        if not math.isfinite(norm(y.gradient)):
            return None
        for _ in range(_MAX_BACKTRACKS):
            step = self.step(y, goal, p)
            needed = self._needed_factor(step.x, y) if self._adaptive else self._safe_factor
            if min(needed, self._safe_factor) <= self.factor and math.isfinite(step.dual):
                self._choose_next_factor(needed, step.primal <= goal)
                return step
            raised = 1.5 * needed if needed < 100 * self.factor else 10 * self.factor
            self.factor = min(raised, self._safe_factor)
        return None

    def step(self, y: ProximalIterate, goal: float, p: Array | None = None) -> ProximalStep:
        """The step for the present factor, unchecked. p is a guess at its multiplier."""
        problem, factor = self.problem, self.factor
        g = y.image - y.gradient / factor
        at = self._subproblem.solve(g, goal, factor, p)
        x, p = self.point(at.X), factor * at.point
        z = x.image - g
        z *= factor
        dual = norm(x.gradient - z) / (1 + problem.cost_norm)
        problem.A.add_adjoint(z, -p)
        return ProximalStep(x, p, z, at.infeasibility, dual)

    def _needed_factor(self, x: ProximalIterate, y: ProximalIterate) -> float:
        """An L for which f(x) ≤ q(x), from gradients, since rounding swamps f(x) − f(y)."""
        move = x.X - y.X
        curvature, length = inner(move, x.gradient - y.gradient), inner(move, x.image - y.image)
        if not math.isfinite(curvature):
            return math.inf
        # For a quadratic the linearisation's error is half the curvature; otherwise at most all.
        share = 1 if self.problem.smooth is None else 2
        return share * curvature / length if length > 0 else 0.0

    def _choose_next_factor(self, needed: float, solved: bool) -> None:
        """Longer steps where f allows them, unless the subproblems are already hard."""
        steps = self._subproblem.newton_steps
        self.failures = 0 if solved else self.failures + 1
        least = min(_ROOM * needed, self._safe_factor)
        if steps > _HARD and not solved:
            self.factor *= 4
        elif steps <= _EASY and solved and self.factor / 2 >= max(least, 1 / _LONGEST_STEP):
            self.factor /= 2
