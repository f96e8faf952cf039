"""Rounding errors in CVXPY's data, read as the zeros that they stand for."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import Variable
from cvxpy.constraints import NonNeg, Zero

from bench_qsdp.cvxpy_backend.program import Program
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import NOISE
from bench_qsdp.model.data_table import SIDE, Entries
from bench_qsdp.model.rounding import has_wide_range, rounding_errors

_SUSPECT = 1e-8  # a share of the largest coefficient


def without_noise(program: Program, constraints: list[Any]) -> Program:
    return _without_rounding(_without_cancelled(program, constraints))


def _without_cancelled(program: Program, constraints: list[Any]) -> Program:
    """Rows whose terms cancel to rounding, as in Z − C == (Z − C).T or Im tr HX == 0."""
    rows, count = program.rows, min(program.starts[0], sum(c.size for c in constraints))
    row, column, size = Entries.of_matrix(rows[:count])
    largest = np.zeros((2, count))  # of each row's coefficients, and its constant
    np.maximum.at(largest, (1 * (column == program.variables), row), size)
    suspect = np.flatnonzero((largest[0] <= _SUSPECT * largest[0].max(initial=1)) & largest.any(0))
    ends = np.cumsum([c.size for c in constraints])
    for index in np.unique(np.searchsorted(ends, suspect, side="right")):
        if isinstance(constraint := constraints[index], Zero | NonNeg):
            span = slice(ends[index] - constraint.size, ends[index])
            terms = _sum_of_terms(constraint.expr)
            terms = np.ravel(sp.coo_array(terms).toarray() if sp.issparse(terms) else terms, "F")
            cancelled = span.start + np.flatnonzero(largest[:, span].max(axis=0) <= NOISE * terms)
            rows.data[np.flatnonzero(np.isin(row, cancelled))] = 0
    rows.eliminate_zeros()
    return program


def _sum_of_terms(expression: Any) -> Array:
    """Of an affine expression, in absolute values, with every variable at 1."""
    if isinstance(expression, Variable):
        return np.ones(expression.shape)
    terms = [_sum_of_terms(part) for part in expression.args]
    value = expression.numeric(terms) if terms else expression.value
    sizes: Array = abs(value)
    return sizes


def _without_rounding(program: Program) -> Program:
    count, cost = program.starts[-1], program.cost
    if not has_wide_range(program.rows.data, cost[:-1]):
        return program
    whole = sp.vstack([program.rows, sp.csr_array(np.append(cost[:-1], 0)[None])], format="csr")
    row, column, size = Entries.of_matrix(whole)
    table = Entries(row, np.where(column == program.variables, SIDE, column), size)
    plain_columns = ~np.isin(column, program.squares.indices)
    whole.data[rounding_errors(table, np.arange(count + 1) < program.starts[0], plain_columns)] = 0
    whole.eliminate_zeros()
    cost = np.append(whole[[count]].toarray()[0, :-1], cost[-1])
    return replace(program, rows=whole[:count], cost=cost)
