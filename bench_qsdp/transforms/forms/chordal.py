"""A large block with sparse data, as the overlapping cliques of a chordal pattern.

Only the entries of X in the data's pattern matter. If that is chordal, they are those of a
semidefinite matrix exactly when each clique's submatrix is semidefinite (Grone, Johnson, Sá and
Wolkowicz). Each clique becomes a block, and equalities make it agree with its parent.
"""

import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.projections.hermitian import packed, unpacked
from bench_qsdp.linalg.sparse.cliques import Clique, clique_tree, entry_count
from bench_qsdp.linalg.sparse.psd_completion import psd_completion
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.model.structure import row_count
from bench_qsdp.transforms.base import Homogeneous
from bench_qsdp.transforms.entries import Entries, sides
from bench_qsdp.transforms.forms.squares import with_rows_as_squares, with_squares_as_rows
from bench_qsdp.transforms.placement import index_in

_SMALLEST_ORDER = {Kind.SEMIDEFINITE: 100, Kind.HERMITIAN: 40}
_DENSEST = 0.15

# A `CliqueCost` for each kind of matrix.
BlockCost = Callable[[Kind, int, float, float], float]


class Chordal(Homogeneous):
    """`trees` has the cliques of each block that is taken apart."""

    def __init__(self, original: ConicProblem, trees: dict[int, list[Clique]]) -> None:
        self.original, self._trees = original, trees
        linear = with_squares_as_rows(original)
        source, m, entries = original.cone, original.m, Entries.of(linear)
        b, constant = sides(linear), original.constant
        parts: list[list[Block]] = [[block] for block in source.blocks]
        for index, tree in trees.items():
            parts[index] = [Block.of(source.blocks[index].kind, len(c.vertices)) for c in tree]
        cone = Cone(tuple(block for part in parts for block in part))
        self._firsts = np.cumsum([0, *map(len, parts)])
        block, i, j = source.locate(entries.position)
        block, within = self._firsts[block], block
        ties = []
        for index, tree in trees.items():
            places, here = _Places(tree), within == index
            owner = places.homes(entries.row[here], i[here], j[here])
            block[here] += owner
            i[here], j[here] = places.of(owner, i[here]), places.of(owner, j[here])
            ties.append(places.ties(cone, int(self._firsts[index])))
        child, parent = np.concatenate(ties, axis=1)
        count, each = len(child), m + np.arange(len(child))
        equal = Entries(np.tile(each, 2), np.append(child, parent), np.repeat([1.0, -1.0], count))
        turns = np.append(_turns(entries.row, block, m), -2 * cone.locate(child)[0] + 1)
        order = np.argsort(turns, kind="stable")
        rank = np.append(np.argsort(order), np.arange(m, len(b) + 1) + count)
        self._rows = rank[:m]
        row = rank[np.where(entries.row < m, entries.row, entries.row + count)]
        equal = Entries(rank[equal.row], equal.position, equal.value).unfolded(cone)
        moved = Entries.joined(
            Entries(row, cone.position(block, i, j), entries.value), equal
        ).problem(cone, np.append(np.pad(b[:m], (0, count))[order], b[m:]), m + count, constant)
        self.problem = with_rows_as_squares(moved, row_count(linear) - row_count(original))

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        assert point.y is not None and point.S is not None
        primal, dual = map(self.problem.cone.stored_blocks, (point.X, point.S))
        X, S = ([blocks[first] for first in self._firsts[:-1]] for blocks in (primal, dual))
        for index, tree in self._trees.items():
            span = slice(*self._firsts[index : index + 2])
            if self.original.cone.blocks[index].kind is Kind.HERMITIAN:
                X[index] = packed(psd_completion(tree, list(map(unpacked, primal[span]))))
            else:
                X[index] = psd_completion(tree, primal[span])
            S[index] = np.zeros_like(X[index])
            for clique, block in zip(tree, dual[span], strict=True):
                S[index][np.ix_(clique.vertices, clique.vertices)] += block
        return ConicSolution(join(X), point.y[self._rows], join(S), y_ineq=point.y_ineq)


