"""Both bounds for a linear problem from a factored point, with no n×n array."""

import contextlib

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import Ball, NoProofError, above, gamma, norm_above
from bench_qsdp.certification.eigenvalues import gershgorin, sparse_margin
from bench_qsdp.certification.lower import LowerBounds
from bench_qsdp.certification.mixing import Judgement, least_mixture
from bench_qsdp.certification.upper import UpperBounds
from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, FactoredSolution
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.rows import coordinates, row_groups, row_spans
from bench_qsdp.model.structure import fit_to_identity

_GATHERED = 1 << 18
_RETREATS = (2, 10, 100, 1e4)


def factored_lower_bound(bounds: LowerBounds, point: FactoredSolution) -> float:
    y = bounds.multipliers(point.y, point.y_ineq)
    bound, margin = _dual_value(bounds, y)
    if margin >= 0:
        return float(bound.lower)
    with contextlib.suppress(NoProofError):
        return float((bound + Ball(margin).times(bounds.traces.fixed)).lower)
    return _after_retreat(bounds, y, -margin * inner(point.factor, point.factor))


def _after_retreat(bounds: LowerBounds, y: Array, deficit: float) -> float:
    """Where only a part of the trace is fixed, as in a pose graph, y moves until S is definite.

    It moves against the v whose A*v is nearest to I, at first by twice what S's `deficit` costs.
    """
    problem = bounds.problem
    if not problem.m:
        raise NoProofError
    v, _ = fit_to_identity(problem)
    if (trace := inner(problem.b, v)) > 0:
        for multiple in _RETREATS:
            moved = y - multiple * deficit / trace * np.pad(v, (0, len(y) - len(v)))
            bound, margin = _dual_value(bounds, moved, sharp=False)
            if margin >= 0:
                return float(bound.lower)
    raise NoProofError


def _dual_value(bounds: LowerBounds, y: Array, sharp: bool = True) -> tuple[Ball, float]:
    """With a lower bound on the least eigenvalue of S."""
    problem, A = bounds.problem, bounds.A
    cone, cost = problem.cone, _cost(problem)
    position = np.union1d(cost.position, A.support)
    pulled = Ball(y).mapped(A.compact_transposed)
    entries = _spread(Ball(cost.value), cost.position, position)
    entries -= _spread(pulled, A.support, position)
    sparse, error = _symmetric_matrix(cone, position, entries)
    S = SparsePlusConstant(sparse, cost.offset, row_groups(cone))
    scalars = np.repeat(S.groups == 1, S.groups)
    margins = [(Ball(sparse.diagonal()[scalars]) + Ball(cost.offset)).lower.min(initial=np.inf)]
    for block, span in zip(cone.blocks, row_spans(cone), strict=True):
        if block.psd and block.order > 1:
            margins.append(sparse_margin(S.block(span), sharp))
    margin = (Ball(np.min(margins)) - Ball(error)).lower
    return Ball(y).dot(bounds.b) + Ball.of(problem.constant), float(margin)


