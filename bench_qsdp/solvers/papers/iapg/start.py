"""The initial points of section 4 of the IAPG paper, for `iapg` and `al` alike."""

import collections

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.model.target import target_of
from bench_qsdp.solvers.papers.iapg.proximal import ProximalMap
from bench_qsdp.solvers.papers.iapg.subproblem import Subproblem
from bench_qsdp.solvers.papers.ssncg.dual import DualPoint
from bench_qsdp.solvers.papers.ssncg.metric import EntrywiseMetric

START_ACCURACY = 1e-3
# A target whose entries exceed the constraints' by more than this is no guess at the solution.
_PLAUSIBLE_SIZE = 100


def initial_point(proximal: ProximalMap) -> Array:
    """The feasible point nearest to a least squares target, (71), or else that of section 4.3."""
    problem = proximal.problem
    target = problem.cone.identity() if problem.smooth else least_squares_target(problem)
    if target is None:
        return proximal.step(proximal.point(np.zeros(problem.cone.size)), START_ACCURACY).x.X
    return nearest_point(problem, target, proximal.max_cg_iterations, proximal.counters).X


def nearest_point(
    problem: ConicProblem, target: Array, max_cg_iterations: int, counters: collections.Counter[str]
) -> DualPoint:
    """(71), which has no weights."""
    identity = EntrywiseMetric(problem.cone, 1.0)
    return Subproblem(problem, identity, max_cg_iterations, counters).solve(target, START_ACCURACY)


def least_squares_target(problem: ConicProblem) -> Array | None:
    """The U of ½‖H∘(X − U)‖²."""
    if not isinstance(problem.Q, Hadamard):
        return None
    target, rows = target_of(problem.Q, problem.c), problem.A.row_norms
    size = np.abs(problem.b[rows > 0] / rows[rows > 0]).max(initial=1)
    return target if np.abs(target).max() <= _PLAUSIBLE_SIZE * size else None
