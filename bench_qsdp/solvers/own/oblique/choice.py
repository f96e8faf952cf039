"""Whether `oblique` is the likely winner, judged from structure alone."""

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.structure import row_count
from bench_qsdp.solvers.own.oblique.form import Form
from bench_qsdp.solvers.own.oblique.solver import Oblique
from bench_qsdp.solvers.own.oblique.staircase import may_climb

# The least order of the largest block, without and with constraints beside the manifold's.
_SMALLEST_ORDER, _SMALLEST_PENALISED_ORDER = 100, 250
# As shares of n². With more constraints the rank, about √m, is no longer small against n.
_MOST_CONSTRAINTS, _MOST_ENTRIES = 1 / 60, 1 / 8
_FEW = 4  # so many constraints may have any number of entries


def low_rank_method(problem: ConicProblem) -> Oblique | None:
    """The solver, if it pays. That takes time in proportion to the data, at most."""
    n = max((block.order for block in problem.cone.blocks if block.psd), default=0)
    count = row_count(problem)
    if problem.features - Oblique.features or n < _SMALLEST_ORDER:
        return None
    if count > 5 * problem.n + _MOST_CONSTRAINTS * n**2:
        return None
    form = Form(problem)
    return Oblique(form) if form.rows_on_manifold and _pays(form, n) else None


def _pays(form: Form, n: int) -> bool:
    if form.rows_on_manifold < form.n:
        return may_climb(form)
    penalised, entries = len(form.rest.counts.nonzero()[0]), len(form.rest.value)
    is_sparse = penalised <= _MOST_CONSTRAINTS * n**2 and entries <= _MOST_ENTRIES * n**2
    return not penalised or (n >= _SMALLEST_PENALISED_ORDER and (is_sparse or penalised <= _FEW))
