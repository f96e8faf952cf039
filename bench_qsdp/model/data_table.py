"""The sizes of a problem's linear data as one sparse table, [[A, b], [A_ineq, b_ineq], [C, 0]]."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import SparseCost

SIDE = -1  # the column of the right-hand sides
_ALL = 2**31 - 1


class Entries(NamedTuple):
    """Nonzeros, whose columns are flat positions or `SIDE`."""

    row: Array
    column: Array
    size: Array

    @classmethod
    def of_matrix(cls, matrix: sp.csr_array, first_row: int = 0, most: int = _ALL) -> "Entries":
        """Of a row with more than `most` entries, so many, spread over its length."""
        lengths = np.diff(matrix.indptr)
        counts = np.minimum(lengths, most)
        row, kept = np.repeat(np.arange(len(counts)), counts), np.s_[:]
        if len(row) < matrix.nnz:
            place = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
            kept = matrix.indptr[row] + _spread(place, (lengths / np.maximum(counts, 1))[row])
        return cls(first_row + row, matrix.indices[kept], np.abs(matrix.data[kept]))

    @classmethod
    def of_vector(
        cls, values: Array, row: int, most: int = _ALL, position: Array | None = None
    ) -> "Entries":
        column = thinned(np.flatnonzero(values), most)
        size = np.abs(values[column])
        return cls(np.full(len(size), row), column if position is None else position[column], size)

    @classmethod
    def of_sides(cls, values: Array, first_row: int = 0) -> "Entries":
        row = np.flatnonzero(values)
        return cls(first_row + row, np.full(len(row), SIDE), np.abs(values[row]))

    @classmethod
    def joined(cls, parts: "list[Entries]") -> "Entries":
        whole = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return whole if whole.size.all() else whole.only(whole.size > 0)

    def only(self, chosen: Array) -> "Entries":
        return Entries(self.row[chosen], self.column[chosen], self.size[chosen])


def thinned(values: Array, most: int) -> Array:
    return values[_spread(np.arange(most), len(values) / most)] if len(values) > most else values


def _spread(place: Array, stride: Array | float) -> Array:
    """An index in each stretch of this length, at an offset that follows no pattern of the data."""
    offset = np.arange(len(place)) * 0.6180339887 % 1
    return np.asarray((place + 0.999 * offset) * stride, dtype=np.int64)


def constraint_entries(problem: ConicProblem, most: int = _ALL) -> list[Entries]:
    """The equalities' rows come first."""
    parts = [Entries.of_matrix(problem.A.matrix, 0, most), Entries.of_sides(problem.b)]
    if problem.A_ineq is not None and problem.b_ineq is not None:
        parts.append(Entries.of_matrix(problem.A_ineq.matrix, problem.m, most))
        parts.append(Entries.of_sides(problem.b_ineq, problem.m))
    return parts


def cost_entries(problem: ConicProblem, row: int, most: int = _ALL) -> Entries:
    """A cost that is constant but for a few entries counts by those and by its diagonal."""
    C = problem.C
    if not isinstance(C, SparseCost):
        return Entries.of_vector(C, row, most)
    listed = Entries.of_vector(C.value + C.offset, row, most, C.position)
    if not C.offset:
        return listed
    diagonal = np.setdiff1d(problem.cone.diagonal, C.position)
    rest = Entries.of_vector(np.full(len(diagonal), C.offset), row, position=diagonal)
    return Entries.joined([listed, rest])


def constraint_count(problem: ConicProblem) -> int:
    return problem.m + (0 if problem.A_ineq is None else problem.A_ineq.count)
