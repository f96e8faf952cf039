"""The chordal start: hold one frame in each component, and let the rest leave the manifold."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.solvers.own.oblique.staircase.groups import Groups

_JITTER = 1e-6  # keeps the frames from being singular
_FIRST_SHIFT = 1e-12  # of the typical diagonal entry


def convex_cost(groups: Groups, cost: sp.csr_array) -> sp.csr_array:
    """A matrix that is C up to a constant on the manifold, and semidefinite in the usual cases.

    Without free rows, C's diagonal blocks say nothing, so those of a Laplacian replace them.
    """
    return cost if len(groups.free) else _laplacian(groups)


def first_shift(groups: Groups, matrix: sp.csr_array) -> float:
    typical = np.abs(matrix.diagonal()) @ (groups.bound > 0) / groups.bound.sum()
    return _FIRST_SHIFT * (float(typical) or 1.0)


def chordal_start(
    groups: Groups, cost: sp.csr_array, width: int, rng: np.random.Generator
) -> Array:
    """The manifold's own Laplacian serves where it connects all that C does."""
    anchors, inner = groups.anchors, groups.graph[: groups.on_manifold, : groups.on_manifold]
    if connected_components(inner, directed=False)[0] == len(anchors):
        cost = _laplacian(groups)
    held = np.flatnonzero(np.isin(groups.label, anchors))
    held = held[np.argsort(groups.label[held], kind="stable")]
    place = np.arange(len(held)) - np.searchsorted(groups.label[held], groups.label[held])
    is_frame = groups.label[held] < len(groups.form.frames.rows)
    R, moving = np.zeros((len(groups.label), width)), np.ones(len(groups.label))
    R[held, np.where(is_frame, place, 0)] = (is_frame | (place == 0)) / np.sqrt(groups.bound[held])
    moving[held] = 0
    keep = sp.diags_array(moving)
    grounded = sp.csr_array(keep @ cost @ keep + sp.diags_array(1 - moving))
    factor = groups.definite(grounded, first_shift(groups, cost))[1]
    R -= factor.solve(keep @ (cost @ R))
    lengths = np.linalg.norm(R, axis=1, keepdims=True) + 1e-100
    return np.asarray(R + _JITTER * lengths * rng.standard_normal(R.shape))


def _laplacian(groups: Groups) -> sp.csr_array:
    """C between the manifold's groups, with each one's weighted degree on the diagonal."""
    entries, label = sp.coo_array(groups.form.cost.sparse), groups.label
    i, j, bound = entries.row, entries.col, groups.bound
    kept = (label[i] != label[j]) & (bound[i] > 0) & (bound[j] > 0)
    coupling = sp.coo_array((entries.data[kept], (i[kept], j[kept])), shape=entries.shape)
    scaled = coupling.copy()
    scaled.data = coupling.data**2 / (bound[coupling.row] * bound[coupling.col])
    degrees = groups.between(scaled).sqrt().sum(axis=1) / np.sqrt(groups.sizes)
    return sp.csr_array(coupling + sp.diags_array(np.where(bound > 0, degrees[label] * bound, 1.0)))
