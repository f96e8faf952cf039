"""Bounds on the outer eigenvalues of symmetric matrices."""

import math

from bench_qsdp.kernels import call_blas, kernel, subroutine
from bench_qsdp.kernels.machine import (
    GEMV,
    LOWER,
    PLAIN,
    TRANSPOSED,
    TRSV,
)
from bench_qsdp.kernels.types import (
    Array,
    Floats,
    Floats2D,
    Floats3D,
    Out,
)

_BRACKET = 1.002


@kernel
def lanczos(
    matrix: Floats, L: Floats, basis: Out[Floats2D], diagonal: Out[Floats], lengths: Out[Floats],
    c: Out[Floats],
) -> int:  # fmt: skip
    n, spare = basis.shape[1], basis[-1]
    for step in range(len(diagonal)):
        vector = basis[step + 1]
        for i in range(n):
            spare[i] = basis[step, i]
        if len(L):
            call_blas(TRSV, (LOWER, TRANSPOSED, PLAIN, n, L, n, spare, 1))
        call_blas(GEMV, (TRANSPOSED, n, n, 1.0, matrix, n, spare, 1, 0.0, vector, 1))
        if len(L):
            call_blas(TRSV, (LOWER, PLAIN, PLAIN, n, L, n, vector, 1))
        diagonal[step] = squares = 0.0
        for _ in range(2):  # once is not enough near a multiple of the identity
            call_blas(GEMV, (TRANSPOSED, n, step + 1, 1.0, basis, n, vector, 1, 0.0, c, 1))
            call_blas(GEMV, (PLAIN, n, step + 1, -1.0, basis, n, c, 1, 1.0, vector, 1))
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
def bisect(stack: Floats3D, bound: float, work: Out[Floats2D]) -> float:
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
