"""The Schur matrix Mᵢⱼ = ⟨Aᵢ, LEFT·Aⱼ·RIGHT⟩ and its Cholesky factor."""

from bench_qsdp.kernels import subroutine
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact.dense import cholesky, clear, multiply
from bench_qsdp.kernels.types import Array

_LEAST_SHIFT, _SHIFT_GROWTH, _MOST_SHIFT = 1e-15, 10.0, 1e-8
# In the time of one term of the sparse formula: the calls, and so many multiply-adds.
_CALLS, _LOOP_SPEED, _PRODUCT_SPEED = 40, 3, 16


@subroutine
def factorise(
    M: Array, m: int, blocks: Array, entries: Array, values: Array, flat: Array, state: Array
) -> bool:
    """With the least shift of the diagonal that works, which also covers dependent rows."""
    while state[at.SHIFT] <= _MOST_SHIFT:
        clear(M)
        for k in range(blocks.shape[1] - 1):
            n, start = blocks[at.ORDER, k], blocks[at.START, k]
            first, end = blocks[at.FIRST_ENTRY, k], blocks[at.FIRST_ENTRY, k + 1]
            while first < end:
                row = M[entries[at.CONSTRAINT, first] * m :]
                _add_piece(row, n, start, first, end, entries, values, flat)
                first = entries[at.PIECE_END, first]
        for i in range(m):
            pivot = M[i * m + i]
            M[i * m + i] = abs(pivot) * (1 + state[at.SHIFT]) if pivot != 0 else 1.0
        if cholesky(M, m):
            return True
        state[at.SHIFT] = _SHIFT_GROWTH * state[at.SHIFT] + _LEAST_SHIFT
    return False


@subroutine
def _add_piece(
    row: Array, n: int, start: int, first: int, end: int, entries: Array, values: Array,
    flat: Array,
) -> None:  # fmt: skip
    """Its products with itself and the block's later pieces, which belong to sparser rows."""
    left, right = flat[at.LEFT, start:], flat[at.RIGHT, start:]
    stop, later = entries[at.PIECE_END, first], values[first:end]
    rows, columns = entries[at.ROW, first:end], entries[at.COLUMN, first:end]
    count = stop - first
    dense = _CALLS + count * n / _LOOP_SPEED + (2 + min(count, n)) * n * n / _PRODUCT_SPEED
    if (count - 0.7) * len(later) < dense:
        constraints = entries[at.CONSTRAINT, first:end]
        for e in range(count):
            x, z, value = left[rows[e] * n :], right[columns[e] * n :], later[e]
            for f in range(len(later)):
                row[constraints[f]] += value * later[f] * x[rows[f]] * z[columns[f]]
        return
    # Only the piece's nonzero rows take part in the product.
    chosen, half, used = flat[at.WORK], flat[at.MORE_WORK], 0
    for e in range(count):
        if e == 0 or rows[e] != rows[e - 1]:
            x, copy, sums = left[rows[e] * n :], chosen[used * n :], half[used * n :]
            for j in range(n):
                copy[j], sums[j] = x[j], 0.0
            used += 1
        z, sums, value = right[columns[e] * n :], half[(used - 1) * n :], later[e]
        for j in range(n):
            sums[j] += value * z[j]
    multiply(chosen, half, used, n, flat[at.PRODUCT, start:])
    at.add_image(row, 1.0, flat[at.PRODUCT], entries, values, first, end)
