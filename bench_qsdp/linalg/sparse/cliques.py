"""Clique trees of chordal extensions of a sparse pattern, merged until a cost is least."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bench_qsdp.linalg.arrays import Array

_HUB = 10  # a vertex with this many times the mean degree comes last in a banded order

# From a clique's order, the constraints that it meets, and how many of those its parent meets too.
CliqueCost = Callable[[int, float, float], float]


@dataclass(frozen=True)
class Clique:
    """`shared` is its intersection with its parent, and so with all the cliques before it."""

    own: Array
    shared: Array
    parent: int  # −1 for a root

    @property
    def vertices(self) -> Array:
        return np.concatenate([self.own, self.shared])


def entry_count(order: int, is_complex: bool) -> float:
    """The real numbers that make up a symmetric or a Hermitian matrix."""
    return order**2 if is_complex else order * (order + 1) / 2


def clique_tree(
    graph: sp.csr_array, loads: Array, cost: CliqueCost, widest: int, is_complex: bool = False
) -> tuple[list[Clique], float] | None:
    """The cheapest tree found, parents first, and its cost. None if none has narrow overlaps.

    `graph` is symmetric, and `loads` counts the constraints that each vertex brings along.
    """
    trees = (_Tree.of(graph, order, widest) for order in _orders(graph, widest))
    merged = [(tree.merge(cost, loads, is_complex), tree) for tree in trees if tree is not None]
    if not merged:
        return None
    least, best = min(merged, key=lambda pair: pair[0])
    return best.cliques(), least


def _orders(graph: sp.csr_array, widest: int) -> Iterator[Array]:
    """A banded order, whose overlaps are a single cut of a long domain, and minimum degree."""
    degrees = np.diff(graph.indptr)
    is_hub = degrees > _HUB * degrees.mean()
    rest = np.flatnonzero(~is_hub)
    inner = graph[rest][:, rest]
    banded = (np.arange(len(rest)), reverse_cuthill_mckee(inner, symmetric_mode=True))
    fronts = [_fronts(inner, order) for order in banded]
    best = int(np.argmin([np.square(front, dtype=float).sum() for front in fronts]))
    if fronts[best].max() <= widest:
        yield np.concatenate([rest[banded[best]], np.flatnonzero(is_hub)])
    # SuperLU gives its order only with a factor, and an incomplete one that drops all is cheapest.
    dominant = sp.csc_array(graph + sp.diags_array(1e3 * (graph.sum(axis=1) + 1)))
    factor = scipy.sparse.linalg.spilu(
        dominant, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    )
    yield np.argsort(factor.perm_c)


def _fronts(graph: sp.csr_array, order: Array) -> Array:
    """After each vertex, how many later ones have a neighbour so far."""
    rank, edges = np.argsort(order), graph.tocoo()
    first = np.arange(len(order))
    np.minimum.at(first, rank[edges.row], rank[edges.col])
    return np.cumsum(np.bincount(first, minlength=len(order)) - 1)


class _Tree:
    """Cliques by number, in lists. Vertices are counted in the order of their elimination."""

    def __init__(self, order: Array) -> None:
        self._order = order
        self._own: list[list[int]] = []  # empty once merged into the parent
        self._shared: list[set[int]] = []
        self._parent: list[int] = []
        self._ties: list[float] = []  # the constraints that tie it to its parent
        self._met: list[float] = []

    @classmethod
    def of(cls, graph: sp.csr_array, order: Array, widest: int) -> "_Tree | None":
        """A symbolic Cholesky factorisation, whose supernodes are the maximal cliques."""
        tree, later = cls(order), sp.csr_array(sp.triu(graph[order][:, order], 1))
        indices, waiting = later.indices.tolist(), dict[int, list[int]]()
        for vertex, (start, stop) in enumerate(itertools.pairwise(later.indptr.tolist())):
            children = waiting.pop(vertex, [])
            shared = set(indices[start:stop]).union(*(tree._shared[k] for k in children))
            shared.discard(vertex)
            if len(shared) > widest:
                return None
            grows = (k for k in children if len(tree._shared[k]) > len(shared))
            clique = next(grows, len(tree._own))
            if clique == len(tree._own):
                tree._own.append([])
                tree._shared.append(shared)
                tree._parent.append(-1)
            for child in children:
                tree._parent[child] = clique
            tree._own[clique].append(vertex)
            tree._shared[clique], tree._parent[clique] = shared, -1
            if shared:
                waiting.setdefault(min(shared), []).append(clique)
        return tree

    def _count_constraints(self, loads: list[float], is_complex: bool) -> None:
        self._ties = [entry_count(len(shared), is_complex) for shared in self._shared]
        pairs = zip(self._own, self._ties, strict=True)
        self._met = [ties + sum(loads[vertex] for vertex in own) for own, ties in pairs]
        for parent, ties in zip(self._parent, self._ties, strict=True):
            if parent >= 0:
                self._met[parent] += ties

    def merge(self, cost: CliqueCost, loads: Array, is_complex: bool) -> float:
        """Merge children into parents, the greatest saving first. Returns the cost that is left."""
        self._count_constraints(loads[self._order].tolist(), is_complex)
        own, shared, met, ties = self._own, self._shared, self._met, self._ties

        def alone(k: int) -> float:
            return cost(len(own[k]) + len(shared[k]), met[k], ties[k])

        def change(k: int) -> float:
            p = self._living_parent(k)
            order = len(own[k]) + len(own[p]) + len(shared[p])
            return cost(order, met[k] + met[p] - 2 * ties[k], ties[p]) - alone(k) - alone(p)

        # A merger changes what its neighbours would save, so that is worked out again when due.
        while queue := [
            (found, k)
            for k, parent in enumerate(self._parent)
            if own[k] and parent >= 0 and (found := change(k)) < 0
        ]:
            heapq.heapify(queue)
            while queue:
                expected, k = heapq.heappop(queue)
                found = change(k)
                if found <= 0.9 * expected:
                    p = self._living_parent(k)
                    own[p], own[k], met[p] = own[k] + own[p], [], met[k] + met[p] - 2 * ties[k]
                elif found < 0:
                    heapq.heappush(queue, (found, k))
        return sum(alone(k) for k in range(len(own)) if own[k])

    def cliques(self) -> list[Clique]:
        living = [k for k, own in enumerate(self._own) if own]
        living.sort(key=lambda k: -self._own[k][-1])
        number = {k: index for index, k in enumerate(living)} | {-1: -1}
        return [
            Clique(
                self._order[self._own[k]],
                self._order[sorted(self._shared[k])],
                number[self._living_parent(k)],
            )
            for k in living
        ]

    def _living_parent(self, k: int) -> int:
        parent = self._parent[k]
        while parent >= 0 and not self._own[parent]:
            parent = self._parent[parent]
        self._parent[k] = parent
        return parent
