"""How far a point can move before it leaves the cone."""

import math

from bench_qsdp.kernels import call_blas, subroutine
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact.dense import (
    TINY,
    add,
    assign,
    cholesky,
    clear,
    divide,
    divide_transposed,
    dot,
)
from bench_qsdp.kernels.machine import (
    GEMV,
    PLAIN,
)
from bench_qsdp.kernels.types import (
    Array,
)

LANCZOS_ROWS = 5
_MOST_STEPS, _STEPS_PER_CHECK = 40, 5
_SETTLED, _PRECISION = 3e-3, 3e-4


@subroutine
def longest_step(
    point: Array, factor: Array, change: Array, limit: float, blocks: Array, work: Array,
    lanczos: Array,
) -> float:  # fmt: skip
    """Up to `limit`. It may be a little too long, so the caller has to check the new point."""
    for k in range(blocks.shape[1] - 1):
        n, start = blocks[at.ORDER, k], blocks[at.START, k]
        x, d = point[start:], change[start:]
        if n == 1:
            if blocks[at.KIND, k] != at.FREE and x[0] + limit * d[0] < 0:
                limit = -x[0] / d[0]
            continue
        if n <= TINY:  # few of many blocks are in the way
            for i in range(n * n):
                work[i] = x[i] + limit * d[i]
            if cholesky(work, n):
                continue
        limit = 1 / _fastest_fall(factor[start:], d, n, 1 / limit, lanczos)
    return limit


@subroutine
def _fastest_fall(R: Array, D: Array, n: int, least: float, lanczos: Array) -> float:
    """The largest eigenvalue of −R⁻ᵀDR⁻¹ by Lanczos's method, or `least` if that is larger."""
    v, w, u = lanczos[0, :n], lanczos[1, :n], lanczos[2, :n]
    diagonal, squares = lanczos[3], lanczos[4]
    for i in range(n):
        w[i] = (0.7548776662 * (i + 1) * (i + 2)) % 1.0 - 0.4  # no pattern that data would share
    clear(v)
    beta, squares[0], before = math.sqrt(dot(w, w)), 0.0, 0.0
    steps = min(n, _MOST_STEPS)
    for k in range(steps):
        for i in range(n):
            v[i], w[i] = w[i] / beta, -beta * v[i]
        assign(u, 1.0, v)
        divide(R, n, u)
        image = lanczos[2, n : 2 * n]
        call_blas(GEMV, (PLAIN, n, n, -1.0, D, n, u, 1, 0.0, image, 1))
        divide_transposed(R, n, image)
        add(w, 1.0, image)
        diagonal[k] = dot(v, w)
        add(w, -diagonal[k], v)
        squares[k + 1] = dot(w, w)
        beta = math.sqrt(squares[k + 1])
        ended = k + 1 == steps or not beta > 1e-8 * least
        if ended or (n > TINY and (k + 1) % _STEPS_PER_CHECK == 0):
            least = _largest_eigenvalue(diagonal[: k + 1], squares, least)
            if ended or least - before < _SETTLED * least:
                break
            before = least
    return least


@subroutine
def _largest_eigenvalue(diagonal: Array, squares: Array, low: float) -> float:
    """Of a tridiagonal matrix, by bisection from `low` up. `squares` are of its other entries."""
    high, trial = math.inf, low
    while high - low > _PRECISION * low and trial < 1e30:
        pivot = 1.0
        for i in range(len(diagonal)):
            pivot = trial - diagonal[i] - squares[i] / pivot
            if not pivot > 0:
                break
        if pivot > 0:
            high = trial
        else:
            low = trial
        trial = 2 * low if high == math.inf else (low + high) / 2
    return high
