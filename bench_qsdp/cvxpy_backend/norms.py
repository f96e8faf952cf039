"""Euclidean norms in the objective, which need no second-order cone once they are squared."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.program import Program, ProgramSolution, Reduction, diagonal
from bench_qsdp.linalg.arrays import norm
from bench_qsdp.model.blocks import Kind


def inline_squared_norms(program: Program) -> Reduction | None:
    """½w‖u‖² for ½wt² with t ≥ ‖u‖, where nothing else has t. The minimum stays the same."""
    rows, squares, count = program.rows, program.squares.tocoo(), len(program.cost)
    weights = np.bincount(squares.col, np.square(squares.data), count)
    fit = (weights > 0) & (program.cost == 0) & (np.bincount(rows.indices, minlength=count) == 1)
    fit[squares.col[np.diff(program.squares.indptr)[squares.row] > 1]] = fit[-1] = False
    heads = program.starts[:-1]
    heads = heads[program.rows_of(Kind.SECOND_ORDER)[heads] & (np.diff(rows.indptr)[heads] == 1)]
    heads = heads[fit[rows.indices[rows.indptr[heads]]] & (rows.data[rows.indptr[heads]] == 1)]
    if not len(heads):
        return None
    t, inlined = rows.indices[rows.indptr[heads]], np.isin(program.starts[:-1], heads)
    removed = np.repeat(np.append(False, inlined), np.diff(program.starts, prepend=0))
    tails = np.setdiff1d(np.flatnonzero(removed), heads)
    cone = np.searchsorted(heads, tails) - 1
    others = np.flatnonzero(program.squares[:, t].count_nonzero(axis=1) == 0)
    added = diagonal(np.sqrt(weights[t][cone])) @ rows[tails]

    def back(point: ProgramSolution) -> ProgramSolution:
        x, z, u = point.x.copy(), np.zeros(len(removed)), rows[tails] @ point.x
        x[t] = np.sqrt(np.bincount(cone, np.square(u), len(t)))
        z[~removed] = point.z
        z[heads], z[tails] = x[-1] * weights[t] * x[t], -x[-1] * weights[t][cone] * u
        return ProgramSolution(x, z)

    reduced = replace(
        program,
        squares=sp.vstack([program.squares[others], added], format="csr"),
        rows=rows[np.flatnonzero(~removed)],
        blocks=tuple(
            block for block, gone in zip(program.blocks, inlined, strict=True) if not gone
        ),
    )
    return Reduction(reduced, back)


def squared_norm(program: Program, negligible: float) -> Reduction | None:
    """min ½‖u‖² for min γt with t ≥ ‖u‖, which spares an SDP a cone as large as its matrix.

    The multipliers grow by γ/‖u‖, and so do their errors. Zeros serve where ‖u‖ is `negligible`.
    """
    charged = np.flatnonzero(program.cost[:-1])
    if len(charged) != 1 or program.squares.nnz or not program.in_matrix.any():
        return None
    (t,), rows = charged, program.rows
    heads, weight = rows[:, [t]].tocoo().row, program.cost[t]
    if len(heads) != 1 or weight < 0 or rows[heads].data.tolist() != [1.0]:
        return None
    k = int(np.searchsorted(program.starts, heads[0]))
    if program.starts[k] != heads[0] or program.blocks[k].kind is not Kind.SECOND_ORDER:
        return None
    head, end = program.starts[k : k + 2]
    kept, squares = np.r_[:head, end : program.starts[-1]], rows[head + 1 : end]

    def back(point: ProgramSolution) -> ProgramSolution:
        x, z, u = point.x.copy(), np.zeros(program.starts[-1]), squares @ point.x
        x[t], z[kept] = norm(u), point.z
        if x[-1]:
            z[head + 1 : end] = -u
            z *= weight / x[t] if weight * x[t] > negligible else 0
            z[head] = weight
        return ProgramSolution(x, z)

    blocks, cost = program.blocks[:k] + program.blocks[k + 1 :], np.zeros_like(program.cost)
    reduced = replace(program, cost=cost, squares=squares, rows=rows[kept], blocks=blocks)
    return Reduction(reduced, back)
