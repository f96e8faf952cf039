"""The solver `compact`."""

import math

import numpy as np
import pydantic

from bench_qsdp.kernels.compact.screening import finds_semidefinite_row
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.structure import row_count
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.base import ConicSolver, Iterates, Options, Request
from bench_qsdp.solvers.interior.compact.run import Run, csr_arrays, described
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.faces.sieve import may_force_a_face
from bench_qsdp.transforms.forms.embedding import Embedding
from bench_qsdp.transforms.forms.finest_blocks import is_separable
from bench_qsdp.transforms.forms.quadratic_constraints import constraints_as_cones
from bench_qsdp.transforms.forms.standard_form import StandardForm

_FEATURES = frozenset({Feature.BLOCKS, Feature.FREE, Feature.SECOND_ORDER, Feature.INEQUALITIES})
# These are rewritten at a cost that grows quickly, so `auto` sends only tiny problems with them.
_QUADRATICS = frozenset({Feature.QUADRATIC, Feature.QUADRATIC_CONSTRAINTS})
_REWRITTEN = _QUADRATICS | {Feature.BOUNDS, Feature.HERMITIAN}
_TINY_DIMENSION, _LARGEST_REWRITTEN = 80, 1500
# X is further from the solution than the residuals say, and a quadratic's user wants X.
_QUADRATIC_AIM = 1e-2
_TIGHTEST_AIM = 1e-12
_NATIVE = frozenset({Kind.SEMIDEFINITE, Kind.NONNEGATIVE, Kind.FREE})
_MOST_ROWS = 10_000
_LOW_RANK_ORDER = 100  # from here on, `oblique` is faster on a fixed diagonal
# In operations of a matrix product, for one iteration.
_PAYS_UP_TO, _WORK_PER_YIELD = 2e8, 5e7
_PER_CUBE, _PER_BLOCK, _PER_TERM = 35, 4e4, 20


class CompactOptions(Options):
    aim: float | None = pydantic.Field(None, gt=0, le=1)


class Compact(ConicSolver[CompactOptions]):
    """An interior-point method for small problems, compiled from end to end."""

    options_type = CompactOptions
    iteration_limit = 100
    follows_target = True  # it yields, and refines its directions, by the tolerance
    dense_points = 17
    features = _FEATURES | _REWRITTEN

    def declines(self, problem: ConicProblem) -> str | None:
        rewritten = problem.features & _REWRITTEN
        if rewritten and dimension(problem.cone) > _LARGEST_REWRITTEN:
            parts = " or ".join(sorted(feature.value for feature in rewritten))
            return f"it does not take {parts} beyond {_LARGEST_REWRITTEN:,} distinct entries of X"
        if row_count(problem) <= _MOST_ROWS and (rewritten or row_count(problem)):
            return None
        return f"it takes from 1 to {_MOST_ROWS:,} constraints"

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        form = Chain(problem).then(constraints_as_cones, _with_equalities, _in_native_cones)
        if not form.problem.m:
            return "it needs a constraint"
        aim = self.options.aim or (_QUADRATIC_AIM if problem.features & _QUADRATICS else 1.0)
        aim = max(aim * request.tolerance, _TIGHTEST_AIM)
        stride = max(1, int(_WORK_PER_YIELD / _iteration_work(problem)))
        run = Run(form, request)
        return (yield from run.iterates(stride, self.iteration_limit, aim))


def _with_equalities(problem: ConicProblem) -> StandardForm | None:
    if problem.A_ineq is None and problem.bounds is None and is_separable(problem, Cone.is_free):
        return None
    return StandardForm(problem, math.inf, curved=Cone.is_free)


def _in_native_cones(problem: ConicProblem) -> Embedding | None:
    return None if problem.cone.kinds <= _NATIVE else Embedding(problem, kept=_NATIVE)


def compact_pays(problem: Problem) -> bool:
    """Whether it takes the problem, and is likely to finish before any other method would."""
    if not isinstance(problem, ConicProblem) or _iteration_work(problem) > _PAYS_UP_TO:
        return False
    if problem.features <= _FEATURES:
        return row_count(problem) > 0 and not _is_large_cut(problem)
    squares = dimension(problem.cone) * max(len(problem.quadratic_constraints) / 3, 1)
    return problem.features <= Compact.features and squares <= _TINY_DIMENSION


def may_lack_interior(problem: ConicProblem) -> bool:
    """False where the sieve is sure to find nothing. For a problem that `compact` takes."""
    if not problem.features <= _FEATURES | _QUADRATICS:
        return may_force_a_face(problem)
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
