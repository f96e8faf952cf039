"""The form of a presolved problem that suits a method. See docs/methods/presolve.md."""

import math
from collections.abc import Iterator

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.structure import row_count
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.interior.ipm import iteration_flops
from bench_qsdp.solvers.interior.ipm.costs import clique_flops, rough_iteration_flops
from bench_qsdp.solvers.own.splitting.costs import clique_projection_flops
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.entries import is_linear
from bench_qsdp.transforms.forms.chordal import decomposed
from bench_qsdp.transforms.forms.dual_form import dual_form
from bench_qsdp.transforms.forms.finest_blocks import scalar_entries
from bench_qsdp.transforms.forms.proportional_rows import proportional_rows
from bench_qsdp.transforms.forms.squares import is_least_squares
from bench_qsdp.transforms.forms.standard_form import square_count
from bench_qsdp.transforms.presolve.free import without_free
from bench_qsdp.transforms.presolve.reductions import presolved
from bench_qsdp.transforms.presolve.repeats import WithoutLines
from bench_qsdp.transforms.presolve.slacks import as_bounds, as_inequalities, with_slacks

_FEWEST_ROWS = 200
_ANALYSIS_PER_ROW = 5e4  # an iteration this cheap makes a run that costs less than comparing
_MORE_ROWS, _FEWER_ROWS, _FAR_FEWER_ROWS = 3, 0.9, 0.3
# The shares of an iteration's cost that another form must get below. Cliques cost accuracy, and a
# form that has lost dependent lines has an interior where the problem has none.
_USUAL_SHARE, _CLIQUES_SHARE, _INTERIOR_SHARE = 0.75, 0.35, 3.0
_DENSE_USES, _SPARSE_SHARE = 20, 0.3
_SPLIT_CLIQUES_SHARE = 0.01  # the splitting needs many times more steps on cliques


def interior_point_form(problem: ConicProblem) -> tuple[Chain, float]:
    """The form with the cheapest iteration, and that cost as `iteration_flops` counts it."""
    form = Chain(problem).then(proportional_rows) if is_linear(problem) else Chain(problem)
    form = form.then(presolved) if form.steps else form
    cheapest, flops = _cheapest_form(form.problem)
    return form.then(lambda _: cheapest), flops


def looks_dear(problem: ConicProblem, flops: float) -> bool:
    """Without an analysis: whether an iteration costs more than this in every form.

    It does if the data fill one main block, and both Schur matrices are too large.
    """
    if not is_least_squares(problem):
        return True
    largest = max(block.size for block in problem.cone.blocks)
    used = sum(A.matrix.nnz for A in (problem.A, problem.A_ineq) if A) + _squares(problem)
    if used < _SPARSE_SHARE * largest or largest < _SPARSE_SHARE * problem.cone.size:
        return False
    return rough_iteration_flops(0, min(_primal_rows(problem), _dual_rows(problem))) > flops


def _cheapest_form(problem: ConicProblem) -> tuple[Chain, float]:
    plain, rows = Chain(problem), _primal_rows(problem)
    cheap = _ANALYSIS_PER_ROW * rows
    if not is_least_squares(problem) or (
        _dual_rows(problem) > _FAR_FEWER_ROWS * rows
        and _least_flops(problem) < cheap
        and iteration_flops(problem) < cheap
    ):
        return plain, iteration_flops(problem)
    best, least, weighted = plain, math.inf, math.inf
    for form, share, floor in _dear_ones_last(_other_forms(problem), cheap):
        flops = iteration_flops(form.problem) if floor < share * weighted else math.inf
        if form.dualises and flops < cheap:
            return form, flops
        if flops / share < weighted:
            best, least, weighted = form, flops, flops / share
    if weighted < _least_flops(problem) or weighted < iteration_flops(problem):
        return best, least
    return plain, iteration_flops(problem)


def _dear_ones_last(
    forms: Iterator[tuple[Chain, float]], cheap: float
) -> Iterator[tuple[Chain, float, float]]:
    """Each with its floor, by which a cheaper form may spare the analysis of a dear one."""
    later = []
    for form, share in forms:
        if (floor := _least_flops(form.problem) if form.steps else math.inf) > cheap:
            later.append((form, share, floor))
        else:
            yield form, share, floor
    yield from later


