"""Removing the variables that a model defines by others. No step adds entries to a constraint."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.norms import inline_squared_norms
from bench_qsdp.cvxpy_backend.program import (
    Program,
    ProgramSolution,
    Reduction,
    best_of_each,
    diagonal,
    selection,
)
from bench_qsdp.cvxpy_backend.repeats import Fingerprints, merge_rows
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind

_ROUNDS = 8
_LEAST_PIVOT = 0.01  # as a share of the entries that it divides


def simplified(reduction: Reduction) -> Reduction:
    for _ in range(_ROUNDS):
        before = reduction.then(merge_rows)
        reduction = (
            before.then(_eliminate_defined).then(_eliminate_aliases).then(inline_squared_norms)
        )
        if reduction is before:
            break
    return reduction.then(_drop_unused)


def identify_transposes(program: Program) -> Reduction | None:
    """Set xᵢⱼ = xⱼᵢ in a plain square variable, if swapping them leaves the program as it is.

    The mean of a solution and its transpose is then a solution. The equation needs no multiplier,
    because `merge_rows` gives equal ones to the rows that it makes equal.
    """
    matrix = program.coefficients
    start = matrix.indptr[:-1][program.rows_of(Kind.SEMIDEFINITE) & (np.diff(matrix.indptr) == 2)]
    start = start[matrix.data[start] == matrix.data[start + 1]]
    one, other = matrix.indices[start], matrix.indices[start + 1]
    same = np.arange(program.variables + 1)
    swap = same.copy()
    swap[one], swap[other] = other, one
    swap = np.where(swap[swap] == same, swap, same)
    if np.array_equal(swap, same) or not _is_invariant(program, swap):
        return None
    kept, target = np.unique(np.minimum(swap, same), return_inverse=True)
    return changed(program, selection(target, len(kept)))


def identify_twins(program: Program) -> Reduction | None:
    """Set s = t for variables with the same cost that only inequalities of the same form hold.

    |Xᵢⱼ| and |Xⱼᵢ| bring such a pair. As with transposes, swapping them changes nothing.
    """
    rows = program.rows[program.equalities : program.starts[0]]
    uses = np.bincount(rows.indices, minlength=program.variables + 1)[:-1]
    private = np.append((uses > 0) & (uses == _uses(program)), False)
    private[program.squares.indices] = False
    entries = rows[:, np.flatnonzero(private)].tocoo()
    row, column = entries.row, np.flatnonzero(private)[entries.col]
    private[column[np.bincount(row)[row] > 1]] = False
    if np.count_nonzero(private) < 2:
        return None
    # With one stand-in for them all, the rows of twins are equal, and so get the same label.
    place = np.where(private, private.argmax(), np.arange(len(private)))
    prints = Fingerprints.of(rows, place)
    order, label = prints.order(), np.zeros(rows.shape[0], dtype=np.int64)
    label[order[1:]] = np.cumsum(~prints[order[1:]].agree(prints[order[:-1]]))
    codes = np.random.default_rng(0).integers(2**63, size=len(label), dtype=np.uint64)
    keys = program.cost.view(np.uint64).copy()
    np.add.at(keys, column, codes[label[row]])
    _, first, group = np.unique(keys[private], return_index=True, return_inverse=True)
    if len(first) == len(group):
        return None
    place[private] = np.flatnonzero(private)[first[group]]
    kept, target = np.unique(place, return_inverse=True)
    return changed(program, selection(target, len(kept)))


def changed(program: Program, change: sp.csr_array) -> Reduction:
    return Reduction(
        program.substituted(change), lambda point: ProgramSolution(change @ point.x, point.z)
    )


def is_stable(pivot: Array, largest: Array) -> Array:
    """A pivot of ±1 is a definition, however large the other entries are."""
    return np.asarray((np.abs(pivot) == 1) | (np.abs(pivot) >= _LEAST_PIVOT * largest))


def independent(program: Program, row: Array, column: Array) -> Array:
    """Which of these pivots have no other one's variable in their row."""
    return np.diff(program.rows[row][:, column].indptr) == 1


