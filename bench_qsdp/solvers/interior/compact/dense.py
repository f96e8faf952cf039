"""Operations on flat vectors and square matrices: loops for tiny orders, LAPACK for the others.

A Cholesky factor is the upper triangle R of RᵀR, row by row, which to LAPACK is the lower one.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import get_cython_function_address

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.machine.fortran import LOWER, PLAIN, TRANSPOSED, fortran

# For kernels that only other kernels call. With no entry from Python, they compile much faster.
internal: Any = numba.njit(  # type: ignore[call-overload]
    cache=True,
    error_model="numpy",
    fastmath={"contract", "reassoc", "nsz"},
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)

_NAMES = {
    "blas": ("dgemm", "dgemv", "dtrmm", "dtrsm", "dtrsv", "daxpy"),
    "lapack": ("dpotrf", "dpotri"),
}
GEMM, GEMV, TRMM, TRSM, TRSV, AXPY, POTRF, POTRI, _INFO = range(9)
LEFT = LOWER  # the same letter
TINY = 12  # up to this order, loops beat LAPACK
_ADDRESSES = np.array(
    [
        get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        for library, names in _NAMES.items()
        for name in names
    ]
    + [0]
)


def library() -> Array:
    """The routines' addresses, and room for LAPACK's error code, which is a run's own."""
    return _ADDRESSES.copy()


@internal
def dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@internal
def assign(out: Array, factor: float, x: Array) -> None:
    for i in range(len(out)):
        out[i] = factor * x[i]


@internal
def clear(out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0.0


@internal
def add(out: Array, factor: float, x: Array, lib: Array) -> None:
    fortran(lib[AXPY], (len(out), factor, x, 1, out, 1))


@internal
def symmetrise(A: Array, n: int) -> None:
    for i in range(n):
        for j in range(i):
            A[i * n + j] = A[j * n + i] = (A[i * n + j] + A[j * n + i]) / 2


@internal
def cholesky(R: Array, n: int, lib: Array) -> bool:
    """In place. False unless the matrix is positive definite."""
    if n > TINY:
        lib[_INFO] = 0
        fortran(lib[POTRF], (LOWER, n, R, n, lib[_INFO:]))
        return bool(lib[_INFO] == 0 and R[n * n - 1] > 0)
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


@internal
def invert(R: Array, n: int, out: Array, lib: Array) -> None:
    """(RᵀR)⁻¹, with both triangles."""
    if n > TINY:
        assign(out[: n * n], 1.0, R)
        fortran(lib[POTRI], (LOWER, n, out, n, lib[_INFO:]))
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


@internal
def divide(R: Array, n: int, x: Array, lib: Array) -> None:
    """x ← R⁻¹x."""
    fortran(lib[TRSV], (LOWER, TRANSPOSED, PLAIN, n, R, n, x, 1))


@internal
def divide_transposed(R: Array, n: int, x: Array, lib: Array) -> None:
    """x ← R⁻ᵀx."""
    fortran(lib[TRSV], (LOWER, PLAIN, PLAIN, n, R, n, x, 1))


@internal
def multiply(A: Array, B: Array, rows: int, n: int, out: Array, lib: Array) -> None:
    """AᵀB, where each has so many rows of length n."""
    fortran(lib[GEMM], (PLAIN, TRANSPOSED, n, n, rows, 1.0, B, n, A, n, 0.0, out, n))
