"""The numbers in a problem's data that are what rounding left of zeros, as in 0.1 + 0.2 − 0.3.

Such a number is some 10¹⁵ times smaller than those around it. A change of units within 10^±6 makes
a row or a column at most 10¹² times smaller than another.
"""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import NOISE
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.data_table import (
    SIDE,
    Entries,
    constraint_count,
    constraint_entries,
    cost_entries,
)
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.rows import coordinates

_OTHER_UNITS = 1e-26  # a coefficient with so small a share is no work of rounding
_GAP = 1e-12
_KEY = "_without_rounding"
_MOST_COSTS = 2_000_000  # of a dense cost, beyond which it is left as it is


def without_rounding(problem: ConicProblem) -> ConicProblem:
    """The problem with those numbers set to zero. If it has none, it is the problem itself."""
    if _KEY not in vars(problem):
        vars(problem)[_KEY] = cleaned = _cleaned(problem)
        if cleaned is not None:
            vars(cleaned)[_KEY] = None
    found: ConicProblem = vars(problem)[_KEY] or problem
    return found


def has_wide_range(*parts: Array) -> bool:
    """Whether any number is small enough beside the others to be looked at."""
    sizes = np.abs(np.concatenate(parts))
    largest = sizes.max(initial=0)
    return bool(sizes.min(where=sizes > 0, initial=largest) <= NOISE * largest > 0)


def rounding_errors(table: Entries, plain_rows: Array, plain_columns: Array) -> Array:
    """Which entries are rounding errors. The table's last row is the cost.

    One is if it is negligible in both its row and its column. So are all of a row that is
    negligible in every column, and of a column that is negligible in every row. Those rules serve
    only the `plain_rows`, and the entries in `plain_columns`: the lines of a semidefinite block
    have their units squared.
    """
    row, size, cost_row = table.row, table.size, len(plain_rows) - 1
    column = np.unique(table.column, return_inverse=True)[1]
    is_side, is_cost = table.column == SIDE, row == cost_row
    coefficient = ~is_side & ~is_cost
    overall = min(_typical(0 * row, size, coefficient if coefficient.any() else None)[0], 1.0)
    small, wholly_small = [], []
    for group, across, is_data in ((row, column, ~is_side), (column, row, ~is_cost)):
        # An entry that stands alone, such as b in 0 = b, cannot vouch for others like it.
        supported = np.bincount(across, coefficient)[across] > 0
        typical = _typical(group, size, supported | ~is_data)[group]
        # Nothing tells the unit of a right-hand side, or of a variable that only the cost has.
        peers, unitless = (is_side, is_side) if group is column else (is_cost, is_cost & ~supported)
        typical[unitless] = size.max(where=peers & supported, initial=0) or np.nan
        least = _OTHER_UNITS * supported
        small.append((size <= NOISE * typical) & (size > least * typical))
        alone = (np.bincount(group)[group] == 1) | np.isnan(typical)
        largest = np.zeros(across.max() + 1)
        np.maximum.at(largest, across, size / np.where(alone, overall, typical))
        wholly_small.append((largest[across] > least) & (largest[across] <= NOISE))
    whole_column = wholly_small[0] & plain_columns & ~is_side
    whole_row = wholly_small[1] & plain_rows[row] & ~is_cost
    # Right-hand sides may all be large. Those far below the least of the rest are then not data.
    sides, stray = size[is_side], np.zeros(len(size), dtype=bool)
    relative = sides / _typical(row, size, coefficient)[row[is_side]]
    least_side = sides.min(where=~small[1][is_side], initial=np.inf)
    stray[is_side] = (relative <= NOISE * np.fmax.reduce(relative, initial=0)) & (
        sides <= _GAP * least_side
    )
    return np.asarray((small[1] & (small[0] | stray)) | whole_row | whole_column)


def _typical(group: Array, size: Array, counted: Array | None) -> Array:
    """The geometric mean of each group's entries that are not negligible; NaN if it has none."""
    size = size if counted is None else size * counted
    largest = np.zeros(group.max() + 1)
    np.maximum.at(largest, group, size)
    real = size > NOISE * largest[group]
    totals = np.bincount(group[real], np.log(size[real]), len(largest))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.exp(totals / np.bincount(group[real], None, len(largest))))


def _cleaned(p: ConicProblem) -> ConicProblem | None:
    C, count = p.C, constraint_count(p)
    cost = C.value if isinstance(C, SparseCost) else C[:0] if len(C) > _MOST_COSTS else C
    parts = [p.A.matrix.data, p.b, cost]
    if p.A_ineq is not None and p.b_ineq is not None:
        parts += [p.A_ineq.matrix.data, p.b_ineq]
    if p.calls_functions or not has_wide_range(*parts):
        return None
    table = Entries.joined(constraint_entries(p) + [cost_entries(p, count)] * bool(len(cost)))
    position = np.maximum(table.column, 0)
    plain = np.array([block.kind.is_scalar for block in p.cone.blocks])[p.cone.locate(position)[0]]
    row, column = coordinates(p.cone, position)
    constrained = np.zeros(p.n, dtype=bool)
    constrained[row[(table.row < count) & (table.column != SIDE)]] = True
    plain |= ~(constrained[row] & constrained[column])
    for g in p.quadratic_constraints:  # such terms give a scale that the table does not show
        plain &= (g.Q.diagonal()[position] == 0) & (g.C[position] == 0)
    if p.Q is not None:
        plain &= p.Q.diagonal()[position] == 0
    errors = table.only(rounding_errors(table, np.ones(count + 1, dtype=bool), plain))
    if isinstance(C, SparseCost) and C.offset:
        errors = errors.only(errors.row < count)
    return _erased(p, errors) if len(errors.row) else None


def _erased(p: ConicProblem, errors: Entries) -> ConicProblem:
    count, is_side = constraint_count(p), errors.column == SIDE
    sides = np.concatenate([p.b, [] if p.b_ineq is None else p.b_ineq])
    sides[errors.row[is_side]] = 0
    row, column, _ = errors.only(~is_side)
    row, column = np.tile(row, 2), np.append(column, p.cone.mirror(column.astype(np.int64)))
    marks = sp.csr_array((np.ones(len(row), dtype=bool), (row, column)), (count + 1, p.cone.size))

    def rows(A: LinearMap, first: int) -> LinearMap:
        kept = sp.csr_array(A.matrix - A.matrix.multiply(marks[first : first + A.count]))
        kept.eliminate_zeros()
        return LinearMap(kept)

    C, costs = p.C, column[row == count]
    if isinstance(C, SparseCost):
        kept = ~np.isin(C.position, costs)
        C = dataclasses.replace(C, position=C.position[kept], value=C.value[kept])
    elif len(costs):
        C = C.copy()
        C[costs] = 0
    return dataclasses.replace(
        p,
        C=C,
        A=rows(p.A, 0),
        b=sides[: p.m],
        A_ineq=p.A_ineq and rows(p.A_ineq, p.m),
        b_ineq=None if p.b_ineq is None else sides[p.m :],
    )
