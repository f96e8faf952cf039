"""A cone made from another's lines, which are the rows of its whole block-diagonal matrix."""

import functools

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones import CONES
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.rows import coordinates
from bench_qsdp.transforms.entries import Entries, sides

# The order of the kinds in a new cone. Arrays hold a kind as its index here.
KINDS = tuple(CONES)
SEMIDEFINITE, HERMITIAN = KINDS.index(Kind.SEMIDEFINITE), KINDS.index(Kind.HERMITIAN)
NONNEGATIVE, FREE = KINDS.index(Kind.NONNEGATIVE), KINDS.index(Kind.FREE)
DROPPED = -1


def line_blocks(cone: Cone) -> Array:
    return np.repeat(np.arange(len(cone.blocks)), cone.orders)


def line_kinds(cone: Cone) -> Array:
    """The kind of each line. Any cone of order 1 counts as a nonnegative number."""
    counts = [run.row_count for run in cone.runs]
    return np.repeat([KINDS.index(run.kind) for run in cone.runs], counts)


def index_in(ordered: Array, wanted: Array) -> Array:
    """Where each wanted number is in an ascending array, or −1."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    index = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[index] == wanted, index, -1)


class Placement:
    """Lines with one label form a block of `cone`, of the kind that they are given.

    Blocks are sorted by kind and order, so that equal ones form stacks and numbers form vectors.
    Some line must be left.
    """

    def __init__(self, source: Cone, kinds: Array, labels: Array | None = None) -> None:
        self._source = source
        kept = np.flatnonzero(kinds != DROPPED)
        labels = (line_blocks(source) if labels is None else labels)[kept]
        orders, kinds = np.bincount(labels)[labels], kinds[kept]
        kinds = np.where((orders == 1) & (kinds != FREE), NONNEGATIVE, kinds)
        is_number = kinds >= NONNEGATIVE
        labels, orders = np.where(is_number, -kinds, labels), np.where(is_number, 1, orders)
        ranked = np.lexsort((labels, -orders, kinds))
        starts = np.flatnonzero(np.diff(labels[ranked], prepend=-len(KINDS)))
        shapes = zip(
            kinds[ranked[starts]].tolist(), np.diff(starts, append=len(kept)).tolist(), strict=True
        )
        block = functools.cache(lambda kind, order: Block.of(KINDS[kind], order))
        self.cone = Cone(tuple(block(*shape) for shape in shapes))
        self.lines: Array = kept[ranked]  # of the source, for each line of `cone`

    def forward(self, position: Array) -> Array:
        """Where entries of the source are in `cone`, or −1."""
        place = np.full(self._source.order, -1)
        place[self.lines] = np.arange(len(self.lines))
        rows, columns = (place[line] for line in coordinates(self._source, position))
        block, local, _ = self.cone.locate(self.cone.diagonal)
        inside = (rows >= 0) & (columns >= 0) & (block[rows] == block[columns])
        return np.where(inside, self.cone.position(block[rows], local[rows], local[columns]), -1)

    def scattered(self, x: Array) -> Array:
        """A flat point of `cone` as one of the source, with zeros where it has no entry."""
        whole = np.zeros(self._source.size)
        whole[self._positions] = x
        return whole

    def gathered(self, x: Array) -> Array:
        """The entries of a flat point of the source that `cone` has."""
        return np.asarray(x[self._positions])

    def scattered_rows(self, factor: Array) -> Array:
        whole = np.zeros((self._source.order, *factor.shape[1:]))
        whole[self.lines] = factor
        return whole

    @functools.cached_property
    def _positions(self) -> Array:
        return source_positions(self._source, self.cone, self.lines)


def source_positions(source: Cone, cone: Cone, lines: Array) -> Array:
    """For each entry of a cone whose lines are these of the source, its position there."""
    block, local, _ = source.locate(source.diagonal[lines])
    row_starts = source.position(block, local, np.zeros_like(local))
    parts, first = [], 0
    for run in cone.runs:
        shape, span = run.row_shape, slice(first, first + run.row_count)
        starts, columns = row_starts[span].reshape(shape), local[span].reshape(shape)
        if run.kind.is_matrix:
            starts, columns = starts[..., :, None], columns[..., None, :]
        parts.append((starts + columns).ravel())
        first = span.stop
    return np.concatenate(parts)


def placed(problem: ConicProblem, placement: Placement) -> ConicProblem:
    """A linear problem on the placement's cone."""
    entries = Entries.of(problem)
    moved = entries.at(placement.forward(entries.position))
    return moved.problem(placement.cone, sides(problem), problem.m, problem.constant)
