"""Shares of the Schur matrix, Mₖₗ = Re⟨Aₗ, UAₖV⟩, for the pieces of one block.

A term abᴴ + baᴴ of Aₖ gives pqᴴ + qpᴴ with p = Ua and q = Vb. Many terms or constraints are
treated side by side, in batches, so that the innermost loops run on vector registers.
"""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from bench_qsdp.kernels import call_blas, kernel, subroutine, sum_rank_two
from bench_qsdp.kernels.machine import ADJOINT, GEMM, PLAIN, ROW_BYTES, SIMD_BYTES, aligned_zeros
from bench_qsdp.kernels.schur.terms import Entries, Terms
from bench_qsdp.kernels.sparse.panels import Panels, column_offset, place
from bench_qsdp.kernels.types import Array, Flags, Ints, Ints2D, Numbers, Out

BATCH = 64  # for heavy pieces, and the most for light ones
_GROUP = 8  # images that are packed together
_CANCELLED = 1e-6
# The images are in single, double or complex precision, and the Schur matrix in single or double.
_VARIANTS = {"number": "fdDD", "coefficient": "ddDD", "result": "fdfd"}
_Results: TypeAlias = Annotated[Array, "result", 1]


class Plan(NamedTuple):
    """Block b has the pieces `members[cuts[b, 0]:cuts[b, 2]]`, the heavy ones from `cuts[b, 1]` on.

    `shared` marks the blocks whose entries recur so often that heavy pieces go in batches.
    """

    orders: Ints
    offsets: Ints
    cuts: Ints2D
    shared: Flags
    members: Ints
    constraint: Ints  # of each piece
    is_exact: Flags  # whether a piece's terms add up to its entries, and not to a proxy


