"""Compiled loops over a sparse unit lower triangle L, given by columns with the diagonal first."""

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.machine.fortran import kernel

_BAND = 32  # rows that are mirrored together


@kernel
def invert(starts: Array, rows: Array, values: Array, pivots: Array, Z: Array) -> None:
    """Z = (LDLᵀ)⁻¹, from the last row up: row j right of the diagonal is −Σᵢ Lᵢⱼ·(row i)."""
    n = len(pivots)
    for stop in range(n, 0, -_BAND):
        first = max(stop - _BAND, 0)
        for j in range(stop - 1, first - 1, -1):
            target = Z[j, stop:]
            for c in range(n - stop):
                target[c] = 0.0
            for k in range(starts[j] + 1, starts[j + 1]):
                source, weight = Z[rows[k], stop:], values[k]
                for c in range(n - stop):
                    target[c] -= weight * source[c]
        for c in range(stop, n):
            for j in range(first, stop):
                Z[c, j] = Z[j, c]
        for j in range(stop - 1, first - 1, -1):
            target = Z[j, j + 1 : stop]
            for c in range(len(target)):
                target[c] = 0.0
            for k in range(starts[j] + 1, starts[j + 1]):
                source, weight = Z[rows[k], j + 1 : stop], values[k]
                for c in range(len(target)):
                    target[c] -= weight * source[c]
            for c in range(j + 1, stop):
                Z[c, j] = Z[j, c]
            Z[j, j] = 1 / pivots[j]
            for k in range(starts[j] + 1, starts[j + 1]):
                Z[j, j] -= values[k] * Z[j, rows[k]]


@kernel
def schur(starts: Array, i: Array, j: Array, value: Array, Z: Array, M: Array) -> None:
    """The lower triangle of ⟨Aₖ, ZAₗZ⟩, from one triangle of each A with its diagonal halved."""
    for k in range(len(M)):
        for other in range(k + 1):
            M[k, other] = 0.0
        for e in range(starts[k], starts[k + 1]):
            left, right = Z[i[e]], Z[j[e]]
            for other in range(k + 1):
                total = 0.0
                for f in range(starts[other], starts[other + 1]):
                    total += value[f] * (left[i[f]] * right[j[f]] + left[j[f]] * right[i[f]])
                M[k, other] += 2 * value[e] * total
