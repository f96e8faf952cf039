"""The form of a presolved problem that suits a method. See docs/methods/presolve.md."""

import math
from collections.abc import Iterator

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.structure import row_count
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.interior.ipm import iteration_flops
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.entries import is_linear
from bench_qsdp.transforms.forms.chordal import decomposed
from bench_qsdp.transforms.forms.dual_form import dual_form
from bench_qsdp.transforms.forms.proportional_rows import proportional_rows
from bench_qsdp.transforms.presolve.free import without_free
from bench_qsdp.transforms.presolve.reductions import presolved
from bench_qsdp.transforms.presolve.repeats import WithoutLines
from bench_qsdp.transforms.presolve.slacks import as_bounds, as_inequalities, with_slacks

_FEWEST_ROWS = 200
_ANALYSIS_PER_ROW = 5e4  # an iteration this cheap makes a run that costs less than comparing
_FEWER_ROWS, _FAR_FEWER_ROWS = 0.9, 0.3
# The shares of an iteration's cost that another form must get below. Cliques cost accuracy, and a
# form that has lost dependent lines has an interior where the problem has none.
_USUAL_SHARE, _CLIQUES_SHARE, _INTERIOR_SHARE = 0.75, 0.35, 3.0
_SPLIT_CLIQUES_SHARE = 0.01  # the splitting needs many times more steps on cliques


def interior_point_form(problem: ConicProblem) -> tuple[Chain, float]:
    """The form with the cheapest iteration, and that cost as `iteration_flops` counts it."""
    form = Chain(problem).then(proportional_rows) if is_linear(problem) else Chain(problem)
    form = form.then(presolved) if form.steps else form
    cheapest, flops = _cheapest_form(form.problem)
    return form.then(lambda _: cheapest), flops


def _cheapest_form(problem: ConicProblem) -> tuple[Chain, float]:
    plain, rows = Chain(problem), row_count(problem)
    cheap = _ANALYSIS_PER_ROW * rows
    if not is_linear(problem) or (
        _dual_rows(problem) > _FAR_FEWER_ROWS * rows and iteration_flops(problem) < cheap
    ):
        return plain, iteration_flops(problem)
    best, least, weighted = plain, math.inf, math.inf
    for form, share in _other_forms(problem):
        flops = iteration_flops(form.problem) if form.steps else math.inf
        if form.dualises and flops < cheap:
            return form, flops
        if flops / share < weighted:
            best, least, weighted = form, flops, flops / share
    own = iteration_flops(problem)
    return (best, least) if weighted < own else (plain, own)


def _other_forms(problem: ConicProblem) -> Iterator[tuple[Chain, float]]:
    chain, rows = Chain(problem), row_count(problem)
    if rows >= _FEWEST_ROWS:
        if _dual_rows(problem) < _FEWER_ROWS * rows:
            dual = chain.then(with_slacks, dual_form)
            if dual.dualises:
                yield _presolved_again(dual)
        eliminated = chain.then(lambda p: without_free(p, math.inf))
        if eliminated.steps:
            yield _presolved_again(eliminated)
    yield chain.then(lambda p: decomposed(p, _newton_flops, _CLIQUES_SHARE)), _CLIQUES_SHARE


def _presolved_again(form: Chain) -> tuple[Chain, float]:
    """What the eliminated equalities hid now shows as pairs, repeats and dependent lines."""
    form = form.then(presolved)
    narrowed = any(isinstance(step, WithoutLines) for step in form.steps)
    return form, _INTERIOR_SHARE if narrowed else _USUAL_SHARE


def _dual_rows(problem: ConicProblem) -> int:
    """At least; there are more where equalities are dependent."""
    return dimension(problem.cone) - problem.m


def _newton_flops(order: int, met: float, passed_on: float) -> float:
    """A clique's share of an iteration: its own algebra, and its front of the Schur matrix."""
    return 2e7 + 20 * order**2 * (order + 100) + 300 * met**2 + (met**3 - passed_on**3) / 3


def splitting_form(problem: ConicProblem) -> Chain:
    """Bounds in place of slacks where those are all the inequalities, or else equalities only."""
    chain = Chain(problem)
    if not is_linear(problem):
        return chain.then(as_bounds)
    bounded = chain.then(as_inequalities, as_bounds)
    if bounded.problem.bounds is not None:
        return bounded
    return chain.then(with_slacks, lambda p: decomposed(p, _projection_flops, _SPLIT_CLIQUES_SHARE))


def _projection_flops(order: int, met: float, passed_on: float) -> float:
    return 1e6 + 8 * order**2 * (order + 400) + 2000 * passed_on
