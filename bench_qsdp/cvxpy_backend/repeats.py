"""What a model says twice: rows, blocks, and the halves of a Hermitian matrix written as real."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.coordinates import length, triangle_index
from bench_qsdp.cvxpy_backend.program import (
    Program,
    ProgramSolution,
    Reduction,
    diagonal,
    product,
    selection,
)
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind

ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """Two fixed random combinations of each row's coefficients, and its constant."""

    values: Array
    sizes: Array  # of the terms that were added

    @classmethod
    def of(cls, rows: sp.csr_array, permutation: Array | slice = slice(None)) -> "Fingerprints":
        probe = np.zeros((rows.shape[1], 3))
        probe[:-1, :2] = np.random.default_rng(0).uniform(1, 2, (len(probe) - 1, 2))
        probe[-1, 2] = 1
        return cls(rows @ probe[permutation], abs(rows) @ probe[permutation])

    def __getitem__(self, index: Array | slice) -> "Fingerprints":
        return Fingerprints(self.values[index], self.sizes[index])

    def order(self) -> Array:
        """An order in which equal rows are neighbours."""
        return np.argsort(self.values[:, 0] + self.values[:, 2] / np.pi, kind="stable")

    def agree(self, other: "Fingerprints") -> Array:
        allowed = ROUNDING * (self.sizes + other.sizes)
        return np.asarray((np.abs(self.values - other.values) <= allowed).all(axis=1))


def merge_rows(program: Program) -> Reduction | None:
    """Drop rows that always hold, and average those that are multiples of each other.

    The copies share their multiplier equally, so that of X == G or X >= 0 is symmetric.
    """
    zero, first, count = program.equalities, program.starts[0], program.starts[-1]
    equal = _averages(program.rows[:zero], signed=False)
    unequal = _averages(program.rows[zero:first], signed=True)
    if equal.shape[0] + unequal.shape[0] == first:
        return None
    merge = sp.block_diag([equal, unequal, diagonal(np.ones(count - first))], format="csr")
    counts = replace(program, equalities=equal.shape[0], inequalities=unequal.shape[0])
    return _combined(counts, sp.csr_array(merge))


def merge_blocks(program: Program) -> Reduction | None:
    """Make [[R, −I], [I, R]] the Hermitian R + iI, and drop matrices that others imply.

    Of equal matrices the last stays: CVXPY puts the user's constraints after a variable's own.
    """
    prints, count = Fingerprints.of(program.rows), program.starts[-1]
    matrices = [k for k, block in enumerate(program.blocks) if block.kind.is_matrix]
    if not matrices:
        return None
    blocks, parts, seen = [], [], set()
    for k in reversed(matrices):
        block, span = program.blocks[k], np.arange(*program.starts[k : k + 2])
        own = prints[span]
        if own.values.tobytes() in seen:
            continue
        seen.add(own.values.tobytes())
        part = selection(span, count)
        if block.psd and (doubling := _doubling(block.order, own)) is not None:
            block, part = Block.of(Kind.HERMITIAN, block.order // 2), doubling.T @ part / 2
            real_part = (doubling.T @ own.values / 2)[: length(Block(block.order))]
            seen.add(real_part.tobytes())
        blocks.append(block)
        parts.append(part)
    merged = (*program.blocks[: matrices[0]], *blocks[::-1])
    if merged == program.blocks:
        return None
    parts.append(selection(np.arange(program.starts[matrices[0]]), count))
    return _combined(replace(program, blocks=merged), sp.vstack(parts[::-1], format="csr"))


def leading_entries(rows: sp.csr_array) -> Array:
    """The first entry of each row, or 1 for an empty one."""
    leading, filled = np.ones(rows.shape[0]), np.diff(rows.indptr) > 0
    leading[filled] = rows.data[rows.indptr[:-1][filled]]
    return leading


def _combined(program: Program, combination: sp.csr_array) -> Reduction:
    reduced = replace(program, rows=product(combination, program.rows))
    return Reduction(reduced, lambda point: ProgramSolution(point.x, combination.T @ point.z))


def _averages(rows: sp.csr_array, *, signed: bool) -> sp.csr_array:
    """A row for each set of multiples, in the order and at the scale of its first member."""
    leading = np.abs(leading_entries(rows)) if signed else leading_entries(rows)
    prints = Fingerprints.of(diagonal(1 / leading) @ rows)
    constant = prints.values[:, 2]
    needed = (prints.sizes[:, 0] > 0) | (constant < 0 if signed else constant != 0)
    order = prints.order()
    order = order[needed[order]]
    if not len(order):
        return sp.csr_array((0, len(needed)))
    is_new = np.append(True, ~prints[order[1:]].agree(prints[order[:-1]]))
    group = np.cumsum(is_new) - 1
    first = np.minimum.reduceat(order, np.flatnonzero(is_new))
    weight = leading[first][group] / leading[order] / np.bincount(group)[group]
    rank = np.argsort(np.argsort(first))
    return sp.csr_array((weight, (rank[group], order)), shape=(len(first), len(needed)))


def _doubling(order: int, prints: Fingerprints) -> sp.csr_array | None:
    """The map from a Hermitian matrix to this real one, if it is the double of a complex one."""
    if order % 2 or order < 4:
        return None
    n, index = order // 2, triangle_index(order)
    (i, j), (k, m) = np.triu_indices(n), np.triu_indices(n, 1)
    one = np.concatenate([index[i, j], index[m, n + k]])
    other = np.concatenate([index[n + i, n + j], index[k, n + m]])
    sign = np.repeat([1.0, -1.0], [len(i), len(k)])
    values, allowed = prints.values, ROUNDING * prints.sizes.max(axis=0)
    mismatch = values[one] - sign[:, None] * values[other]
    imaginary_diagonal = values[index[:n, n:].diagonal()]
    if np.any(np.abs(np.vstack([mismatch, imaginary_diagonal])) > allowed):
        return None
    if not values[one[len(i) :]].any():
        return None
    return sp.csr_array(
        selection(one, len(values)).T + selection(other, len(values)).T @ diagonal(sign)
    )
