"""A linear SDP taken apart: a manifold, slacks, null vectors of X, and the other constraints."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import ConicProblem, FactoredSolution
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.solvers.own.oblique.entries import Entries
from bench_qsdp.solvers.own.oblique.frames import Frames, frame_units
from bench_qsdp.solvers.own.oblique.spheres import Spheres

_MOST_NULL = 8
_RANK_ONE = 1e-13  # the relative error up to which a matrix is an outer product


@dataclass(frozen=True)
class NullVectors:
    """Constraints weight·⟨vvᵀ, X⟩ = 0, which say Rᵀv = 0. The unit vectors are the columns."""

    constraints: Array
    weights: Array
    vectors: Array


class Form:
    """The rows `kept` of the factor, over their `units`, are the variables. Each other row is a
    constraint's slack.
    """

    def __init__(self, problem: ConicProblem) -> None:
        self.problem, cost = problem, SparsePlusConstant.cost(problem)
        self.entries, self.slacks = _without_slacks(Entries.of(problem), cost)
        is_kept = np.ones(problem.n, dtype=bool)
        is_kept[self.slacks.row] = False
        self.kept, self.cost = np.flatnonzero(is_kept), cost
        self.n = len(self.kept)
        if self.n < problem.n:
            self._renumber(np.cumsum(is_kept) - 1)
        self.frames, self.units = Frames.find(self.entries, self.n), np.ones(self.n)
        units = None if cost.offset else frame_units(self.entries, self.n, self.frames)
        if units is not None:
            self._rescale(units)
        self.null = _null_vectors(self.entries, self.n, 0 if self.frames.rows.size else _MOST_NULL)
        self.entries = self.entries.without(self.null.constraints)
        rest = self.entries.without(self.frames.constraints)
        self.spheres = Spheres.find(rest, self.n, taken=self.frames.rows.ravel())
        self.rest = rest.without(self.spheres.constraints)

    @property
    def rows_on_manifold(self) -> int:
        return int(self.frames.rows.size + np.count_nonzero(self.spheres.weight))

    @property
    def least_width(self) -> int:
        return int(self.frames.rows.shape[1])

    @cached_property
    def free_rows(self) -> Array:
        """Those that no constraint touches."""
        untouched = np.bincount(self.entries.row, minlength=self.n) == 0
        return np.flatnonzero(untouched & ~self.null.vectors.any(axis=1))

    @property
    def is_fixed_diagonal(self) -> bool:
        """Whether each row has its own sphere, nothing else constrains it, and C is sparse."""
        further = len(self.rest.value) or len(self.null.weights) or self.cost.offset
        return len(self.spheres.constraints) == self.n and not further

    def retract(self, R: Array) -> Array:
        """Put R on the manifold, in place."""
        self.spheres.retract(R)
        self.frames.retract(R)
        return R

    def slack_values(self, residual: Array) -> Array:
        """The best ones, given ⟨Aₖ, X⟩ − bₖ without them."""
        return np.maximum(-residual[self.slacks.constraint] / self.slacks.value, 0)

    def solution(self, R: Array, y: Array, residual: Array) -> FactoredSolution:
        m, R = self.problem.m, R if (self.units == 1).all() else self.units[:, None] * R
        factor = R
        if self.n < self.problem.n:
            factor = np.zeros((self.problem.n, R.shape[1]))
            factor[self.kept] = R
            factor[self.slacks.row, 0] = np.sqrt(self.slack_values(residual))
        return FactoredSolution(
            factor, y[:m], y_ineq=None if self.problem.A_ineq is None else y[m:]
        )

    def _rescale(self, units: Array) -> None:
        """If that makes more frames."""
        value = self.entries.value * units[self.entries.row] * units[self.entries.column]
        entries, D = dataclasses.replace(self.entries, value=value), sp.diags_array(units)
        frames = Frames.find(entries, self.n)
        if len(frames.rows) > len(self.frames.rows):
            self.entries, self.frames, self.units = entries, frames, units
            self.cost = dataclasses.replace(
                self.cost, sparse=sp.csr_array(D @ self.cost.sparse @ D)
            )

    def _renumber(self, number: Array) -> None:
        entries, cost, kept = self.entries, self.cost, self.kept
        self.entries = dataclasses.replace(
            entries, row=number[entries.row], column=number[entries.column]
        )
        groups = np.bincount(np.repeat(np.arange(len(cost.groups)), cost.groups)[kept])
        self.cost = SparsePlusConstant(cost.sparse[kept][:, kept], cost.offset, groups[groups > 0])


def _without_slacks(entries: Entries, cost: SparsePlusConstant) -> tuple[Entries, Entries]:
    """The constraints with inequalities for slacks, and the slacks' entries.

    A slack is a diagonal entry of no cost, in one equality, in a row that is otherwise unused.
    A bound Xᵢᵢ ≤ u becomes an equality if raising Xᵢᵢ costs nothing and breaks nothing.
    """
    n, k, i = cost.sparse.shape[0], entries.constraint, entries.row
    diagonal, pattern = cost.diagonal(), sp.coo_array(cost.sparse)
    costly = np.bincount(pattern.row[pattern.row != pattern.col], minlength=n) > 0
    costly |= (diagonal != 0) | (np.repeat(cost.groups > 1, cost.groups) & bool(cost.offset))
    unused = ~costly & (np.bincount(i, minlength=n) == 1)
    raisable = (diagonal <= 0) & (np.bincount(i[entries.on_diagonal], minlength=n) == 1)
    is_slack = unused[i] & entries.on_diagonal & (entries.sense[k] == 0) & (entries.counts[k] > 1)
    candidates = np.flatnonzero(is_slack)
    is_slack[candidates[:-1][np.diff(k[candidates]) == 0]] = False  # one for each constraint
    sense = entries.sense.copy()
    sense[k[is_slack]] = -np.sign(entries.value[is_slack])
    alone = (entries.counts - entries.total(is_slack) == 1) & (
        entries.total(raisable[i] & ~is_slack) == 1
    )
    tight = entries.bounding & alone & (sense * entries.b < 0)
    # Any other slack of a bounding constraint stays, as a row on that constraint's sphere.
    stays = entries.bounding & ~tight & (entries.sense == 0)
    is_slack &= ~stays[k]
    sense[tight | stays] = 0
    return dataclasses.replace(entries.only(~is_slack), sense=sense), entries.only(is_slack)


def _null_vectors(entries: Entries, n: int, most: int) -> NullVectors:
    orders, ends = entries.total(entries.on_diagonal).astype(int), np.cumsum(entries.counts)
    square = (entries.counts == orders**2) & (orders > 0) & (entries.b == 0) & (entries.sense == 0)
    candidates = np.flatnonzero(square)
    constraints, weights, vectors = [], [], []
    for k in candidates[np.argsort(-orders[candidates], kind="stable")][:most]:
        span, shape = slice(ends[k] - entries.counts[k], ends[k]), (orders[k], orders[k])
        matrix, columns = entries.value[span].reshape(shape), entries.column[span].reshape(shape)
        unit, weight = matrix[0] / norm(matrix[0]), np.trace(matrix)
        error = norm(matrix - np.outer(weight * unit, unit))
        if np.all(columns == columns[0]) and error <= _RANK_ONE * abs(weight):
            constraints.append(k)
            weights.append(weight)
            vectors.append(np.bincount(columns[0], unit, n))
    return NullVectors(
        np.array(constraints, dtype=int), np.array(weights), np.reshape(vectors, (-1, n)).T
    )
