"""The solver `dual-scaling`."""

import math

import numpy as np

from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.problem import Problem
from bench_qsdp.solvers.base import ConicSolver, Iterates, Options, Request
from bench_qsdp.solvers.interior.dual_scaling.path import Path
from bench_qsdp.solvers.interior.dual_scaling.slack import Slack
from bench_qsdp.transforms.scaling.unit_data import Scaling
from bench_qsdp.verification.units import Units

_SMALLEST_ORDER, _DENSEST = 400, 0.05
_ITERATIONS, _FACTORISATIONS = 40, 10  # of a run, and of an iteration


class DualScaling(ConicSolver[Options]):
    """Dual-scaling interior-point method, for large blocks with sparse data and few constraints."""

    iteration_limit = 300
    features = frozenset({Feature.BLOCKS})

    def declines(self, problem: ConicProblem) -> str | None:
        if problem.sparse_cost.offset or not problem.m:
            return "it needs a sparse cost, and at least one constraint"
        return None

    def memory_needed(self, problem: Problem) -> float:
        return 8.0 * (4 * problem.n**2 + 2 * problem.m**2)

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        sparse = ConicProblem(
            problem.cone, problem.sparse_cost, problem.A, problem.b, constant=problem.constant
        )
        try:
            return (yield from Path(Scaling(sparse), Units.of(problem).objective).iterates())
        except np.linalg.LinAlgError as error:
            return str(error)


def may_suit(problem: ConicProblem) -> bool:
    """From counts alone: one block is most of the problem, and its data are sparse."""
    order = int(problem.cone.orders.max())
    if order < _SMALLEST_ORDER or 2 * problem.cone.size < problem.n**2:
        return False
    if DualScaling().unsupported(problem):
        return False
    return len(problem.sparse_cost.position) + len(problem.A.support) <= _DENSEST * order**2


def dual_scaling_flops(problem: ConicProblem) -> float:
    """The time of a whole run, in operations of a float64 matrix product."""
    n, m = problem.n, problem.m
    found = Slack(problem, 0.2 * n**2).elimination
    if math.isinf(found.fill):
        return math.inf
    factoring = 3 * found.flops + 2000 * found.fill
    newton = 10 * found.fill * n + 200 * n**2 + 10 * problem.A.matrix.nnz**2 + m**3 / 3
    return _ITERATIONS * (newton + _FACTORISATIONS * factoring) + 3 * n**3
