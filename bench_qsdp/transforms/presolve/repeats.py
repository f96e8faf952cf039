"""Lines of S that are in the cone whenever the others are, whatever y is.

That holds for a block whose data are a positive multiple of another's, and for a line of a block
that is one and the same combination of other lines in all the data. X may be zero there. The
second kind leaves the dual without an interior, and comes from equalities in moment problems.
"""

import dataclasses

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.dependence import redundant_rows
from bench_qsdp.linalg.sparse.parallel import first_of_each, parallel_classes
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.completion import dual_slack
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.rows import coordinates
from bench_qsdp.transforms.entries import Entries
from bench_qsdp.transforms.placement import (
    DROPPED,
    NONNEGATIVE,
    Placement,
    line_blocks,
    line_kinds,
)
from bench_qsdp.transforms.presolve.subspace import Restriction

_WORK = 2e5
_LARGEST_ORDER = 600
_SHIFT = 1e-14


class WithoutLines(Restriction):
    """The dual equation gives the entries of S that the smaller problem lacks."""

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        p, whole = self.original, super().back(point, share)
        assert whole.y is not None and whole.S is not None
        known = self._placement.scattered(np.ones(len(point.X))) > 0
        slack = dual_slack(p, share * p.c, whole.y, whole.y_ineq, None)
        return dataclasses.replace(whole, S=np.where(known, whole.S, slack))


def without_repeats(problem: ConicProblem) -> WithoutLines | None:
    cone = problem.cone
    if cone.orders[cone.is_kind(Kind.SEMIDEFINITE, Kind.HERMITIAN)].max(initial=0) > _LARGEST_ORDER:
        return None
    kinds, rng = line_kinds(cone), np.random.default_rng(0)
    one, other = _random_slack(problem, rng), _random_slack(problem, rng)
    singular = _in_singular_block(cone, one, rng)
    alike = _in_alike_block(cone, kinds, one, other)
    if not singular.any() and not alike.any():
        return None
    entries = Entries.of(problem)
    i = coordinates(cone, entries.position)[0]
    dropped = _repeated(cone, kinds, entries[alike[i]])
    singular &= ~dropped
    if singular.any():
        dropped |= singular & _dependent(cone, entries[singular[i]])
    if not dropped.any() or dropped.all():
        return None
    return WithoutLines(problem, Placement(cone, np.where(dropped, DROPPED, kinds)))


def _random_slack(problem: ConicProblem, rng: np.random.Generator) -> Array:
    """What holds in all the data holds in this, so it shows where a search may pay."""
    slack: Array = problem.c * (rng.uniform(1, 2) / (problem.cost_norm or 1))
    for A in (problem.A, problem.A_ineq):
        if A is not None:
            slack += A.adjoint(rng.uniform(1, 2, A.count) / np.where(A.row_norms, A.row_norms, 1))
    return slack


def _in_singular_block(cone: Cone, x: Array, rng: np.random.Generator) -> Array:
    parts = []
    for run in cone.runs:
        if run.kind is Kind.SEMIDEFINITE:
            n = run.shape[-1]
            stack = run.view(x).reshape(-1, n, n)
            sizes = np.abs(stack).max(axis=(1, 2), keepdims=True)
            shifted = stack / np.where(sizes, sizes, 1) + _SHIFT * np.diag(rng.uniform(1, 2, n))
            try:
                growth = np.abs(np.linalg.solve(shifted, rng.standard_normal(n))).max(axis=1)
            except np.linalg.LinAlgError:
                growth = np.full(len(stack), np.inf)
            parts.append(np.repeat(growth > 1e-4 / _SHIFT, n))
        else:
            parts.append(np.zeros(run.row_count, bool))
    return np.concatenate(parts)


def _in_alike_block(cone: Cone, kinds: Array, one: Array, other: Array) -> Array:
    """Whether the sums of two slacks have the same ratio in another block."""
    first = _first_lines(cone, kinds)
    leaders = np.flatnonzero(first == np.arange(cone.order))
    sums = (np.add.reduceat(x, cone.diagonal[leaders]) for x in (one, other))
    angles = np.arctan2(*sums)
    order = np.argsort(angles)
    close, alike = np.diff(angles[order]) < 1e-11, np.zeros(cone.order, dtype=bool)
    alike[leaders[order[:-1][close]]] = alike[leaders[order[1:][close]]] = True
    return alike[first]


def _first_lines(cone: Cone, kinds: Array) -> Array:
    """The first line of each line's block. A number counts as a block."""
    firsts = (np.cumsum(cone.orders) - cone.orders)[line_blocks(cone)]
    return np.where(kinds >= NONNEGATIVE, np.arange(cone.order), firsts)


def _repeated(cone: Cone, kinds: Array, entries: Entries) -> Array:
    """For each line, whether its block is a positive multiple of an earlier one."""
    first, lines = _first_lines(cone, kinds), np.arange(cone.order)
    unit = first[coordinates(cone, entries.position)[0]]
    order = np.argsort(unit, kind="stable")
    local = entries.position - cone.diagonal[unit]
    index = entries.row + (entries.row.max(initial=0) + 1) * local
    labels, leading = parallel_classes(unit[order], index[order], entries.value[order], cone.order)
    labels = 2 * labels + (leading > 0)
    earliest = first_of_each(labels, lines, 2 * cone.order)[labels]
    orders = np.bincount(first, minlength=cone.order)
    same: Array = (earliest != lines) & (kinds[earliest] == kinds) & (orders[earliest] == orders)
    return same[first]


def _dependent(cone: Cone, entries: Entries) -> Array:
    """For each line, whether it follows from others. Each row of each matrix is one column."""
    i, j = coordinates(cone, entries.position)
    column = np.cumsum((np.diff(entries.row, prepend=-1) != 0) | (np.diff(i, prepend=-1) != 0))
    value = entries.value / np.sqrt(np.bincount(column, entries.value**2))[column]
    return redundant_rows(j, column, value, np.zeros(cone.order), _WORK)
