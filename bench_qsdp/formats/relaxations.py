"""The semidefinite relaxations that a graph or a binary quadratic program stands for."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import LARGEST_DENSE_ORDER
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost


@dataclass(eq=False, init=False)
class Graph:
    """Vertices 0, …, order − 1 and a row (i, j) for each edge, once. Loops are dropped."""

    order: int
    edges: Array
    weights: Array

    def __init__(self, order: int, edges: ArrayLike, weights: ArrayLike | None = None) -> None:
        pairs = np.sort(np.asarray(edges, dtype=np.int64).reshape(-1, 2), axis=1)
        if pairs.size and not 0 <= pairs.min() <= pairs.max() < order:
            raise InputError(f"an edge has a vertex out of the range 0 to {order - 1}")
        values = np.broadcast_to(np.asarray(1 if weights is None else weights, float), len(pairs))
        proper = pairs[:, 0] != pairs[:, 1]
        self.order, self.edges, self.weights = order, pairs[proper], values[proper]

    @classmethod
    def from_adjacency(cls, adjacent: Array) -> "Graph":
        """From the upper triangle of a Boolean matrix."""
        return cls(len(adjacent), np.argwhere(np.triu(adjacent, 1)))

    def complement(self) -> "Graph":
        if self.order > LARGEST_DENSE_ORDER:
            raise InputError(f"a complement is formed up to {LARGEST_DENSE_ORDER:,} vertices only")
        apart = np.ones((self.order, self.order), dtype=bool)
        apart[self.edges[:, 0], self.edges[:, 1]] = False
        return Graph.from_adjacency(apart)


def theta_problem(graph: Graph) -> ConicProblem:
    """min −⟨eeᵀ, X⟩ with trace X = 1 and Xᵢⱼ + Xⱼᵢ = 0 on edges: minus Lovász's number."""
    cone, count = Cone.of(graph.order), len(graph.edges) + 1
    constraint = np.concatenate([np.zeros(graph.order, dtype=np.int64), np.arange(1, count)])
    position = np.concatenate([cone.diagonal, cone.position(0, *graph.edges.T)])
    A = LinearMap.from_entries(cone, count, constraint, position, 1.0)
    cost = SparseCost(cone.size, np.empty(0, dtype=np.int64), np.empty(0), offset=-1.0)
    return ConicProblem(cone, cost, A, np.eye(1, count))


def doubly_nonnegative(problem: ConicProblem) -> ConicProblem:
    """The same problem with X ≥ 0 entry by entry, which turns theta into theta-plus."""
    return dataclasses.replace(problem, bounds=Bounds(lower=0.0))


def maxcut_problem(graph: Graph) -> ConicProblem:
    """min −⟨L, X⟩/4 with diag X = 1, for the Laplacian L: minus a bound on the largest cut."""
    cone = Cone.of(graph.order)
    degrees = np.bincount(graph.edges.ravel(), np.repeat(graph.weights, 2), graph.order)
    position = np.concatenate([cone.diagonal, cone.position(0, *graph.edges.T)])
    cost = SparseCost.from_entries(cone, position, np.concatenate([-degrees, graph.weights]) / 4)
    return ConicProblem(cone, cost, LinearMap.diagonal(cone), np.ones(graph.order))


def biq_problem(Q: Array) -> ConicProblem:
    """(3.48) of the conic thesis for min xᵀQx over {0, 1}ⁿ. X is [[X₀, x], [xᵀ, α]]."""
    n = len(Q)
    cone, variables = Cone.of(n + 1), np.arange(n)
    constraint = np.concatenate([np.arange(n + 1), variables])
    position = np.concatenate([cone.diagonal, cone.position(0, variables, np.full(n, n))])
    value = np.concatenate([np.ones(n + 1), np.full(n, -0.5)])
    A = LinearMap.from_entries(cone, n + 1, constraint, position, value)
    cost = np.pad(symmetric_part(np.asarray(Q, dtype=float)), (0, 1))
    return doubly_nonnegative(ConicProblem(cone, cost, A, np.eye(1, n + 1, n)))
