"""The outer eigenvalues that limit a step, to the few digits that it needs."""

from functools import cache

import numpy as np
from scipy.linalg import lapack

from bench_qsdp.kernels.dense.extremes import bisect, lanczos
from bench_qsdp.linalg.arrays import Array, norm

LANCZOS_ORDER = 48  # from this order on, Lanczos steps cost less than bisection
_LANCZOS_STEPS = 18


def least_below(matrices: Array, bound: float) -> float:
    """Just below the least eigenvalue in a stack, or the negative `bound` if that is lower."""
    n = matrices.shape[-1]
    return float(bisect(matrices.reshape(-1, n, n), float(bound), np.empty((n, n))))


def extremes(matrix: Array, L: Array | None = None) -> tuple[float, float]:
    """The outer Ritz values of L⁻¹·matrix·L⁻ᵀ, widened by part of their residuals.

    They are estimates: a step that turns out too long is cut.
    """
    basis = np.empty((_LANCZOS_STEPS + 2, len(matrix)))
    basis[0] = _unit_vector(len(matrix))
    diagonal, lengths, overlaps = np.empty((3, _LANCZOS_STEPS))
    factor = np.empty(0) if L is None else L.ravel(order="F")
    steps = lanczos(matrix.ravel(order="K"), factor, basis, diagonal, lengths, overlaps)
    values, vectors, _ = lapack.dstev(diagonal[:steps], lengths[: max(steps - 1, 1)])
    margins = 0.2 * lengths[steps - 1] * np.abs(vectors[-1])
    return float(values[0] - margins[0]), float(values[-1] + margins[-1])


@cache
def _unit_vector(order: int) -> Array:
    vector = np.random.default_rng(0).standard_normal(order)
    return vector / norm(vector)
