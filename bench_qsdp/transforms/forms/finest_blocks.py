"""The finest blocks that the data allow, sorted so that equal ones form stacks."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones import CONES
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.model.rows import coordinates
from bench_qsdp.transforms.base import Transform

_SCALARS = (Kind.NONNEGATIVE, Kind.FREE)
_KINDS = tuple(CONES)


def scalar_entries(cone: Cone) -> Array:
    """For each flat position, whether it is a nonnegative or free variable."""
    sizes = [run.span.stop - run.span.start for run in cone.runs]
    return np.repeat([run.kind.is_scalar for run in cone.runs], sizes)


def is_separable(p: ConicProblem, entries: Callable[[Cone], Array] = scalar_entries) -> bool:
    """Whether Q is zero, or else weights only these entries, one by one."""
    if isinstance(p.Q, Hadamard):
        return not p.Q.weights[~entries(p.cone)].any()
    return p.Q is None


class FinestBlocks(Transform):
    """Of a separable problem with equalities only. Blocks are split into the parts that no data
    connect, and two nonnegative variables that occur only as x⁺ − x⁻ become a free one.
    """

    def __init__(self, original: ConicProblem) -> None:
        self.original = self.problem = p = original
        self._positions: Array | None = None
        blocks, positions, scalars, free = _components(p)
        self._plus, self._minus = _opposite_pairs(p, scalars)
        scalars = np.setdiff1d(scalars, np.append(self._plus, self._minus))
        for kind, entries in zip(_SCALARS, (scalars, np.append(free, self._plus)), strict=True):
            blocks += [Block.of(kind, len(entries))] if len(entries) else []
            positions += [entries] if len(entries) else []
        cone = Cone(tuple(blocks))
        if cone.runs == p.cone.runs and len(cone.runs) == 1 and not len(self._plus):
            return
        at = np.concatenate(positions)
        if cone.runs != p.cone.runs or np.any(np.diff(at) != 1):
            A, Q = LinearMap(p.A.matrix[:, at]), p.Q and Hadamard(p.Q.diagonal()[at])
            self.problem = ConicProblem(cone, p.c[at], A, p.b, Q=Q, constant=p.constant)
            self._positions = at

    def restored(self, point: ConicSolution) -> ConicSolution:
        if self._positions is None:
            return point
        X, S = np.zeros((2, self.original.cone.size))
        X[self._positions], S[self._positions] = point.X, point.S
        free = X[self._plus]
        X[self._plus], X[self._minus] = np.maximum(free, 0), np.maximum(-free, 0)
        return ConicSolution(X, point.y, S)


def _components(p: ConicProblem) -> tuple[list[Block], list[Array], Array, Array]:
    """The blocks of order 2 or more with their positions in p's cone, then the positions of the
    nonnegative and of the free variables.
    """
    cone = p.cone
    used = p.c != 0
    used[p.A.matrix.indices] = True
    kinds = np.repeat([_KINDS.index(block.kind) for block in cone.blocks], cone.orders)
    component = np.repeat(np.arange(len(cone.blocks)), cone.orders)
    if not (cone.is_single_psd and used[: cone.order].all()):
        i, j = coordinates(cone, np.flatnonzero(used))
        graph = sp.coo_array((np.ones(len(i)), (i, j)), shape=(cone.order, cone.order))
        found = connected_components(graph, directed=False)[1]
        component = np.where(cone.is_indivisible[component], cone.order + component, found)
    orders = np.bincount(component)[component]
    is_free = kinds == _KINDS.index(Kind.FREE)
    sorts = np.where(orders > 1, kinds * (cone.order + 1) + cone.order - orders, -1)
    ranked = np.lexsort((component, sorts))
    blocks, positions = [], []
    for sort in np.unique(sorts[sorts >= 0]):
        lines = ranked[sorts[ranked] == sort]
        kind, order = _KINDS[kinds[lines[0]]], orders[lines[0]]
        entries = cone.diagonal[lines.reshape(-1, order)]
        if kind.is_matrix:
            block, row, _ = cone.locate(entries)
            entries = cone.position(block[:, :, None], row[:, :, None], row[:, None, :])
        positions.append(entries.ravel())
        blocks += [Block.of(kind, order)] * len(entries)
    return blocks, positions, cone.diagonal[(orders == 1) & ~is_free], cone.diagonal[is_free]


def _opposite_pairs(p: ConicProblem, scalars: Array) -> tuple[Array, Array]:
    """A random combination of the rows and the cost gives exactly opposite numbers for them."""
    if len(scalars) < 2:
        return scalars[:0], scalars[:0]
    hashes = p.A.adjoint(np.random.default_rng(0).uniform(1, 2, p.m))[scalars] + p.c[scalars]
    if p.Q is not None:
        hashes[p.Q.diagonal()[scalars] > 0] = 0
    up, down = hashes > 0, hashes < 0
    _, first, second = np.intersect1d(hashes[up], -hashes[down], return_indices=True)
    plus, minus = scalars[up][first], scalars[down][second]
    if not len(plus):
        return plus, minus
    sums = abs(p.A.matrix[:, plus] + p.A.matrix[:, minus]).sum(axis=0)
    exact = (sums == 0) & (p.c[plus] == -p.c[minus])
    return plus[exact], minus[exact]
