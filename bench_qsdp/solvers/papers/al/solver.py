"""The solver `al`."""

import collections
import itertools
import math
from collections.abc import Generator
from typing import Literal

import numpy as np
import pydantic

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, Feature
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.papers.al import original
from bench_qsdp.solvers.papers.al.lagrangian import Evaluation, Lagrangian
from bench_qsdp.solvers.papers.iapg.majorants import majorant_or_guess
from bench_qsdp.solvers.papers.iapg.proximal import ProximalMap
from bench_qsdp.solvers.papers.iapg.start import (
    START_ACCURACY,
    initial_point,
    least_squares_target,
    nearest_point,
)
from bench_qsdp.solvers.stepping.newton import newton_cg
from bench_qsdp.solvers.stepping.progress import Progress

_MAX_NEWTON_STEPS = 20
# For Q scaled to a norm of about 1.
_FIRST_PENALTY, _PENALTY_RANGE = 0.1, (1e-8, 1e6)
_CG_REDUCTION = 0.1
_INNER_ACCURACY = 0.03  # δ of Rockafellar's rule ‖∇L‖ ≤ δ‖Δ(y, Z)‖/√c


class AugmentedLagrangianOptions(Options):
    equilibrate: bool = True
    max_cg_iterations: int = pydantic.Field(50, ge=1)
    rules: Literal["adaptive", "original"] = "adaptive"


class AugmentedLagrangian(ConicSolver[AugmentedLagrangianOptions]):
    """Qi and Sun's augmented Lagrangian method on the primal, with semismooth Newton-CG."""

    options_type = AugmentedLagrangianOptions
    iteration_limit = 1000
    dense_points = 12
    features = frozenset({Feature.BLOCKS, Feature.QUADRATIC})

    def declines(self, problem: ConicProblem) -> str | None:
        if self.options.rules == "original" and not (
            least_squares_target(problem) is not None and original.mean_weight(problem) > 0
        ):
            return "its original rules need an objective ½‖H∘(X − U)‖² with U near the feasible set"
        return None

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        counters = collections.Counter(newton=0, cg=0)
        if self.options.rules == "adaptive":
            return self._adaptive(problem, request, counters)
        start = self._unweighted_start(problem, request, counters)
        return original.iterate_by_original_rules(problem, start, counters)

    def _adaptive(
        self, problem: ConicProblem, request: Request, counters: collections.Counter[str]
    ) -> Iterates:
        start = self._start(problem, request, counters)
        equilibrate = self.options.equilibrate and isinstance(problem.Q, Hadamard)
        scale = majorant_or_guess(problem, "paper" if equilibrate else "identity")[0].scale
        lagrangian, x = Lagrangian(problem, scale, start, _FIRST_PENALTY), start.X / scale
        del start
        progress, previous = Progress(patience=30), math.inf
        for k in itertools.count(1):
            at, steps = yield from self._minimise(lagrangian, x, k, counters)
            if progress.stalled(at.residual()):
                break
            x, lagrangian.y, lagrangian.Z = at.point, at.y, at.Z
            factor = _penalty_factor(steps, at.infeasibility <= 0.6 * previous)
            lagrangian.penalty = float(np.clip(lagrangian.penalty * factor, *_PENALTY_RANGE))
            previous = at.infeasibility
            del at
        return "the residuals no longer fall"

    def _start(
        self, problem: ConicProblem, request: Request, counters: collections.Counter[str]
    ) -> ConicSolution:
        """The X that `iapg` starts from, with multipliers from one proximal gradient step."""
        if isinstance(request.start, ConicSolution):
            return completed(problem, request.start)
        proximal = ProximalMap(problem, "paper", False, self.options.max_cg_iterations, counters)
        return proximal.step(proximal.point(initial_point(proximal)), START_ACCURACY).solution()

    def _unweighted_start(
        self, problem: ConicProblem, request: Request, counters: collections.Counter[str]
    ) -> ConicSolution:
        """The same X, with the multipliers that it has when all weights equal their mean."""
        if isinstance(request.start, ConicSolution):
            return completed(problem, request.start)
        target = least_squares_target(problem)
        assert target is not None
        at = nearest_point(problem, target, self.options.max_cg_iterations, counters)
        weight = original.mean_weight(problem) ** 2
        return ConicSolution(at.X, weight * at.point, weight * at.slack())

    def _minimise(
        self, lagrangian: Lagrangian, x: Array, k: int, counters: collections.Counter[str]
    ) -> Generator[Iterate, None, tuple[Evaluation, int | None]]:
        """Newton steps until the inner rule holds. Returns their number, or None if they fail."""
        at = lagrangian(x)
        steps = newton_cg(
            lagrangian,
            at,
            cg_tolerance=lambda gradient_norm: _CG_REDUCTION * gradient_norm,
            max_cg_iterations=self.options.max_cg_iterations,
        )
        for count in range(1, _MAX_NEWTON_STEPS + 1):
            if step := next(steps, None):
                at = step.at
                counters.update(newton=1, cg=step.cg_iterations)
            yield Iterate(k, at.residual(), at.solution, dict(counters))
            move = math.sqrt(lagrangian.penalty) * at.infeasibility
            if norm(at.gradient) <= _INNER_ACCURACY * move:
                return at, count
            if step is None:
                break
        return at, None


def _penalty_factor(newton_steps: int | None, converging_fast: bool) -> float:
    """A larger c speeds up the multipliers and worsens the conditioning of every CG solve."""
    if newton_steps is None:
        return 0.5
    if converging_fast or newton_steps > 12:
        return 1.0
    return 4.0 if newton_steps == 1 else 2.0
