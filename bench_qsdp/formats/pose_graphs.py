"""Pose graphs, and their relaxation by Rosen, Carlone, Bandeira and Leonard."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost


@dataclass(frozen=True)
class PoseGraph:
    """Poses 0, …, count − 1. An edge (i, j) measures Rⱼ ≈ RᵢR̃ with the weight κ, and
    tⱼ ≈ tᵢ + Rᵢt̃ with the weight τ.
    """

    count: int
    edges: Array
    rotations: Array
    translations: Array
    kappa: Array
    tau: Array

    def components(self, kept: Array | slice = slice(None)) -> Array:
        """A label for each pose, shared by those that the kept edges connect."""
        i, j = self.edges[kept].T
        graph = sp.csr_array((np.ones(len(i)), (i, j)), shape=(self.count, self.count))
        labels: Array = connected_components(graph, directed=False)[1]
        return labels


def pose_graph_problem(graph: PoseGraph) -> ConicProblem:
    """min ⟨M, Z⟩ with an identity block for each rotation. Z stands for YᵀY, where
    Y = [R₀ t₀ R₁ t₁ …], and ⟨M, YᵀY⟩ = Σ κ‖Rⱼ − RᵢR̃‖² + τ‖tⱼ − tᵢ − Rᵢt̃‖².
    """
    d = graph.translations.shape[1]
    cone, M = Cone.of((d + 1) * graph.count), sp.coo_array(sp.triu(_data_matrix(graph)))
    position = cone.position(0, M.row.astype(np.int64), M.col.astype(np.int64))
    rows, columns = np.triu_indices(d)
    first = (d + 1) * np.arange(graph.count)[:, None]
    A = LinearMap.selection(cone, cone.position(0, first + rows, first + columns).ravel())
    b = np.tile(rows == columns, graph.count).astype(float)
    return ConicProblem(cone, SparseCost.from_entries(cone, position, M.data), A, b)


def planar_rotations(angles: Array) -> Array:
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.stack([cosines, -sines, sines, cosines], axis=1).reshape(-1, 2, 2)


def _data_matrix(graph: PoseGraph) -> sp.csr_array:
    """M = BᵀWB, where B has the d + 1 residuals of each edge as rows."""
    (count, d), (i, j) = graph.translations.shape, graph.edges.T
    blocks = np.zeros((count, 2, d + 1, d + 1))
    blocks[:, 0, :d, :d], blocks[:, 0, d, :d] = -graph.rotations.mT, -graph.translations
    blocks[:, 0, d, d], blocks[:, 1] = -1, np.eye(d + 1)
    parts = (blocks.reshape(-1, d + 1, d + 1), graph.edges.ravel(), 2 * np.arange(count + 1))
    B = sp.csr_array(sp.bsr_array(parts, shape=((d + 1) * count, (d + 1) * graph.count)))
    weights = np.column_stack([*[graph.kappa] * d, graph.tau]).ravel()
    # Moving a whole component is free, so M would be singular, and indefinite once rounded. A
    # term in ‖t‖² for its first pose leaves the optimum as it is.
    anchors = np.unique(graph.components(graph.tau > 0), return_index=True)[1]
    degrees = np.bincount(i, graph.tau, graph.count) + np.bincount(j, graph.tau, graph.count)
    anchoring = np.zeros((graph.count, d + 1))
    anchoring[anchors, d] = np.where(degrees > 0, degrees, 1.0)[anchors]
    return sp.csr_array(B.T @ sp.diags_array(weights) @ B + sp.diags_array(anchoring.ravel()))