def _turns(row: Array, block: Array, m: int) -> Array:
    """Equalities go from the leaves to the roots, so that the Schur matrix gets next to no fill.

    Those in several blocks come last.
    """
    row, block = row[row < m], block[row < m]
    some = np.zeros(m, dtype=np.int64)
    some[row] = block
    return np.where(np.bincount(row, block != some[row], m) > 0, 2, -2 * some)


class _Places:
    """Where vertices are in cliques. The first clique with two vertices is the later owner."""

    def __init__(self, tree: list[Clique]) -> None:
        self._tree = tree
        counts = [len(clique.own) for clique in tree]
        self._owner = np.empty(sum(counts), dtype=np.int64)
        self._owner[join(clique.own for clique in tree)] = np.repeat(np.arange(len(tree)), counts)
        keys = join(k * len(self._owner) + clique.vertices for k, clique in enumerate(tree))
        ranked = np.argsort(keys)
        self._keys = keys[ranked]
        self._local = join(np.arange(len(clique.vertices)) for clique in tree)[ranked]

    def homes(self, row: Array, i: Array, j: Array) -> Array:
        """A clique for each entry: where it can be, the last one that its constraint needs."""
        first = np.maximum(self._owner[i], self._owner[j])
        last = np.zeros(row.max(initial=0) + 1, dtype=np.int64)
        np.maximum.at(last, row, first)
        fits = (self.of(last[row], i) >= 0) & (self.of(last[row], j) >= 0)
        return np.where(fits, last[row], first)

    def of(self, clique: Array | int, vertex: Array) -> Array:
        """The line of a vertex in a clique, or −1."""
        index = index_in(self._keys, clique * len(self._owner) + vertex)
        return np.where(index >= 0, self._local[index], -1)

    def ties(self, cone: Cone, first: int) -> Array:
        """Two rows of positions: each shared entry in a clique, and in its parent."""
        pairs = []
        for k, clique in enumerate(self._tree):
            i, j = np.divmod(np.arange(len(clique.shared) ** 2), max(len(clique.shared), 1))
            if cone.blocks[first].kind is not Kind.HERMITIAN:
                i, j = i[i <= j], j[i <= j]
            ends = ((end, self.of(end, clique.shared)) for end in (k, max(clique.parent, 0)))
            pairs.append([cone.position(first + end, at[i], at[j]) for end, at in ends])
        return np.concatenate(pairs, axis=1)


def decomposed(problem: ConicProblem, cost: BlockCost, share: float) -> Chordal | None:
    """Takes apart the matrix blocks whose cliques cost at most this share of the whole block."""
    cone, C = problem.cone, problem.C
    sized = (cone.is_kind(kind) & (cone.orders >= n) for kind, n in _SMALLEST_ORDER.items())
    large = np.flatnonzero(sum(sized)).tolist()
    longest = np.diff(problem.A.matrix.indptr).max(initial=0)
    if not large or longest > cone.size / 2 or (isinstance(C, SparseCost) and C.offset):
        return None
    entries, trees = Entries.of(with_squares_as_rows(problem)), {}
    for index in large:
        start, stop = cone.offsets[index : index + 2]
        inside = entries[(entries.position >= start) & (entries.position < stop)]
        block = cone.blocks[index]
        i, j = np.divmod(inside.position - start, block.order)
        if tree := _cliques(block, inside.row, i, j, cost, share):
            trees[index] = tree
    return Chordal(problem, trees) if trees else None


def _cliques(
    block: Block, row: Array, i: Array, j: Array, cost: BlockCost, share: float
) -> list[Clique] | None:
    n, is_complex = block.order, block.kind is Kind.HERMITIAN
    priced = functools.partial(cost, block.kind)
    graph = sp.csr_array((np.ones(np.count_nonzero(i != j)), (i[i != j], j[i != j])), (n, n))
    graph = (graph + graph.T) / 2  # a Hermitian block's data may have one of two mirrored entries
    if graph.nnz > _DENSEST * n * n:
        return None
    loads = np.bincount(i, 1 / np.bincount(row)[row], n)
    allowed, widest = share * priced(n, loads.sum(), 0), 1
    # An overlap costs at least this, since its clique is larger and meets all its equalities.
    while widest < n and priced(widest, entry_count(widest, is_complex), 0) < allowed:
        widest += 1 + widest // 16
    found = clique_tree(graph, loads, priced, widest, is_complex)
    return found[0] if found and found[1] <= allowed else None
