"""Proved lower bounds on least eigenvalues.

Any factor L and shift s give M = sI + LLᵀ + E, and so λ_min(M) ≥ s − ‖E‖. The proof rests on
multiplying L out, and not on the code that found it.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import (
    EPSILON,
    Ball,
    NoProofError,
    above,
    gamma,
    norm_above,
    product,
)
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.model.factored import SparsePlusConstant

if TYPE_CHECKING:  # it loads compiled code
    from bench_qsdp.verification.sparse_slack import ShiftedFactors

LARGEST_DENSE_ORDER = 5000
_ALWAYS_DENSE = 300
_SHARP_ORDERS = range(5, 1001)  # where a product with little rounding is worth its cost
_MOST_FILL, _MOST_FLOPS = 1e8, 5e10
_DENSE_SPEED = 0.02  # a dense product's time per operation, as a share of a sparse one's
_STRIP_ENTRIES = 1 << 18


def cone_margins(cone: Cone, x: Ball) -> Array:
    """For each irreducible cone, an s with x − s·identity inside it; infinity for a free number."""
    margins = []
    for run in cone.runs:
        part = x[run.span].reshaped(*run.shape)
        if run.kind is Kind.FREE:
            margins.append(np.full(run.shape, np.inf))
        elif run.kind is Kind.NONNEGATIVE:
            margins.append(part.lower)
        elif run.kind is Kind.SECOND_ORDER:
            tails = above(norm_above(np.abs(part.middle[:, 1:]) + part.radius[:, 1:], axis=1))
            margins.append((part[:, 0] - Ball(tails)).lower)
        else:
            margins.append(dense_margin(part, hermitian=run.kind is Kind.HERMITIAN))
    return join(np.atleast_1d(margin) for margin in margins)


def dense_margin(matrices: Ball, hermitian: bool = False) -> Array:
    """For the symmetric part of a matrix or of each in a stack, or for stored Hermitian ones."""
    given, both = matrices.middle, (-2, -1)
    M = symmetric_part(given)
    if hermitian:
        skew = (given - given.mT) / 2
        M = np.block([[M, -skew], [skew, M]])
    values, vectors = np.linalg.eigh(M)
    shift, order = values[..., 0], M.shape[-1]
    L = vectors * np.sqrt(values - shift[..., None])[..., None, :]
    if order in _SHARP_ORDERS:
        square = product(L, L.mT)
        gram, error = square.middle, norm_above(square.radius, both)
    else:
        gram, error = L @ L.mT, gamma(order) * norm_above(L, both) ** 2
    error += above(norm_above(M - shift[..., None, None] * np.eye(order) - gram, both))
    error += gamma(4) * (norm_above(given, both) + np.abs(shift))
    error += norm_above(np.broadcast_to(matrices.radius, given.shape), both)
    margin: Array = Ball(shift, above(error, 8)).lower
    return margin


def sparse_margin(M: SparsePlusConstant, sharp: bool = True) -> float:
    """For an exactly symmetric block. Without `sharp`, half of a positive eigenvalue will do."""
    order = M.sparse.shape[0]
    if not (sharp or M.offset) and (margin := gershgorin(M.sparse)) > M.sparse.diagonal().min() / 4:
        return margin
    if order > _ALWAYS_DENSE and M.offset <= 0:
        from bench_qsdp.verification.sparse_slack import ShiftedFactors, by_cholesky

        shifts = ShiftedFactors(M, _MOST_FILL)
        cheaper = 10 * _DENSE_SPEED * order**3 if order <= LARGEST_DENSE_ORDER else _MOST_FLOPS
        if shifts.elimination.flops <= cheaper / 10 or order > LARGEST_DENSE_ORDER:
            if shifts.elimination.flops > _MOST_FLOPS:
                raise NoProofError
            unshifted = None if sharp else shifts.definite(0.0)
            if unshifted is None:
                return _multiplied_out(shifts, by_cholesky(shifts).largest)
            return _multiplied_out(shifts, shifts.deficit_at_least(0.0, unshifted) / 2)
    if order > LARGEST_DENSE_ORDER:
        raise NoProofError
    return float(dense_margin(Ball(M.sparse.toarray()) + Ball(M.offset)))


def gershgorin(M: sp.csr_array) -> float:
    diagonal = M.diagonal()
    others = abs(M - sp.diags_array(diagonal)).sum(axis=1)
    return float(Ball(diagonal, above(others, np.diff(M.indptr))).lower.min())


def _multiplied_out(shifts: "ShiftedFactors", shift: float) -> float:
    factor = shifts.definite(shift)
    if factor is None:
        raise NoProofError
    M = sp.csr_array(shifts.matrix(shift)[factor.order][:, factor.order])
    L = sp.csr_array(factor.lower() @ sp.diags_array(np.sqrt(factor.pivots)))
    transposed, terms = sp.csr_array(L.T), np.diff(L.indptr)
    # E is symmetric, so its largest row sum bounds its norm.
    sums = gamma(terms) * (abs(L) @ abs(transposed).sum(axis=1)) + EPSILON * abs(M).sum(axis=1)
    cuts = np.unique(np.searchsorted(L.indptr, np.arange(0, L.nnz, _STRIP_ENTRIES)))
    for start, stop in zip(cuts, [*cuts[1:], len(terms)], strict=True):
        sums[start:stop] += abs(M[start:stop] - L[start:stop] @ transposed).sum(axis=1)
    error = above(sums.max(), 2 * len(terms))
    # The border's Schur complement magnifies an error in its corner by the offset's norm.
    error += (error + gamma(2)) * abs(shifts.S.offset) * shifts.n
    return float(Ball(-shift, above(error, 4)).lower)
