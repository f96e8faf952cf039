"""A semidefinite matrix with given entries on the cliques of a chordal pattern."""

from collections.abc import Sequence

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.cliques import Clique

_ROUNDING = 1e-14


def psd_completion(cliques: Sequence[Clique], blocks: Sequence[Array]) -> Array:
    """Each entry is taken from the first block that has it; the others maximise det(X + τI).

    Blocks from a solver are singular and differ a little where they overlap. τ is just enough to
    make them all definite, so that the least eigenvalue of X is no less than −τ.
    """
    order = np.concatenate([clique.own for clique in cliques])
    rank, X = np.argsort(order), np.zeros((len(order), len(order)), blocks[0].dtype)
    places = [rank[clique.vertices] for clique in cliques]
    deficit = 0.0
    for clique, place, block in zip(cliques, places, blocks, strict=True):
        count = len(clique.own)
        X[np.ix_(place[:count], place)] = block[:count]
        X[np.ix_(place, place[:count])] = block[:count].conj().T
        deficit = max(deficit, _deficit(X[np.ix_(place, place)]))
    for clique, place in zip(cliques, places, strict=True):
        first, shared = place[0], place[len(clique.own) :]
        own, overlap = slice(first, first + len(clique.own)), X[np.ix_(shared, shared)]
        shift = 1.1 * deficit + _ROUNDING * len(place) * np.abs(overlap.diagonal())
        known = X[shared, own]
        weights = np.linalg.solve(overlap + np.diag(np.where(shift > 0, shift, 1)), known)
        X[own, :first] = weights.conj().T @ X[shared, :first]
        X[own, shared] = known.conj().T
        X[:first, own] = X[own, :first].conj().T
    return X.take(rank, axis=0).take(rank, axis=1)


def _deficit(matrix: Array) -> float:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return max(-float(np.linalg.eigvalsh(matrix)[0]), 0.0)
    return 0.0
