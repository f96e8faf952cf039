"""Operations on flat vectors and square matrices: loops for tiny orders, LAPACK for the others.

A Cholesky factor is the upper triangle R of RᵀR, row by row, which to LAPACK is the lower one.
"""

import math

from bench_qsdp.kernels import call_blas, subroutine
from bench_qsdp.kernels.machine import (
    AXPY,
    GEMM,
    LOWER,
    PLAIN,
    POTRF,
    POTRI,
    TRANSPOSED,
    TRSV,
)
from bench_qsdp.kernels.types import (
    Array,
)

TINY = 12  # up to this order, loops beat LAPACK


@subroutine
def dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@subroutine
def assign(out: Array, factor: float, x: Array) -> None:
    for i in range(len(out)):
        out[i] = factor * x[i]


@subroutine
def clear(out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0.0


@subroutine
def add(out: Array, factor: float, x: Array) -> None:
    call_blas(AXPY, (len(out), factor, x, 1, out, 1))


@subroutine
def symmetrise(A: Array, n: int) -> None:
    for i in range(n):
        for j in range(i):
            A[i * n + j] = A[j * n + i] = (A[i * n + j] + A[j * n + i]) / 2


@subroutine
def cholesky(R: Array, n: int) -> bool:
    """In place. False unless the matrix is positive definite."""
    if n > TINY:
        return bool(call_blas(POTRF, (LOWER, n, R, n)) == 0 and R[n * n - 1] > 0)
    for i in range(n):
        scale = 0.0
        for j in range(i, n):
            entry = R[i * n + j]
            for k in range(i):
                entry -= R[k * n + i] * R[k * n + j]
            if j == i:
                if not entry > 0:
                    return False
                scale = 1 / math.sqrt(entry)
            R[i * n + j] = entry * scale
    return True


@subroutine
def invert(R: Array, n: int, out: Array) -> None:
    """(RᵀR)⁻¹, with both triangles."""
    if n > TINY:
        assign(out[: n * n], 1.0, R)
        call_blas(POTRI, (LOWER, n, out, n))
        for i in range(n):
            for j in range(i):
                out[i * n + j] = out[j * n + i]
        return
    for i in range(n - 1, -1, -1):  # R times the inverse is R⁻ᵀ, which is lower triangular
        scale = 1 / R[i * n + i]
        for j in range(n - 1, i - 1, -1):
            entry = scale if j == i else 0.0
            for k in range(i + 1, n):
                entry -= R[i * n + k] * out[j * n + k]
            out[i * n + j] = out[j * n + i] = entry * scale


@subroutine
def divide(R: Array, n: int, x: Array) -> None:
    """x ← R⁻¹x."""
    call_blas(TRSV, (LOWER, TRANSPOSED, PLAIN, n, R, n, x, 1))


@subroutine
def divide_transposed(R: Array, n: int, x: Array) -> None:
    """x ← R⁻ᵀx."""
    call_blas(TRSV, (LOWER, PLAIN, PLAIN, n, R, n, x, 1))


@subroutine
def multiply(A: Array, B: Array, rows: int, n: int, out: Array) -> None:
    """AᵀB, where each has so many rows of length n."""
    call_blas(GEMM, (PLAIN, TRANSPOSED, n, n, rows, 1.0, B, n, A, n, 0.0, out, n))
