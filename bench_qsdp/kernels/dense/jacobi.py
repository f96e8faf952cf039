"""Singular vectors of many small matrices at once, by one-sided Jacobi rotations.

LAPACK spends most of its time on overhead at these orders. Here the matrices lie side by side in
the last axis, so that every rotation runs on vector registers.
"""

import math

import numpy as np

from bench_qsdp.kernels import kernel, subroutine
from bench_qsdp.kernels.types import (
    Array,
    Floats2D,
    Floats3D,
    Out,
)

_BATCH, _LEAST_COUNT, _LARGEST_ORDER = 64, 24, 20
_MOST_SWEEPS = 30


def suits_rotations(stack: Array) -> bool:
    many = stack.ndim == 3 and len(stack) >= _LEAST_COUNT
    return many and stack.shape[-1] <= _LARGEST_ORDER and stack.dtype == np.float64


def singular_pairs(stack: Array, cosine: float) -> tuple[Array, Array]:
    """σ and the right singular vectors, in columns, of regular matrices.

    Rotations end after a sweep that met no larger cosine. About its square is then left.
    """
    n = stack.shape[-1]
    values, vectors = np.empty(stack.shape[:2]), np.empty(stack.shape)
    work = np.empty((n, n, _BATCH)), np.empty((n, _BATCH)), np.empty((3, _BATCH))
    _decompose(stack, cosine, values, vectors, *work)
    return values, vectors


@kernel
def _decompose(
    stack: Floats3D, cosine: float, values: Out[Floats2D], out: Out[Floats3D], B: Out[Floats3D],
    squares: Out[Floats2D], work: Out[Floats2D],
) -> None:  # fmt: skip
    n = len(B)
    for first in range(0, len(stack), _BATCH):
        count = min(_BATCH, len(stack) - first)
        width = (count + 15) // 16 * 16
        for k in range(width):
            for i in range(n):
                for j in range(n):
                    B[i, j, k] = stack[first + min(k, count - 1), i, j]
        unsettled = 1
        for _ in range(_MOST_SWEEPS):
            for i in range(n):
                _products(B[i], B[i], squares[i], width)
            if not unsettled:
                break
            unsettled = 0
            for i in range(n):
                for j in range(i + 1, n):
                    unsettled += _rotate(B[i], B[j], squares[i], squares[j], cosine, work, width)
        for k in range(count):
            for i in range(n):
                values[first + k, i] = math.sqrt(squares[i, k])
                inverse = 1 / values[first + k, i]
                for j in range(n):
                    out[first + k, j, i] = B[i, j, k] * inverse


@subroutine
def _products(u: Array, v: Array, out: Array, width: int) -> None:
    for k in range(width):
        out[k] = 0
    for i in range(len(u)):
        for k in range(width):
            out[k] += u[i, k] * v[i, k]


@subroutine
def _rotate(
    u: Array, v: Array, uu: Array, vv: Array, cosine: float, work: Array, width: int
) -> int:
    """Make each pair of rows orthogonal, and count those that were far from it."""
    uv, c, s, far = work[0], work[1], work[2], 0
    _products(u, v, uv, width)
    for k in range(width):
        far += uv[k] * uv[k] > cosine * cosine * uu[k] * vv[k]
        half = (vv[k] - uu[k]) / 2
        tangent = uv[k] / (half + math.copysign(math.sqrt(half**2 + uv[k] ** 2) + 1e-300, half))
        c[k] = 1 / math.sqrt(1 + tangent * tangent)
        s[k] = c[k] * tangent
    for k in range(width):
        uu[k] -= uv[k] * s[k] / c[k]
        vv[k] += uv[k] * s[k] / c[k]
    for i in range(len(u)):
        x, y = u[i], v[i]
        for k in range(width):
            x[k], y[k] = c[k] * x[k] - s[k] * y[k], s[k] * x[k] + c[k] * y[k]
    return far
