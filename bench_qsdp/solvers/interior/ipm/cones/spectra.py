"""The outer eigenvalues that limit a step, to the few digits that it needs."""

import math
from functools import cache

import numpy as np
from scipy.linalg import lapack

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.machine.fortran import (
    GEMV,
    LOWER,
    PLAIN,
    TRANSPOSED,
    TRSV,
    fortran,
    kernel,
    routines,
    subroutine,
)

LANCZOS_ORDER = 48  # from this order on, Lanczos steps cost less than bisection
_LANCZOS_STEPS = 18
_BRACKET = 1.002


def least_below(matrices: Array, bound: float) -> float:
    """Just below the least eigenvalue in a stack, or the negative `bound` if that is lower."""
    n = matrices.shape[-1]
    return float(_bisect(matrices.reshape(-1, n, n), float(bound), np.empty((n, n))))


def extremes(matrix: Array, L: Array | None = None) -> tuple[float, float]:
    """The outer Ritz values of L⁻¹·matrix·L⁻ᵀ, widened by part of their residuals.

    They are estimates: a step that turns out too long is cut.
    """
    basis = np.empty((_LANCZOS_STEPS + 2, len(matrix)))
    basis[0] = _unit_vector(len(matrix))
    diagonal, lengths, overlaps = np.empty((3, _LANCZOS_STEPS))
    factor = np.empty(0) if L is None else L.ravel(order="F")
    blas = routines(basis.dtype)
    steps = _lanczos(matrix.ravel(order="K"), factor, basis, diagonal, lengths, overlaps, blas)
    values, vectors, _ = lapack.dstev(diagonal[:steps], lengths[: max(steps - 1, 1)])
    margins = 0.2 * lengths[steps - 1] * np.abs(vectors[-1])
    return float(values[0] - margins[0]), float(values[-1] + margins[-1])


@cache
def _unit_vector(order: int) -> Array:
    vector = np.random.default_rng(0).standard_normal(order)
    return vector / norm(vector)


@kernel
def _lanczos(
    matrix: Array, L: Array, basis: Array, diagonal: Array, lengths: Array, c: Array, blas: Array
) -> int:
    n, spare = basis.shape[1], basis[-1]
    for step in range(len(diagonal)):
        vector = basis[step + 1]
        for i in range(n):
            spare[i] = basis[step, i]
        if len(L):
            fortran(blas[TRSV], (LOWER, TRANSPOSED, PLAIN, n, L, n, spare, 1))
        fortran(blas[GEMV], (TRANSPOSED, n, n, 1.0, matrix, n, spare, 1, 0.0, vector, 1))
        if len(L):
            fortran(blas[TRSV], (LOWER, PLAIN, PLAIN, n, L, n, vector, 1))
        diagonal[step] = squares = 0.0
        for _ in range(2):  # once is not enough near a multiple of the identity
            fortran(blas[GEMV], (TRANSPOSED, n, step + 1, 1.0, basis, n, vector, 1, 0.0, c, 1))
            fortran(blas[GEMV], (PLAIN, n, step + 1, -1.0, basis, n, c, 1, 1.0, vector, 1))
            diagonal[step] += c[step]
        for i in range(n):
            squares += vector[i] ** 2
        length = lengths[step] = math.sqrt(squares)
        if length <= 1e-4 * abs(diagonal[step]):
            return step + 1
        for i in range(n):
            vector[i] /= length
    return len(diagonal)


@kernel
def _bisect(stack: Array, bound: float, work: Array) -> float:
    """Most matrices pass one test against the bound that the earlier ones have left."""
    for k in range(len(stack)):
        high = low = bound
        while low > -1e100 and not _is_above(stack[k], low, work):
            high, low = low, low * min(4, 1.1 * (low / bound) ** 2)
        while low < _BRACKET * high:
            middle = (low + high) / 2
            low, high = (middle, high) if _is_above(stack[k], middle, work) else (low, middle)
        bound = low
    return bound


@subroutine
def _is_above(matrix: Array, value: float, U: Array) -> bool:
    """Whether all eigenvalues are, by Gaussian elimination."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            U[i, j] = matrix[i, j]
    for k in range(n):
        pivot = U[k, k] - value
        if not pivot > 0:
            return False
        inverse = 1 / pivot
        for i in range(k + 1, n):
            multiple, row, source = U[k, i] * inverse, U[i, i:], U[k, i:]
            for j in range(len(row)):
                row[j] -= multiple * source[j]
    return True
