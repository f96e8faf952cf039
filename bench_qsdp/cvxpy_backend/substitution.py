"""Changing variables so that they are the entries of the cones, which then need no copy."""

import functools

import numpy as np

from bench_qsdp.cvxpy_backend.elimination import changed, independent, is_stable, solved_for
from bench_qsdp.cvxpy_backend.program import Program, Reduction, best_of_each
from bench_qsdp.linalg.arrays import Array


def with_cone_variables(reduction: Reduction) -> Reduction:
    """Matrices choose first, so X ⪰ εI makes X − εI the variable and leaves X ≥ 0 as bounds.

    Only rows with one or two variables take one, which keeps the data as sparse as they were.
    """
    for matrices in (True, False):
        for longest in (1, 2):
            reduction = reduction.then(functools.partial(_take_variables, matrices, longest))
    return reduction


def cone_entries(program: Program) -> tuple[Array, Array]:
    """The rows of the cone that are just a variable, one for each such, and those variables."""
    rows = program.rows
    row = np.flatnonzero(np.diff(rows.indptr) == 1)
    row = row[row >= program.equalities]
    column, value = rows.indices[rows.indptr[row]], rows.data[rows.indptr[row]]
    fit = (column < program.variables) & (np.abs(value - 1) <= 2 * np.finfo(float).eps)
    row, column = row[fit], column[fit]
    best = best_of_each(column, -_priority(program)[row])
    return row[best], column[best]


def _take_variables(matrices: bool, longest: int, program: Program) -> Reduction | None:
    owner, owned = cone_entries(program)
    taken = np.zeros(program.variables, dtype=bool)
    taken[owned[program.in_matrix[owner] | (not matrices)]] = True
    looked_at = program.in_matrix == matrices
    looked_at[: program.equalities] = False
    entries = program.coefficients.tocoo()
    fit = looked_at[entries.row] & ~taken[entries.col]
    row, column, pivot = entries.row[fit], entries.col[fit], entries.data[fit]
    largest = np.zeros(program.variables)
    np.maximum.at(largest, column, np.abs(pivot))
    short = np.diff(program.coefficients.indptr)[row] <= longest
    # A variable in one row only, as in an epigraph, can be solved for however long the row is.
    alone = np.bincount(entries.col, minlength=program.variables)[column] == 1
    fit = (short | (alone & (longest > 1))) & is_stable(pivot, largest[column])
    row, column, pivot = row[fit], column[fit], pivot[fit]
    best = best_of_each(row, -np.abs(pivot))
    best = best[best_of_each(column[best], -_priority(program)[row[best]])]
    best = best[independent(program, row[best], column[best])]
    if not len(best):
        return None
    return changed(program, solved_for(program, row[best], column[best], pivot[best]))


def _priority(program: Program) -> Array:
    """For each row, how much its block looks like a plain variable. Matrices rank highest."""
    plain = (np.diff(program.coefficients.indptr) == 1) + (np.diff(program.rows.indptr) == 1) / 100
    lengths = np.diff(program.starts, prepend=0)
    block = np.repeat(np.arange(len(lengths)), lengths)
    share = np.bincount(block, plain, len(lengths)) / np.maximum(lengths, 1)
    priority: Array = np.where(block > 0, share[block], 1) + 2 * program.in_matrix
    return priority
