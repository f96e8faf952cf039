"""Problems on products of Stiefel manifolds, as people state them."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.formats.pose_graphs import pose_graph_problem
from bench_qsdp.instances.families.pose_graph import simulated_graph
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.rows import coordinates


def poses(count, d, noise=0.1, seed=0):
    return pose_graph_problem(simulated_graph(count, d, seed, noise))


def cost_of(problem):
    return SparsePlusConstant.cost(problem).sparse


def with_cost(problem, C):
    C = sp.coo_array(sp.triu(C))
    position = problem.cone.position(0, C.row.astype(np.int64), C.col.astype(np.int64))
    return dataclasses.replace(problem, C=SparseCost.from_entries(problem.cone, position, C.data))


def unanchored(count, d):
    """M as the paper has it, singular along a move of the whole map."""
    problem = poses(count, d)
    M, moves = sp.lil_array(cost_of(problem)), np.arange(problem.n) % (d + 1) == d
    M[d, d] -= (M @ moves)[d]
    return with_cost(problem, M)


def rotation_averaging(count, d, noise=0.1):
    """max Σ⟨R̃ᵢⱼ, Xᵢⱼ⟩, whose cost has no diagonal."""
    graph, n = simulated_graph(count, d, 0, noise), count * d
    inside = np.arange(d)
    rows = np.broadcast_to(d * graph.edges[:, :1, None] + inside[:, None], graph.rotations.shape)
    columns = np.broadcast_to(d * graph.edges[:, 1:, None] + inside, graph.rotations.shape)
    C = sp.coo_array((-graph.rotations.ravel(), (rows.ravel(), columns.ravel())), shape=(n, n))
    cone, first, (i, j) = Cone.of(n), d * np.arange(count)[:, None], np.triu_indices(d)
    A = LinearMap.selection(cone, cone.position(0, first + i, first + j).ravel())
    empty = SparseCost(cone.size, np.empty(0, int), np.empty(0))
    return with_cost(ConicProblem(cone, empty, A, np.tile(i == j, count) * 1.0), C)


def restated(problem, group, seed=0):
    """The same optimum, with each `group` of X's rows in its own unit, and with the rows of X and
    the constraints shuffled, and the latter scaled.
    """
    rng, n = np.random.default_rng(seed), problem.n
    units, place = np.repeat(10 ** rng.uniform(-1, 1, n // group), group), rng.permutation(n)
    change = sp.csr_array((1 / units, (place, np.arange(n))))
    A = sp.coo_array(problem.A.matrix)
    i, j = coordinates(problem.cone, A.col.astype(np.int64))
    order, scales = rng.permutation(problem.m), 10 ** rng.uniform(-5, 5, problem.m)
    scales *= rng.choice([-1, 1], problem.m)
    values = A.data / (units[i] * units[j]) * scales[A.row]
    rows = sp.csr_array((values, (A.row, place[i] * n + place[j])), shape=A.shape)
    changed = dataclasses.replace(problem, A=LinearMap(rows[order]), b=(scales * problem.b)[order])
    return with_cost(changed, change @ cost_of(problem) @ change.T)