def factored_upper_bound(bounds: UpperBounds, R: Array, shift: float = 0.0) -> float:
    """Near RRᵀ + shift·I lies (1 − share)·RRᵀ + E, with E sparse and diagonally dominant."""
    problem, equations = bounds.problem, bounds.equations
    cone, cost = problem.cone, _cost(problem)
    maps = [problem.A, *filter(None, [problem.A_ineq])]
    position = np.unique(np.concatenate([cone.diagonal, cost.position, *(A.support for A in maps)]))
    mirror, gram = np.searchsorted(position, cone.mirror(position)), _entries(cone, R, position)
    identity, total = 1.0 * np.isin(position, cone.diagonal), _total(cone, R)

    def image(A: LinearMap, entries: Ball) -> Ball:
        return entries[np.searchsorted(position, A.support)].mapped(A.compact)

    def corrected(E: Array, rest: Array, b: Array | float) -> Array:
        change = equations.correction(image(problem.A, Ball(E + rest)).middle - b)
        E = E + _spread(Ball(change), equations.A.support, position).middle
        symmetric: Array = (E + E[mirror]) / 2
        return symmetric

    # The solution nearest to a multiple of I, as for theta and max-cut.
    nearest, free = (
        corrected(0 * identity, 0 * identity, problem.b),
        corrected(identity, 0 * identity, 0.0),
    )
    size = inner(nearest, identity) / max(norm(identity - free) ** 2, 1e-300)
    interior, start = nearest + size * free, corrected(shift * identity, gram.middle, problem.b)

    def judge(share: float) -> Judgement:
        low_rank = gram.times(1 - share)
        E = corrected(start + share * (interior - start), low_rank.middle, problem.b)
        X = low_rank + Ball(E)
        distance = equations.distance(image(problem.A, X) - Ball(problem.b))
        value = X[np.searchsorted(position, cost.position)].dot(cost.value)
        value += (total.times(1 - share) + Ball(E).dot(np.ones(len(E)))).times(cost.offset)
        slope = norm_above(cost.value) + abs(cost.offset) * cone.size**0.5
        value += Ball.of(problem.constant) + Ball(above(slope * distance, 5))
        margins = np.array([gershgorin(_matrix(cone, position, E)) - distance])
        if problem.A_ineq is not None:
            slacks = bounds.inequality_margins(image(problem.A_ineq, X), distance)
            margins = np.concatenate([margins, slacks])
        return float(value.upper), margins

    return least_mixture(judge)


def _cost(problem: ConicProblem) -> SparseCost:
    """Splitting an offset off a dense C would round."""
    if isinstance(problem.C, SparseCost):
        C = problem.C
        return SparseCost(C.size, C.position, np.asarray(C.value, dtype=float), float(C.offset))
    cost = problem.sparse_cost
    if cost.offset and problem.c[cost.position].any():
        position = np.flatnonzero(problem.c)
        return SparseCost(cost.size, position, problem.c[position])
    return cost


def _spread(values: Ball, own: Array, position: Array) -> Ball:
    middle, radius = np.zeros((2, len(position)))
    index = np.searchsorted(position, own)
    middle[index], radius[index] = values.middle, values.radius
    return Ball(middle, radius)


def _matrix(cone: Cone, position: Array, values: Array) -> sp.csr_array:
    return sp.csr_array((values, coordinates(cone, position)), shape=(cone.order, cone.order))


def _symmetric_matrix(cone: Cone, position: Array, entries: Ball) -> tuple[sp.csr_array, float]:
    """The symmetric part, and a bound on the spectral norm of its error."""
    if not np.isfinite(entries.radius).all():
        raise NoProofError
    middle = _matrix(cone, position, entries.middle)
    radius = _matrix(cone, position, entries.radius + gamma(1) * np.abs(entries.middle))
    error = max(radius.sum(axis=0).max(), radius.sum(axis=1).max())
    return sp.csr_array((middle + middle.T) / 2), float(above(error, cone.order + 2))


def _entries(cone: Cone, R: Array, position: Array) -> Ball:
    rows, columns = coordinates(cone, position)
    middle, step = np.empty(len(position)), _GATHERED // max(R.shape[1], 1) + 1
    for span in (slice(start, start + step) for start in range(0, len(position), step)):
        middle[span] = np.einsum("ij,ij->i", R[rows[span]], R[columns[span]])
    lengths = norm_above(R, axis=1)
    return Ball(middle, above(gamma(R.shape[1]) * lengths[rows] * lengths[columns], 2))


def _total(cone: Cone, R: Array) -> Ball:
    """The sum of all entries of RRᵀ within the blocks."""
    groups = row_groups(cone)
    starts = np.cumsum(groups) - groups
    sums, sizes = np.add.reduceat(R, starts), np.add.reduceat(np.abs(R), starts)
    radius = gamma(2 * cone.order + sums.size) * norm_above(sizes) ** 2
    return Ball(inner(sums, sums), above(radius, cone.order))