class Workspace(NamedTuple):
    packed: Numbers
    p: Numbers
    q: Numbers
    product: Numbers
    images: Numbers
    sums: Numbers
    marks: Ints2D

    @classmethod
    def of(cls, plan: Plan, terms: Terms, dtype: np.dtype) -> "Workspace":
        n = int(plan.orders.max())
        heavy = int(plan.orders[plan.cuts[:, 1] < plan.cuts[:, 2]].max(initial=0))
        vectors = max(heavy * int(np.diff(terms.start).max(initial=0)), _GROUP * n)
        images = BATCH * int(plan.orders[plan.shared].max(initial=0)) ** 2
        sizes = (n * ROW_BYTES // dtype.itemsize, vectors, vectors, heavy**2, images, BATCH)
        packed, p, q, product, shared, sums = (aligned_zeros(size, dtype) for size in sizes)
        return cls(packed, p, q, product, shared, sums, np.zeros((4, BATCH + 1), np.int64))


@kernel(**_VARIANTS)
def add_light(
    plan: Plan, e: Entries, terms: Terms, U: Numbers, V: Numbers, p: Panels, M: Out[_Results],
    w: Out[Workspace],
) -> None:  # fmt: skip
    """Each term against each entry of the same and the earlier light pieces."""
    slots, ends, places = w.marks[0], w.marks[1], w.marks[2]
    batch, stride = SIMD_BYTES // U.itemsize, ROW_BYTES // U.itemsize
    for b in range(len(plan.orders)):
        n, u, v = plan.orders[b], U[plan.offsets[b] :], V[plan.offsets[b] :]
        slot, done = plan.cuts[b, 0], 0
        while slot < plan.cuts[b, 1]:
            width = count = 0
            while width < batch and slot < plan.cuts[b, 1]:
                piece = plan.members[slot]
                t, at = terms.start[piece] + done, width % _GROUP * n
                _images(terms, t, u, v, n, w.p[at:], w.q[at:])
                count += width == 0 or done == 0
                width, done = width + 1, done + 1
                slots[count - 1], ends[count] = slot, width
                if t + 1 == terms.start[piece + 1]:
                    slot, done = slot + 1, 0
                if width % _GROUP == 0 or slot == plan.cuts[b, 1]:
                    group = w.packed[(width - 1) // _GROUP * _GROUP :]
                    _transpose(w.p, group, n, stride)
                    _transpose(w.q, group[batch:], n, stride)
            panel = -1
            for earlier in range(plan.cuts[b, 0], slots[count - 1] + 1):
                piece, low = plan.members[earlier], max(earlier - slots[0], 0)
                own = slice(e.start[piece], e.start[piece + 1])
                sum_rank_two(e.row[own], e.column[own], e.value[own], w.packed, w.sums)
                k = plan.constraint[piece]
                if p.owner[k] != panel:
                    panel = p.owner[k]
                    for g in range(low, count):
                        places[g] = place(p, panel, plan.constraint[plan.members[slots[g]]])
                column = M[column_offset(p, k) :]
                for g in range(np.uint64(low), np.uint64(count)):
                    item, end = np.uint64(ends[g]), np.uint64(ends[g + np.uint64(1)])
                    total = w.sums[item].real
                    while item + np.uint64(1) < end:
                        item += np.uint64(1)
                        total += w.sums[item].real
                    column[np.uint64(places[g])] += total


@subroutine
def _transpose(images: Array, packed: Array, n: int, stride: int) -> None:
    for i in range(n):
        for t in range(_GROUP):
            packed[np.uint64(i * stride + t)] = images[np.uint64(t * n + i)]


@kernel(**_VARIANTS)
def add_heavy(
    plan: Plan, e: Entries, terms: Terms, U: Numbers, V: Numbers, p: Panels, M: Out[_Results],
    w: Out[Workspace],
) -> None:  # fmt: skip
    """UAₖV as one matrix product, against the entries of all light and the earlier heavy pieces."""
    one, F, cancelled = U.dtype.type(1), w.product, w.marks[3]
    for b in range(len(plan.orders)):
        n, u, v = plan.orders[b], U[plan.offsets[b] :], V[plan.offsets[b] :]
        step = BATCH if plan.shared[b] else 1
        for first in range(plan.cuts[b, 1], plan.cuts[b, 2], step):
            width = min(step, plan.cuts[b, 2] - first)
            for item in range(width):
                piece = plan.members[first + item]
                count = terms.start[piece + 1] - terms.start[piece]
                for t in range(count):
                    _images(terms, terms.start[piece] + t, u, v, n, w.p[t * n :], w.q[t * n :])
                shapes = (PLAIN, ADJOINT, n, n, count)
                call_blas(GEMM, shapes + (one, w.p, n, w.q, n, one - one, F, n))  # noqa: RUF005
                own, size = _against_product(e, piece, F, n)
                cancelled[item] = plan.is_exact[piece] and own < _CANCELLED * size
                if cancelled[item]:
                    k = plan.constraint[piece]
                    _add(p, M, k, k, _against_itself(terms, piece, w.p, w.q, n))
                for i in range(n if step > 1 else 0):
                    for j in range(i, n):
                        w.images[(i * n + j) * BATCH + item] = F[i + j * n] + np.conj(F[j + i * n])
            for other in range(plan.cuts[b, 0], first + width):
                piece, sums = plan.members[other], w.sums[:width]
                for item in range(width):
                    sums[item] = 0 if step > 1 else _against_product(e, piece, F, n)[0]
                for k in range(e.start[piece], e.start[piece + 1] if step > 1 else 0):
                    image, value = w.images[(e.row[k] * n + e.column[k]) * BATCH :], e.value[k]
                    for item in range(width):
                        sums[item] += value * image[item]
                for item in range(max(other - first, 0), width):
                    if not (cancelled[item] and other == first + item):
                        k = plan.constraint[plan.members[first + item]]
                        _add(p, M, k, plan.constraint[piece], sums[item].real)


@subroutine
def _images(terms: Terms, t: int, U: Array, V: Array, n: int, p: Array, q: Array) -> None:
    for side in range(2):
        out, W = (q, V) if side else (p, U)
        for i in range(n):
            out[i] = 0
        for k in range(terms.spans[t, 2 * side], terms.spans[t, 2 * side + 1]):
            line = W[terms.at[k] * n :]
            value = U.dtype.type(terms.value[k] * (terms.scale[t] if side else 1.0))
            for i in range(n):
                out[i] += value * np.conj(line[i])


@subroutine
def _against_product(e: Entries, piece: int, F: Array, n: int) -> tuple[float, float]:
    """⟨A, F + Fᴴ⟩, and the sum of the sizes of its terms."""
    total = size = 0.0
    for k in range(np.uint64(e.start[piece]), np.uint64(e.start[piece + 1])):
        i, j = e.row[k], e.column[k]
        term = (e.value[k] * (F[np.uint64(i + j * n)] + np.conj(F[np.uint64(j + i * n)]))).real
        total += term
        size += abs(term)
    return total, size


@subroutine
def _against_itself(terms: Terms, piece: int, p: Array, q: Array, n: int) -> float:
    """From the terms alone, an Aₖ like eeᵀ near the null space of U loses half as many digits."""
    total, first, last = 0.0, terms.start[piece], terms.start[piece + 1]
    for t in range(last - first):
        for other in range(first, last):
            ap = aq = bp = bq = 0.0 * p[0]
            for k in range(terms.spans[other, 0], terms.spans[other, 1]):
                ap += np.conj(terms.value[k]) * p[t * n + terms.at[k]]
                aq += np.conj(terms.value[k]) * q[t * n + terms.at[k]]
            for k in range(terms.spans[other, 2], terms.spans[other, 3]):
                bp += np.conj(terms.value[k]) * p[t * n + terms.at[k]]
                bq += np.conj(terms.value[k]) * q[t * n + terms.at[k]]
            total += 2 * terms.scale[other] * (ap * np.conj(bq) + bp * np.conj(aq)).real
    return total


@subroutine
def _add(p: Panels, M: Array, i: int, j: int, value: float) -> None:
    i, j = max(i, j), min(i, j)
    M[column_offset(p, j) + place(p, p.owner[j], i)] += value