def solved_for(program: Program, row: Array, column: Array, pivot: Array) -> sp.csr_array:
    """The change of variables after which each of these rows is the variable of its pivot."""
    count = program.variables + 1
    place, others = selection(column, count), np.ones(count)
    others[column] = 0
    solved = diagonal(1 / pivot) @ (place - program.rows[row] @ diagonal(others))
    return sp.csr_array(diagonal(others) + place.T @ solved)


def _eliminate_defined(program: Program) -> Reduction | None:
    """Variables that are in one equality and in no other constraint, as t in t = H∘(X − G)."""
    entries = program.coefficients[: program.equalities].tocoo()
    largest = np.zeros(program.equalities)
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    fit = (_uses(program)[entries.col] == 1) & is_stable(entries.data, largest[entries.row])
    row, column, pivot = entries.row[fit], entries.col[fit], entries.data[fit]
    best = best_of_each(row, -np.abs(pivot))
    return _eliminated(program, row[best], column[best], pivot[best])


def _eliminate_aliases(program: Program) -> Reduction | None:
    """x = ±y + constant, as in X == X.T. A variable that is an entry of a matrix stays."""
    matrix, lengths = program.coefficients, np.diff(program.coefficients.indptr)
    is_entry = np.zeros(program.variables, dtype=bool)
    is_entry[matrix.indices[matrix.indptr[:-1][program.in_matrix & (lengths == 1)]]] = True
    row = np.flatnonzero(lengths[: program.equalities] == 2)
    start = matrix.indptr[row]
    row = row[np.abs(matrix.data[start]) == np.abs(matrix.data[start + 1])]
    entries = matrix[row].tocoo()
    fit = ~is_entry[entries.col]
    row, column, pivot = row[entries.row[fit]], entries.col[fit], entries.data[fit]
    best = best_of_each(row, _uses(program)[column], -column)
    best = best[best_of_each(column[best])]
    best = best[independent(program, row[best], column[best])]
    return _eliminated(program, row[best], column[best], pivot[best])


def _eliminated(program: Program, row: Array, column: Array, pivot: Array) -> Reduction | None:
    if not len(row):
        return None
    variables = np.delete(np.arange(program.variables + 1), column)
    kept = np.delete(np.arange(program.starts[-1]), row)
    change = solved_for(program, row, column, pivot)[:, variables]
    rest = replace(program, rows=program.rows[kept], equalities=program.equalities - len(row))

    def back(point: ProgramSolution) -> ProgramSolution:
        x, z = change @ point.x, np.zeros(program.starts[-1])
        z[kept] = point.z
        z[row] = (program.gradient(x) - program.rows.T @ z)[column] / pivot
        return ProgramSolution(x, z)

    return Reduction(rest.substituted(change), back)


def _drop_unused(program: Program) -> Reduction | None:
    used = (program.cost != 0) | np.append(_uses(program) > 0, True)
    used[program.squares.indices] = True
    if used.all():
        return None
    return changed(program, sp.csr_array(selection(np.flatnonzero(used), len(used)).T))


def _uses(program: Program) -> Array:
    return np.bincount(program.coefficients.indices, minlength=program.variables)


def _is_invariant(program: Program, swap: Array) -> bool:
    """Equalities, inequalities and squares may trade places; the cost and the blocks may not."""
    zero, first, rows = program.equalities, program.starts[0], program.rows
    for fixed in (sp.csr_array(program.cost[None]), rows[first:]):
        if not Fingerprints.of(fixed).agree(Fingerprints.of(fixed, swap)).all():
            return False
    for part in (rows[:zero], rows[zero:first], program.squares):
        before, after = Fingerprints.of(part), Fingerprints.of(part, swap)
        if not before[before.order()].agree(after[after.order()]).all():
            return False
    return True
