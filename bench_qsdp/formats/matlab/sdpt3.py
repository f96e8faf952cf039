"""SDPT3's layout: a row of `blk` names a kind of block and its sizes, for a cell of At and C."""

import dataclasses
import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.general.scalars import QuadraticCone, Scalars
from bench_qsdp.formats.general.statement import (
    MatrixTerms,
    Statement,
    matrix_blocks,
    triangle_entry,
)
from bench_qsdp.formats.limits import LARGEST_COUNT, LARGEST_ORDER, check_backed
from bench_qsdp.formats.matlab import remarks, sdpnal, values
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.validation import validate


def is_sdpt3(variables: dict[str, Any]) -> bool:
    return "blk" in variables or (("At" in variables or "AEt" in variables) and "C" in variables)


def parse_sdpt3(variables: dict[str, Any]) -> ConicProblem:
    remarks.refuse_other_parts(variables, "SDPT3's", (*sdpnal.NAMES, "P"))  # P is only SCS's
    At, entries = (
        values.required(variables, "At", "Avec", "AA", "AEt", "A"),
        values.stored(variables),
    )
    b = values.vector(values.required(variables, "b", "bE"), "b", entries)
    if "blk" in variables:
        blk = _blk(variables["blk"])
    else:
        blk = [_one_block(each, len(b)) for each in values.matrices(At, "At")]
    lengths = [int((n * (n + 1) // 2 if kind == "s" else n).sum()) for kind, n in blk]
    equalities = sdpnal.Rows("At", values.matrices(At, "At", len(blk)), b, b)
    C = values.matrices(values.required(variables, "C", "c"), "C", len(blk))
    further, squares = sdpnal.further_rows(variables, lengths)
    groups, bounds = [equalities, *further], sdpnal.bounds_by_cell(variables, blk)
    lower, upper = (np.concatenate(side) for side in list(zip(*groups, strict=True))[2:])

    matrices: list[Block] = []
    terms, cones, on_matrices, count = [], [], [], 0
    columns, floors, ceilings = [sp.csr_array((len(lower) + 1, 0))], [np.empty(0)], [np.empty(0)]
    for p, ((kind, sizes), length) in enumerate(zip(blk, lengths, strict=True)):
        rows = [_rows(x.cells[p], length, len(x.lower), f"{x.name}{{{p + 1}}}") for x in groups]
        if kind == "s":
            part = _matrix_terms(sizes, _stacked(rows), C[p], p + 1)
            imaginary = part.block[(part.value.imag != 0) & (part.i != part.j)]
            terms.append(part._replace(block=part.block + len(matrices)))
            matrices += matrix_blocks(sizes, imaginary)
            on_matrices.append((int(sizes @ sizes), bounds[p]))
            continue
        check_backed(count + length, entries, "scalars")
        forms = _stacked([_rows(values.as_row(C[p]).T, length, 1, f"C{{{p + 1}}}"), *rows])
        if np.iscomplexobj(forms.data):
            raise InputError(f"block {p + 1} has complex entries, but is not semidefinite")
        columns.append(forms.tocsr())
        floors.append(np.maximum(np.full(length, 0.0 if kind == "l" else -np.inf), bounds[p][0]))
        ceilings.append(np.broadcast_to(bounds[p][1], length))
        if kind in ("q", "r"):
            members = np.split(count + np.arange(length), np.cumsum(sizes)[:-1])
            cones += [QuadraticCone(each, kind == "r") for each in members]
        count += length
    scalars = Scalars(np.concatenate(floors), np.concatenate(ceilings), cones)
    linear, joined = sp.hstack(columns, format="csr"), MatrixTerms.joined(terms)
    problem = Statement(scalars, linear, matrices, joined, lower, upper, squares=squares).problem()
    if (box := sdpnal.matrix_bounds(problem.cone, on_matrices)) is not None:
        validate(problem := dataclasses.replace(problem, bounds=box))
    return problem


def _stacked(parts: list[sp.coo_array]) -> sp.coo_array:
    starts = np.cumsum([0, *(part.shape[0] for part in parts)])
    rows = np.concatenate([part.row + start for part, start in zip(parts, starts, strict=False)])
    data, columns = (np.concatenate([getattr(x, name) for x in parts]) for name in ("data", "col"))
    return sp.coo_array((data, (rows, columns)), (starts[-1], parts[0].shape[1]))


def _blk(blk: Any) -> list[tuple[str, Array]]:
    if not values.is_cell(blk) or blk.ndim != 2 or blk.shape[1] < 2:
        raise InputError("blk must be a cell array with a kind and sizes in each row")
    rows = []
    for number, (kind, sizes, *rest) in enumerate(blk, 1):
        kind = "u" if isinstance(kind, str) and kind == "symm" else kind  # as SDPNAL+ solves it
        if not isinstance(kind, str) or kind not in ("s", "q", "r", "l", "u"):
            raise InputError(f"blk{{{number}, 1}} must be 's', 'q', 'r', 'l' or 'u'")
        if not all(map(values.is_empty, rest)):
            raise InputError(f"blk{{{number}, 3}} asks for low-rank factors, which cannot be read")
        most = LARGEST_ORDER if kind == "s" else LARGEST_COUNT
        found = values.whole_numbers(sizes, f"blk{{{number}, 2}}", 1, most)
        if not 1 <= found.sum() <= most:
            raise InputError(f"the sizes in blk{{{number}, 2}} must add up to 1 to {most:,}")
        rows.append((kind, found))
    return rows


def _one_block(At: sp.coo_array, m: int) -> tuple[str, Array]:
    length = At.shape[At.shape[1] != m]
    order = math.isqrt(2 * length)
    if not 1 <= order <= LARGEST_ORDER or order * (order + 1) != 2 * length:
        raise InputError(
            f"there is no blk or K, and no matrix has a triangle of {length:,} entries"
        )
    return "s", np.array([order])


def _rows(columns: sp.coo_array, length: int, count: int, name: str) -> sp.coo_array:
    if 0 in columns.shape:
        return sp.coo_array((count, length))
    if (length, count) not in (columns.shape, columns.shape[::-1]):
        raise InputError(f"{name} has the shape {columns.shape}, but should have {(length, count)}")
    return columns.T if columns.shape == (length, count) else columns


def _matrix_terms(orders: Array, rows: sp.coo_array, C: sp.coo_array, number: int) -> MatrixTerms:
    """Several orders are blocks along the diagonal of C, whose triangles follow one another."""
    total, length = int(orders.sum()), int((orders * (orders + 1) // 2).sum())
    constraints = _from_triangles(rows, orders)
    if C.shape == (total, total):
        starts = np.cumsum(orders) - orders
        block, other = (np.searchsorted(starts, index, side="right") - 1 for index in C.coords)
        if np.any((block != other) & (C.data != 0)):
            raise InputError(f"C{{{number}}} has entries outside the blocks on its diagonal")
        cost = MatrixTerms(0 * block, block, C.row - starts[block], C.col - starts[other], C.data)
    else:
        cost = _from_triangles(_rows(C, length, 1, f"C{{{number}}}"), orders)
    return MatrixTerms.joined([cost, constraints._replace(form=constraints.form + 1)])


def _from_triangles(rows: sp.coo_array, orders: Array) -> MatrixTerms:
    """Upper triangles column by column, with √2 on the entries off the diagonal."""
    lengths = orders * (orders + 1) // 2
    starts = np.cumsum(lengths) - lengths
    block = np.searchsorted(starts, rows.col, side="right") - 1
    j, i = triangle_entry(rows.col - starts[block])
    value = np.where(i == j, rows.data, rows.data / math.sqrt(2))
    return MatrixTerms.of_triangle(rows.row.astype(np.int64), block, i, j, value)
