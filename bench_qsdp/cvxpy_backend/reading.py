"""CVXPY's data, min ½xᵀPx + cᵀx with b − Ax in a cone, as a `Program`."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.csgraph
import scipy.sparse.linalg
from cvxpy import Variable
from cvxpy.constraints import NonNeg, Zero

from bench_qsdp.cvxpy_backend.program import Program, diagonal, selection
from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import NOISE
from bench_qsdp.model.data_table import SIDE, Entries
from bench_qsdp.model.rounding import has_wide_range, rounding_errors

_SIDES = (("lower_bounds", 1), ("upper_bounds", -1))
_LARGEST_DENSE_ORDER = 500
_SUSPECT = 1e-8  # a share of the largest coefficient
_INDEFINITE = 1e-6  # what a factor may leave of P, as a share of the largest entry


def program_of(data: dict[str, Any], constant: float) -> Program:
    """The bounds of the variables follow CVXPY's own inequalities."""
    cost, P, dims = np.append(data["c"], constant), data.get("P"), data["dims"]
    given = sp.csr_array(sp.hstack([-data["A"], sp.csr_array(np.reshape(data["b"], (-1, 1)))]))
    first = dims.zero + dims.nonneg
    bounds = [_bound_rows(data[key], sign) for key, sign in _SIDES if data[key] is not None]
    inequalities = sp.csr_array(sp.vstack([given[dims.zero : first], *bounds]))
    absent = inequalities[:, [-1]].toarray().ravel() == np.inf  # x ≤ ∞
    inequalities.data[np.repeat(absent, np.diff(inequalities.indptr))] = 0
    rows = sp.csr_array(sp.vstack([given[: dims.zero], inequalities, given[first:]]))
    if not all(np.isfinite(part).all() for part in (rows.data, cost, [] if P is None else P.data)):
        raise InputError("the model has a constant that is infinite or not a number")
    squares = sp.csr_array((0, len(cost) - 1)) if P is None else _factor(sp.csr_array(P))
    squares.resize((squares.shape[0], len(cost)))
    for matrix in (rows, squares):
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    program = Program(cost, squares, rows, int(dims.zero), len(absent), blocks_of(dims))
    return _without_rounding(_without_cancelled(program, data["param_prob"].constraints))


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


def blocks_of(dims: Any) -> tuple[Block, ...]:
    kinds = ((Kind.SECOND_ORDER, dims.soc), (Kind.SEMIDEFINITE, dims.psd))
    return tuple(Block.of(kind, order) for kind, orders in kinds for order in orders)


def _bound_rows(bound: Array, sign: int) -> sp.csr_array:
    """sign·(x − bound) ≥ 0."""
    bounded = np.flatnonzero(sign * bound != -np.inf)
    parts = [selection(bounded, len(bound)), sp.csr_array(-bound[bounded, None])]
    return sp.csr_array(sign * sp.hstack(parts))


def _factor(P: sp.csr_array) -> sp.csr_array:
    """L with LᵀL = P, for each group of coupled variables apart."""
    P = sp.csr_array((P + P.T) / 2)
    P.eliminate_zeros()
    count, group = scipy.sparse.csgraph.connected_components(P, directed=False)
    sizes, order = np.bincount(group, minlength=count), np.argsort(group, kind="stable")
    alone = np.flatnonzero((sizes[group] == 1) & (P.diagonal() > 0))
    parts = [diagonal(np.sqrt(P.diagonal()[alone]))]
    coupled = order[sizes[group[order]] > 1]
    grouped, start = P[coupled][:, coupled], 0
    for size in sizes[sizes > 1]:
        parts.append(_cholesky(grouped[start : start + size, start : start + size]))
        start += size
    factor = sp.block_diag(parts, format="csr") @ selection(np.append(alone, coupled), len(group))
    if P.nnz and abs(factor.T @ factor - P).max() > _INDEFINITE * abs(P).max():
        raise InputError("the quadratic objective is not convex")
    return sp.csr_array(factor)


def _cholesky(P: sp.csr_array) -> sp.csr_array:
    n, scale = P.shape[0], np.abs(P.diagonal())
    if n > _LARGEST_DENSE_ORDER and 10 * P.nnz < n * n and scale.all():
        # A shift at the level of rounding keeps the pivots of a singular matrix positive.
        shifted = sp.csc_array(P + diagonal(1e-14 * scale))
        lu = scipy.sparse.linalg.splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        pivots = lu.U.diagonal()
        if np.array_equal(lu.perm_r, lu.perm_c) and pivots.min() > 0:
            return sp.csr_array(diagonal(pivots**-0.5) @ lu.U)[:, lu.perm_c]
    return sp.csr_array(dense_factor(P.toarray()))


def dense_factor(P: Array) -> Array:
    """By Cholesky's method with pivoting, which stops at the rank."""
    scale = np.abs(np.diag(P))
    unit = np.sqrt(np.where(scale > 0, scale, 1))
    upper, order, rank, _ = scipy.linalg.lapack.dpstrf(P / np.outer(unit, unit))
    return np.asarray(np.triu(upper)[:rank, np.argsort(order)] * unit)
