"""CVXPY's data, min ½xᵀPx + cᵀx with b − Ax in a cone, as a `Program`."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.csgraph
import scipy.sparse.linalg

from bench_qsdp.cvxpy_backend.program import Program, diagonal, selection
from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind

_SIDES = (("lower_bounds", 1), ("upper_bounds", -1))
_LARGEST_DENSE_ORDER = 500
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
    return Program(cost, squares, rows, int(dims.zero), len(absent), blocks_of(dims))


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
