"""The solver `compact`."""

import numpy as np

from bench_qsdp.kernels.compact.screening import finds_semidefinite_row
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.structure import row_count
from bench_qsdp.solvers.base import ConicSolver, Iterates, Options, Request
from bench_qsdp.solvers.interior.compact.run import Run, csr_arrays, described
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.forms.embedding import Embedding
from bench_qsdp.transforms.forms.standard_form import StandardForm

_FEATURES = frozenset({Feature.BLOCKS, Feature.FREE, Feature.SECOND_ORDER, Feature.INEQUALITIES})
_NATIVE = frozenset({Kind.SEMIDEFINITE, Kind.NONNEGATIVE, Kind.FREE})
_MOST_ROWS = 10_000
_LOW_RANK_ORDER = 100  # from here on, `oblique` is faster on a fixed diagonal
# In operations of a matrix product, for one iteration.
_PAYS_UP_TO, _WORK_PER_YIELD = 2e8, 5e7
_PER_CUBE, _PER_BLOCK, _PER_TERM = 35, 4e4, 20


class Compact(ConicSolver[Options]):
    """An interior-point method for small linear problems, compiled from end to end."""

    iteration_limit = 100
    follows_target = True  # it yields, and refines its directions, by the tolerance
    dense_points = 16
    features = _FEATURES

    def declines(self, problem: ConicProblem) -> str | None:
        if 0 < row_count(problem) <= _MOST_ROWS:
            return None
        return f"it takes from 1 to {_MOST_ROWS:,} constraints"

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        form = Chain(problem)
        if problem.A_ineq is not None:
            form = form.then(StandardForm)
        if not form.problem.cone.kinds <= _NATIVE:
            form = form.then(lambda formed: Embedding(formed, kept=_NATIVE))
        stride = max(1, int(_WORK_PER_YIELD / _iteration_work(problem)))
        return (yield from Run(form, request).iterates(stride, self.iteration_limit))


def compact_pays(problem: Problem) -> bool:
    """Whether it takes the problem, and is likely to finish before any other method would."""
    return (
        isinstance(problem, ConicProblem)
        and problem.features <= _FEATURES
        and row_count(problem) > 0
        and _iteration_work(problem) <= _PAYS_UP_TO
        and not _is_large_cut(problem)
    )


def may_lack_interior(problem: ConicProblem) -> bool:
    """False where the sieve is sure to find nothing. For a problem that `compact` takes."""
    orders, kinds = described(problem.cone)
    offsets, work = np.array(problem.cone.offsets), np.zeros(problem.cone.size)
    for A, b, either in ((problem.A, problem.b, True), (problem.A_ineq, problem.b_ineq, False)):
        if A is not None and b is not None:
            rows = csr_arrays(A)
            if finds_semidefinite_row(*rows, b, either, orders, kinds, offsets, work):
                return True
    return False


def _is_large_cut(problem: ConicProblem) -> bool:
    """As many rows as lines, each with one entry, which symmetry puts on the diagonal."""
    entries = len(problem.A.matrix.data)
    return (
        problem.cone.is_single_psd and _LOW_RANK_ORDER <= problem.n == row_count(problem) == entries
    )


def _iteration_work(problem: ConicProblem) -> float:
    """From counts alone. The Schur matrix is taken to be dense."""
    m, entries = row_count(problem), len(problem.A.matrix.data)
    if problem.A_ineq is not None:
        entries += len(problem.A_ineq.matrix.data)
    cubes = sum(
        50 * block.order if block.kind.is_scalar else block.order**3
        for block in problem.cone.blocks
    )
    blocks = len(problem.cone.blocks)
    return 2 * m**3 / 3 + _PER_CUBE * cubes + _PER_BLOCK * blocks + _PER_TERM * m * entries / 2


def tiny_problem() -> ConicProblem:
    """Made up, for warming up: it has a block for the loops, one for LAPACK, and numbers."""
    cone = Cone.of(13, 2, -2)
    return ConicProblem(cone, cone.identity(), LinearMap.diagonal(cone), np.ones(cone.order))