def _other_forms(problem: ConicProblem) -> Iterator[tuple[Chain, float]]:
    chain, rows = Chain(problem), _primal_rows(problem)
    if rows >= _FEWEST_ROWS:
        if _dual_rows(problem) < _FEWER_ROWS * rows:
            dual = chain.then(dual_form)
            if dual.dualises:
                yield _presolved_again(dual)
        eliminated = chain.then(lambda p: without_free(p, math.inf))
        if eliminated.steps:
            yield _presolved_again(eliminated)
    cliques = chain.then(lambda p: decomposed(p, clique_flops, _CLIQUES_SHARE))
    # Where cliques overlap in blocks of low rank, their ties are nearly dependent, which squares
    # the condition of the Schur matrix. The dual form has no ties, and Hermitian cliques stay so
    # small that it is worth some more rows.
    most = _MORE_ROWS if Kind.HERMITIAN in problem.cone.kinds else 1
    if cliques.steps and _dual_rows(cliques.problem) < most * _primal_rows(cliques.problem):
        cliques = cliques.then(lambda p: dual_form(p, partial=True))
    yield cliques, _CLIQUES_SHARE


def _presolved_again(form: Chain) -> tuple[Chain, float]:
    """What the eliminated equalities hid now shows as pairs, repeats and dependent lines."""
    form = form.then(presolved)
    narrowed = any(isinstance(step, WithoutLines) for step in form.steps)
    return form, _INTERIOR_SHARE if narrowed else _USUAL_SHARE


def _primal_rows(problem: ConicProblem) -> float:
    return row_count(problem) + _squares(problem)


def _squares(problem: ConicProblem) -> float:
    return square_count(problem) if problem.Q else 0


def _dual_rows(problem: ConicProblem) -> int:
    """Those of its Schur matrix, at least; there are more where equalities are dependent.

    A row with two slacks, such as a hinge's, becomes a mere cap, which is eliminated at no cost.
    """
    cone, caps = problem.cone, 0
    if Kind.NONNEGATIVE in cone.kinds:
        is_slack = scalar_entries(cone) & ~cone.is_free() & (_uses(problem) == 1)
        for A, own in ((problem.A, 0), (problem.A_ineq, 1)):
            if A is not None:
                slacks = A.matrix[:, np.flatnonzero(is_slack)]
                caps += int(np.count_nonzero(np.diff(slacks.indptr) + own == 2))
    return dimension(cone) - problem.m - caps


def _uses(problem: ConicProblem) -> Array:
    """For each flat position, the number of constraints that have an entry there."""
    maps = filter(None, (problem.A, problem.A_ineq))
    return np.asarray(sum(np.bincount(A.matrix.indices, minlength=problem.cone.size) for A in maps))


def _least_flops(problem: ConicProblem) -> float:
    """A floor under `iteration_flops` that spares the analysis of a large Hermitian block, and of
    many dense constraints: any two of them meet in each entry of a matrix that they share.
    """
    cone, maps = problem.cone, filter(None, (problem.A, problem.A_ineq))
    order = cone.orders[cone.is_kind(Kind.HERMITIAN)].max(initial=0)
    floor = clique_flops(Kind.HERMITIAN, int(order), 0, 0) if order else 0.0
    if sum(A.matrix.nnz for A in maps) < _DENSE_USES * cone.size:
        return floor
    return floor + float(np.square(_uses(problem)[~scalar_entries(cone)], dtype=float).sum())


def splitting_form(problem: ConicProblem) -> Chain:
    """Bounds in place of slacks where those are all the inequalities, or else equalities only."""
    chain = Chain(problem)
    if not is_linear(problem):
        return chain.then(as_bounds)
    bounded = chain.then(as_inequalities, as_bounds)
    if bounded.problem.bounds is not None:
        return bounded
    return chain.then(
        with_slacks, lambda p: decomposed(p, clique_projection_flops, _SPLIT_CLIQUES_SHARE)
    )
