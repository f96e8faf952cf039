"""The solver `newton-alm`. See docs/methods/newton-alm.md."""

import contextlib
import dataclasses
import math
from collections.abc import Generator

import numpy as np
import pydantic

from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.problem import Solution
from bench_qsdp.model.quadratic import Kronecker, Lyapunov
from bench_qsdp.model.squares import Squares, as_squares
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.own.newton_alm.outer import OuterLoop
from bench_qsdp.solvers.own.splitting import Splitting
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.solvers.papers.impadmm import ImPadmm
from bench_qsdp.transforms.scaling.eigenbasis import balancing_pays


class NewtonAlmOptions(Options):
    admm_iterations: int = pydantic.Field(500, ge=0)
    admm_tolerance: float = pydantic.Field(1e-4, gt=0)
    max_cg_iterations: int = pydantic.Field(300, ge=1)


class NewtonAlm(ConicSolver[NewtonAlmOptions]):
    """Proximal augmented Lagrangian with Newton-CG, for QSDPs with bounds and inequalities."""

    options_type = NewtonAlmOptions
    dense_points = 25
    features = Splitting.features

    def declines(self, problem: ConicProblem) -> str | None:
        if problem.Q is None or isinstance(problem.Q, Squares | Kronecker | Lyapunov):
            return None
        return "it takes a Hadamard, least-squares, Kronecker or Lyapunov operator only"

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        start, steps = request.start, 0
        if self.options.admm_iterations:
            start, steps = yield from self._first_phase(problem, request)
        if not isinstance(start, ConicSolution | FactoredSolution):
            start = ConicSolution(np.zeros(problem.cone.size))
        start = completed(problem, start)
        if problem.Q is not None and not balancing_pays(problem):
            problem = dataclasses.replace(problem, Q=as_squares(problem.Q, math.inf))
        loop = OuterLoop(
            Metric.first(problem), request.measure, self.options.max_cg_iterations, steps
        )
        iterates = loop.run(start)
        del start
        return (yield from iterates)

    def _first_phase(
        self, problem: ConicProblem, request: Request
    ) -> Generator[Iterate, None, tuple[Solution, int]]:
        """Both methods are ADMMs with a symmetric Gauss–Seidel sweep over the multipliers."""
        admm = ImPadmm() if Splitting().unsupported(problem) else Splitting()
        with contextlib.closing(admm.iterate(problem, request)) as iterates:
            for last in iterates:
                yield dataclasses.replace(last, counters={"admm": last.iteration})
                close = last.estimate is not None and last.estimate < self.options.admm_tolerance
                if close or last.iteration >= self.options.admm_iterations:
                    break
            return last.solution(), last.iteration
