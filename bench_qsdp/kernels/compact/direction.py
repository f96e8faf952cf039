"""Newton's equations for the HKM direction: AΔX = rₚ, A*Δy + ΔS = R_d, ΔX + sym(XΔS S⁻¹) = K."""

import math

from bench_qsdp.kernels import subroutine
from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact.dense import (
    add,
    assign,
    clear,
    divide,
    divide_transposed,
    dot,
    multiply,
    symmetrise,
)
from bench_qsdp.kernels.compact.orthogonal import combine
from bench_qsdp.kernels.types import (
    Array,
)


@subroutine
def sandwich(left: Array, middle: Array, blocks: Array, flat: Array) -> None:
    """PRODUCT = sym(left·middle·RIGHT), block by block."""
    half = flat[at.WORK]
    for k in range(blocks.shape[1] - 1):
        n, start = blocks[at.ORDER, k], blocks[at.START, k]
        right, out = flat[at.RIGHT, start:], flat[at.PRODUCT, start:]
        if n == 1:
            out[0] = left[start] * middle[start] * right[0]
            continue
        multiply(middle[start:], right, n, n, half)
        multiply(left[start:], half, n, n, out)
        symmetrise(out, n)


@subroutine
def restore_feasibility(
    M: Array, basis: Array, enough: float, most_steps: int, blocks: Array, entries: Array,
    values: Array, flat: Array, short: Array,
) -> bool:  # fmt: skip
    """From a direction that meets the other two equations, try to get ‖AΔX − rₚ‖ ≤ `enough`.

    These are conjugate gradients with the factor M as preconditioner. One step is exact but for
    rounding, and the later ones mend that, since they measure the misfit of ΔX itself. With an
    orthogonal `basis`, the steps are plain refinements.
    """
    misfit, solved = short[at.MISFIT], short[at.SOLVED]
    search, image, m = short[at.SEARCH], short[at.IMAGE], short.shape[1]
    assign(misfit, 1.0, short[at.PRIMAL_RESIDUAL])
    at.add_image(misfit, -1.0, flat[at.DX], entries, values, 0, len(values))
    clear(search)
    before = math.inf
    for _ in range(most_steps):
        assign(solved, 1.0, misfit)
        divide_transposed(M, m, solved)
        energy = dot(solved, solved)
        if len(basis):
            combine(solved, basis, blocks, flat)
        divide(M, m, solved)
        add(solved, energy / before, search)
        assign(search, 1.0, solved)
        clear(flat[at.ADJOINT])
        at.add_adjoint(flat[at.ADJOINT], 1.0, search, entries, values)
        if not len(basis):
            sandwich(flat[at.LEFT], flat[at.ADJOINT], blocks, flat)
        clear(image)
        at.add_image(image, 1.0, flat[at.PRODUCT], entries, values, 0, len(values))
        length = 1.0
        if not len(basis):
            length, before = energy / dot(search, image), energy
            if not 0 < length < math.inf:
                break
        add(short[at.DY], length, search)
        add(flat[at.DS], -length, flat[at.ADJOINT])
        add(flat[at.DX], length, flat[at.PRODUCT])
        add(misfit, -length, image)
        if dot(misfit, misfit) <= enough * enough:
            break
    return bool(dot(misfit, misfit) <= enough * enough)
