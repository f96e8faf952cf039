"""Clustering of points by a doubly nonnegative matrix with unit row sums and a given trace."""

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import check_memory
from bench_qsdp.linalg.arrays import Array, inner, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard

BYTES_PER_ENTRY = 120  # of the matrix, while a problem is built


def kmeans_problem(points: Array, clusters: int) -> ConicProblem:
    """Peng and Wei (2007): min ⟨PPᵀ, I − Z⟩, a lower bound on the k-means cost of P's rows."""
    cone, A, b = _partitions(len(points), clusters)
    gram = symmetric_part(points @ points.T)
    return ConicProblem(cone, -gram, A, b, constant=float(gram.trace()), bounds=Bounds(lower=0.0))


def kernel_clustering_problem(points: Array, clusters: int) -> ConicProblem:
    """min ‖X − K‖² for the Gaussian kernel K whose width is the median distance of two points."""
    from scipy.spatial.distance import pdist, squareform

    cone, A, b = _partitions(len(points), clusters)
    distances = pdist(points)
    if not distances.any():
        raise InputError("all points are the same, so a kernel has no width")
    K = np.exp(-np.square(squareform(distances) / np.median(distances[distances > 0])) / 2).ravel()
    Q = Hadamard(np.full(cone.size, 2.0))
    return ConicProblem(cone, -2 * K, A, b, Q=Q, constant=inner(K, K), bounds=Bounds(lower=0.0))


def _partitions(n: int, clusters: int) -> tuple[Cone, LinearMap, Array]:
    """Ze = e and tr Z = clusters."""
    if clusters > n:
        raise InputError(f"{n:,} points cannot form {clusters:,} clusters")
    check_memory(BYTES_PER_ENTRY * n**2, f"clustering {n:,} points")
    cone = Cone.of(n)
    constraint = np.repeat(np.arange(n + 1), n)
    position = np.concatenate([np.arange(cone.size), cone.diagonal])
    value = np.where(position % (n + 1) == 0, 1, 0.5)
    A = LinearMap.from_entries(cone, n + 1, constraint, position, value)
    return cone, A, np.append(np.ones(n), clusters)
