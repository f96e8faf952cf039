"""Diagonal blocks of X that are multiples of I, so that their rows of R are orthogonal frames.

With a fixed multiple this is a Stiefel manifold. With a free one it is the cone over it.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.solvers.own.oblique.entries import Entries

_LARGEST_ORDER = 8
_SINGULAR = 1e-9


@dataclass(frozen=True)
class Frames:
    """A block has the `rows`, and is scale·I; a scale of 0 stands for a free one.

    `duals` maps the blocks of A*y, flattened, to the multipliers y of the `constraints`.
    """

    rows: Array
    scales: Array
    constraints: Array
    duals: sp.csr_array

    @classmethod
    def find(cls, entries: Entries, n: int) -> "Frames":
        rows = _cliques_of_zeros(entries, n)
        count, order = rows.shape
        if not count:
            return cls(rows, np.empty(0), np.empty(0, dtype=int), sp.csr_array((0, 0)))
        matrices, b, lengths, numbers = _local_constraints(entries, rows, n)
        traces = matrices[:, :, :: order + 1].sum(axis=2)
        squares, sizes = np.square(traces).sum(axis=1), np.linalg.norm(matrices, axis=(1, 2))
        free = np.sqrt(squares) <= _SINGULAR * sizes
        scales = np.where(free, 0.0, (traces * b).sum(axis=1) / np.where(free, 1.0, squares))
        error = np.linalg.norm(scales[:, None] * traces - b, axis=1)
        ranks, inverses = _ranks_and_inverses(matrices)
        good = (ranks == order * (order + 1) // 2 - free) & (free | (scales > 0))
        good &= error <= _SINGULAR * np.linalg.norm(b, axis=1)
        if not good.any():
            return cls(rows[:0], np.empty(0), np.empty(0, dtype=int), sp.csr_array((0, 0)))
        inverses, numbers = (inverses / lengths[:, :, None])[good], numbers[good].ravel()
        blocks = np.arange(len(inverses) + 1)
        duals = sp.csr_array(sp.bsr_array((inverses, blocks[:-1], blocks)))
        return cls(rows[good], scales[good], numbers[numbers >= 0], duals[numbers >= 0])

    def retract(self, R: Array) -> None:
        """To the nearest point, by polar decompositions."""
        if self.rows.size:
            left, values, right = np.linalg.svd(R[self.rows], full_matrices=False)
            lengths = np.where(self.scales > 0, np.sqrt(self.scales), values.mean(axis=1))
            R[self.rows] = lengths[:, None, None] * (left @ right)

    def multipliers(self, R: Array, gradient: Array) -> Array:
        y: Array = self.duals @ self._normal(R[self.rows], gradient[self.rows]).ravel()
        return y

    def project(self, R: Array, direction: Array) -> None:
        """Onto the tangent space, in place."""
        if self.rows.size:
            frames, part = R[self.rows], direction[self.rows]
            direction[self.rows] = part - self._normal(frames, part) @ frames

    def tangents(self, R: Array) -> Array:
        """For each frame of a fixed scale, a basis of its tangent space in flattened rows."""
        frames = R[self.rows] / np.sqrt(self.scales)[:, None, None]
        (count, order, width), pairs = frames.shape, np.triu_indices(frames.shape[1], 1)
        turns = np.zeros((count, len(pairs[0]), order, width))
        for turn, (a, b) in enumerate(zip(*pairs, strict=True)):
            turns[:, turn, a], turns[:, turn, b] = frames[:, b], -frames[:, a]
        outwards = np.einsum("ab,ckt->cakbt", np.eye(order), complements(frames))
        shape = (count, order * (width - order), order, width)
        basis = np.concatenate([turns, outwards.reshape(shape)], axis=1)
        return basis.reshape(count, basis.shape[1], order * width)

    def _normal(self, frames: Array, part: Array) -> Array:
        """The symmetric Λ with normal component Λ·frame. It has no trace if the scale is free."""
        order = self.rows.shape[1]
        squares = np.einsum("bij,bij->b", frames, frames) / order + np.finfo(float).tiny
        normal = symmetric_part(part @ frames.mT) / squares[:, None, None]
        diagonals = np.einsum("bii->bi", normal)
        diagonals -= (diagonals.sum(axis=1) * (self.scales == 0) / order)[:, None]
        return normal


def frame_units(entries: Entries, n: int, found: Frames) -> Array | None:
    """The d for which X = DX′D makes further frames of blocks that are fixed diagonal matrices,
    or any multiple of one. None if there are no such blocks.
    """
    rows = _cliques_of_zeros(entries, n)
    rows = rows[~np.isin(rows[:, 0], found.rows)]
    if not len(rows):
        return None
    matrices, b = _local_constraints(entries, rows, n)[:2]
    matrices = matrices[:, :, :: rows.shape[1] + 1]
    fixed = (np.linalg.pinv(matrices) @ b[:, :, None])[:, :, 0]
    diagonals = np.where(
        b.any(axis=1, keepdims=True), fixed, np.abs(np.linalg.svd(matrices)[2][:, -1])
    )
    positive = (diagonals > 0).all(axis=1)
    units, diagonals = np.ones(n), diagonals[positive]
    units[rows[positive]] = np.sqrt(diagonals / diagonals.max(axis=1, keepdims=True))
    return units if positive.any() else None


def complements(rows: Array) -> Array:
    """For each matrix of a stack, orthonormal rows that are orthogonal to its own."""
    if rows.shape[1] == rows.shape[2]:
        return rows[:, :0]
    rest: Array = np.linalg.qr(rows.mT, mode="complete")[0].mT[:, rows.shape[1] :]
    return rest


def _ranks_and_inverses(matrices: Array) -> tuple[Array, Array]:
    """Of matrices with rows of length one or zero, and the pseudo-inverses of their transposes."""
    used = matrices != 0
    if used.sum(axis=1).max() <= 1:  # one constraint for each entry, so the rows are orthogonal
        return used.any(axis=2).sum(axis=1), matrices
    return np.linalg.matrix_rank(matrices, rtol=_SINGULAR), np.linalg.pinv(matrices.mT, _SINGULAR)


def _cliques_of_zeros(entries: Entries, n: int) -> Array:
    """Sets of rows among which X is set to zero, and to no other row; of the commonest size."""
    is_zero = (entries.counts == 2) & (entries.b == 0) & (entries.sense == 0)
    zeros = entries.only(is_zero[entries.constraint] & ~entries.on_diagonal)
    if not len(zeros.row):
        return np.empty((0, 1), dtype=int)
    graph = sp.csr_array((np.ones(len(zeros.row)), (zeros.row, zeros.column)), shape=(n, n))
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels)
    complete = np.bincount(labels, np.diff(graph.indptr)) == sizes * (sizes - 1)
    complete &= (sizes > 1) & (sizes <= _LARGEST_ORDER)
    order = int(np.bincount(sizes[complete], minlength=2)[1:].argmax()) + 1
    rows = np.flatnonzero((complete & (sizes == order))[labels])
    return rows[np.argsort(labels[rows], kind="stable")].reshape(-1, order)


def _local_constraints(entries: Entries, rows: Array, n: int) -> tuple[Array, Array, Array, Array]:
    """For each block, the equalities within it as flat matrices of length one, their right sides,
    their lengths before, and their numbers, padded with −1.
    """
    count, order = rows.shape
    block, place = np.full(n, -1), np.zeros(n, dtype=int)
    block[rows], place[rows] = np.arange(count)[:, None], np.arange(order)
    home = np.full(len(entries.b), -1)
    home[entries.constraint] = block[entries.row]
    strays = entries.total(block[entries.column] != home[entries.constraint])
    local = np.flatnonzero((home >= 0) & (strays == 0) & (entries.sense == 0))
    local = local[np.argsort(home[local], kind="stable")]
    slot = np.full(len(entries.b), order**2)
    slot[local] = np.arange(len(local)) - np.searchsorted(home[local], home[local])
    inside = entries.only(slot[entries.constraint] < order**2)
    k = inside.constraint
    matrices, numbers = np.zeros((count, order**2, order**2)), np.full((count, order**2), -1)
    matrices[home[k], slot[k], place[inside.row] * order + place[inside.column]] = inside.value
    numbers[home[k], slot[k]] = k
    b, lengths = np.where(numbers >= 0, entries.b[numbers], 0.0), np.linalg.norm(matrices, axis=2)
    lengths[lengths == 0] = 1
    return matrices / lengths[:, :, None], b / lengths, lengths, numbers
