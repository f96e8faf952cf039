"""The Schur matrix as GGᵀ, with Gᵢ = Rₓ·Aᵢ·Rₛ⁻¹ and a factorisation Gᵀ = QR.

Forming GGᵀ squares the condition number, which is too much for problems without an interior.
This is the slow way that does not. `basis` holds Qᵀ.
"""

import math

from bench_qsdp.kernels import call_blas, subroutine
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact.dense import (
    assign,
    clear,
    dot,
    symmetrise,
)
from bench_qsdp.kernels.machine import (
    GEMV,
    LEFT,
    LOWER,
    PLAIN,
    RIGHT,
    TRANSPOSED,
    TRMM,
    TRSM,
)
from bench_qsdp.kernels.types import (
    Array,
)

_DEPENDENT, _IGNORED = 1e-15, 1e100


@subroutine
def orthogonalise(
    R: Array, basis: Array, blocks: Array, entries: Array, values: Array, flat: Array, short: Array
) -> None:
    """By Gram-Schmidt, twice over. A dependent row gets a pivot that keeps it out of the step."""
    m, size, products = short.shape[1], flat.shape[1], short[at.IMAGE]
    clear(basis)
    clear(R)
    for k in range(blocks.shape[1] - 1):
        n, start = blocks[at.ORDER, k], blocks[at.START, k]
        Rx, Rs = flat[at.X_FACTOR, start:], flat[at.S_FACTOR, start:]
        for e in range(blocks[at.FIRST_ENTRY, k], blocks[at.FIRST_ENTRY, k + 1]):
            row = basis[entries[at.CONSTRAINT, e] * size :]
            row[entries[at.POSITION, e]] = values[e]
            if e + 1 == entries[at.PIECE_END, e]:
                G = row[start:]
                call_blas(TRMM, (RIGHT, LOWER, PLAIN, PLAIN, n, n, 1.0, Rx, n, G, n))
                call_blas(TRSM, (LEFT, LOWER, PLAIN, PLAIN, n, n, 1.0, Rs, n, G, n))
    for i in range(m):
        row = basis[i * size : (i + 1) * size]
        before = dot(row, row)
        for _ in range(2):
            call_blas(GEMV, (TRANSPOSED, size, i, 1.0, basis, size, row, 1, 0.0, products, 1))
            call_blas(GEMV, (PLAIN, size, i, -1.0, basis, size, products, 1, 1.0, row, 1))
            for j in range(i):
                R[j * m + i] += products[j]
        left = dot(row, row)
        R[i * m + i] = math.sqrt(left) if left > _DEPENDENT**2 * before else _IGNORED
        assign(row, 1 / R[i * m + i], row)


@subroutine
def combine(z: Array, basis: Array, blocks: Array, flat: Array) -> None:
    """PRODUCT = sym(Rₓᵀ·(Qz)·Rₛ⁻ᵀ), which A maps to Rᵀz."""
    size, out = flat.shape[1], flat[at.PRODUCT]
    call_blas(GEMV, (PLAIN, size, len(z), 1.0, basis, size, z, 1, 0.0, out, 1))
    for k in range(blocks.shape[1] - 1):
        n, start = blocks[at.ORDER, k], blocks[at.START, k]
        Rx, Rs, U = flat[at.X_FACTOR, start:], flat[at.S_FACTOR, start:], out[start:]
        call_blas(TRMM, (RIGHT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, Rx, n, U, n))
        call_blas(TRSM, (LEFT, LOWER, TRANSPOSED, PLAIN, n, n, 1.0, Rs, n, U, n))
        symmetrise(U, n)
