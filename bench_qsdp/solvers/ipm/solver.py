"""The solver `ipm`."""

import dataclasses
import functools
import itertools
import math
from collections import Counter

import numpy as np
import pydantic

from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.ipm.costs import dense_hessian_flops, product_flops
from bench_qsdp.solvers.ipm.path import PathFollower, initial_point
from bench_qsdp.solvers.ipm.reduction import Reduction
from bench_qsdp.solvers.ipm.termination import Progress, certificate

_PRODUCTS_PER_ITERATION = 20
_ITERATION_OVERHEAD = 5e7


class InteriorPointOptions(Options):
    direct_gigabytes: float = pydantic.Field(4.0, ge=0)
    gap_weight: float = pydantic.Field(0.5, ge=0)
    symmetry: bool = True


class InteriorPoint(ConicSolver[InteriorPointOptions]):
    """Inexact primal-dual path following with the Nesterov-Todd direction."""

    options_type = InteriorPointOptions
    iteration_limit = 300
    features = frozenset({Feature.BLOCKS, Feature.QUADRATIC, Feature.INEQUALITIES})

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        reduction = Reduction(problem, self.options.symmetry, self.options.direct_gigabytes)
        counters: Counter[str] = Counter()
        path = PathFollower(reduction.newton_system(counters))
        point, progress, best = initial_point(reduction.problem), Progress(), _Best()
        reason, ray = "the iterates make no more progress", None
        for iteration in itertools.count(1):
            try:
                if reduction.has_lost_symmetry(point):
                    point = reduction.unmerge(point)
                    path = PathFollower(reduction.newton_system(counters))
                point = path.step(point, iteration)
            except np.linalg.LinAlgError as error:
                reason = str(error)
                break
            if (ray := certificate(problem, reduction, point)) is not None:
                break
            residual = reduction.residual(point)
            estimate = max(residual, self.options.gap_weight * reduction.gap(point))
            solution = functools.partial(reduction.restored, point)
            objective = point.objective * reduction.objective_unit
            iterate = Iterate(
                iteration, estimate, solution, dict(counters), objective, reduction.note
            )
            yield iterate
            best.offer(iterate, estimate, residual)
            if progress.has_stalled(point, estimate):
                break
        if ray is not None:
            yield Iterate(iteration, None, lambda: ray, dict(counters))
        for iterate in best.iterates():
            yield dataclasses.replace(
                iterate, iteration=iteration, estimate=None, counters=dict(counters)
            )
        return progress.explained(reason)


class _Best:
    """The best iterates with and without the gap, which may have hidden them from the monitor."""

    def __init__(self) -> None:
        self._held: dict[int, tuple[float, Iterate]] = {}

    def offer(self, iterate: Iterate, *errors: float) -> None:
        for kind, error in enumerate(errors):
            if kind not in self._held or error < self._held[kind][0]:
                self._held[kind] = error, iterate

    def iterates(self) -> list[Iterate]:
        return list({iterate.iteration: iterate for _, iterate in self._held.values()}.values())


def iteration_flops(problem: ConicProblem) -> float:
    """The time of one direct iteration, in operations of a float64 matrix product.

    It is infinite where `ipm` declines the problem or the direct solve does not fit in memory.
    """
    solver = InteriorPoint()
    if solver.unsupported(problem):
        return math.inf
    reduction = Reduction(problem, solver.options.symmetry, solver.options.direct_gigabytes)
    if not reduction.is_direct:
        return math.inf
    p = reduction.problem
    newton = p.m**3 / 3 + reduction.assembly().flops if p.Q is None else dense_hessian_flops(p)
    return newton + _PRODUCTS_PER_ITERATION * product_flops(p.cone) + _ITERATION_OVERHEAD
