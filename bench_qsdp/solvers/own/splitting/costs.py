"""What the splitting's steps cost, in operations of a float64 matrix product that takes as long."""

import math

from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicProblem

_EASY_PROJECTIONS, _EASY_STEPS = 40, 300
_EXACT_RUN, _PER_TIE = 2e6, 2000


def easy_run_flops(problem: ConicProblem) -> float:
    """About what a well-conditioned problem takes."""
    exact, step = step_flops(problem, problem.m)
    return _EASY_PROJECTIONS * exact + _EASY_STEPS * step


def step_flops(problem: ConicProblem, fill: float) -> tuple[float, float]:
    """Of an exact projection and of any step, where a solve with AA* reads `fill` entries."""
    exact, step = 6e6, 3e6 + 100 * (problem.A.matrix.nnz + fill) + 300 * problem.cone.size
    for run in problem.cone.runs:
        size, n = math.prod(run.shape), run.shape[-1] * run.kind.is_matrix
        exact += _EXACT_RUN + size * _exact_entry_flops(run.kind, n)
        step += 6e5 + _weight(run.kind) * size * (n + (300 if len(run.shape) == 3 else 0))
    return exact, step


def clique_projection_flops(kind: Kind, order: int, met: float, passed_on: float) -> float:
    """A clique's share of an exact step. Cliques of one order share the cost of their run."""
    return _EXACT_RUN / 2 + order**2 * _exact_entry_flops(kind, order) + _PER_TIE * passed_on


def _exact_entry_flops(kind: Kind, order: int) -> float:
    return _weight(kind) * (8 * order + (3500 if order else 0) + 300)


def _weight(kind: Kind) -> int:
    return 3 if kind is Kind.HERMITIAN else 1
