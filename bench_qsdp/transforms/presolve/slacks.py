"""One condition in three forms: a slack variable, an inequality, and a bound on an entry."""

import dataclasses

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.linalg.sparse.parallel import first_of_each
from bench_qsdp.model.blocks import Block
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.rows import coordinates
from bench_qsdp.model.squares import Squares, padded
from bench_qsdp.transforms.base import Homogeneous
from bench_qsdp.transforms.entries import Entries, multipliers, sides, with_multipliers
from bench_qsdp.transforms.placement import (
    DROPPED,
    HERMITIAN,
    NONNEGATIVE,
    Placement,
    index_in,
    line_kinds,
)


class Inequalities(Homogeneous):
    """aX + αs = β becomes ±aX ≥ ±β. The cost of s = (β − aX)/α moves to X."""

    def __init__(self, original: ConicProblem, entries: Entries, slacks: Entries) -> None:
        self.original, self._slacks = original, slacks
        cone, b, m = original.cone, sides(original), original.m
        kinds = line_kinds(cone)
        kinds[coordinates(cone, slacks.position)[0]] = DROPPED
        self._placement = placement = Placement(cone, kinds)
        cost = entries[entries.row == len(b)]
        cost = cost.at(index_in(slacks.position, cost.position))
        self._prices, self._signs = np.zeros(len(b) + 1), np.ones(len(b) + 1)
        self._prices[slacks.row[cost.position]] = cost.value / slacks.value[cost.position]
        self._signs[slacks.row] = -np.sign(slacks.value)
        later = np.arange(len(b) + 1) >= m
        later[slacks.row] = True
        order = np.argsort(later, kind="stable")
        self._rank = np.argsort(order)
        rest = entries.at(placement.forward(entries.position))
        priced = rest[self._prices[rest.row] != 0]
        moved = -self._prices[priced.row] * priced.value
        self.problem = Entries.joined(
            Entries(self._rank[rest.row], rest.position, self._signs[rest.row] * rest.value),
            Entries(np.full(len(moved), len(b)), priced.position, moved),
        ).problem(
            placement.cone,
            (self._signs[:-1] * b)[order[:-1]],
            m - len(slacks.row),
            original.constant + inner(self._prices[:-1], b),
        )

    def transformed(self, point: ConicSolution) -> ConicSolution:
        assert point.S is not None
        y = np.empty(len(self._rank) - 1)
        y[self._rank[:-1]] = self._signs[:-1] * (multipliers(point) - self._prices[:-1])
        return with_multipliers(
            self.problem, self._placement.gathered(point.X), y, self._placement.gathered(point.S)
        )

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        assert point.S is not None
        p, slacks = self.original, self._slacks
        X, S = map(self._placement.scattered, (point.X, point.S))
        X[slacks.position] = np.maximum((share * p.b - p.A(X))[slacks.row] / slacks.value, 0)
        y = multipliers(point)[self._rank[:-1]]
        S[slacks.position] = np.abs(slacks.value) * y[slacks.row]
        return with_multipliers(p, X, self._signs[:-1] * y + share * self._prices[:-1], S)


def as_inequalities(problem: ConicProblem, fewest: int = 1) -> Inequalities | None:
    """Without the nonnegative numbers that occur in one equality only, one for each equality."""
    cone, count = problem.cone, len(sides(problem))
    numbers = cone.diagonal[line_kinds(cone) == NONNEGATIVE]
    if len(numbers) < fewest:
        return None
    entries = Entries.of(problem)
    uses = entries.at(index_in(numbers, entries.position))
    uses = uses[uses.row < count]
    uses = uses[(np.bincount(uses.position)[uses.position] == 1) & (uses.row < problem.m)]
    uses = uses[np.unique(uses.row, return_index=True)[1]]
    if not fewest <= len(uses.row) < cone.order:
        return None
    uses = uses[np.argsort(uses.position)]
    return Inequalities(problem, entries, uses.at(numbers[uses.position]))


class Slacks(Homogeneous):
    """Each inequality is an equality with a slack variable, in a last block."""

    def __init__(self, original: ConicProblem) -> None:
        assert original.A_ineq is not None
        self.original, cone = original, original.cone
        lengths, each = original.A_ineq.row_norms, np.arange(original.A_ineq.count)
        self._lengths = np.where(lengths > 0, lengths, 1)
        slacks = Entries(original.m + each, cone.size + each, -self._lengths)
        blocks = (*cone.blocks, Block(len(each), psd=False)) if len(each) else cone.blocks
        b = sides(original)
        linear = Entries.joined(Entries.of(original), slacks).problem(
            Cone(blocks), b, len(b), original.constant
        )
        Q, bounds, size = original.Q, original.bounds, linear.cone.size
        assert Q is None or isinstance(Q, Squares)
        if bounds is not None:
            lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
            lower[: cone.size], upper[: cone.size] = bounds.lower, bounds.upper
            bounds = Bounds(lower, upper)
        self.problem = dataclasses.replace(linear, Q=Q and padded(Q, size), bounds=bounds)

    def transformed(self, point: ConicSolution) -> ConicSolution:
        p = self.original
        assert p.A_ineq is not None and point.y_ineq is not None and point.S is not None
        X = np.append(point.X, np.maximum(p.A_ineq(point.X) - p.b_ineq, 0) / self._lengths)
        S = np.append(point.S, self._lengths * point.y_ineq)
        Z = None if point.Z is None else np.pad(point.Z, (0, len(self._lengths)))
        return ConicSolution(X, multipliers(point), S, Z=Z)

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        assert point.y is not None and point.S is not None
        size = self.original.cone.size
        whole = with_multipliers(self.original, point.X[:size], point.y, point.S[:size])
        return whole if point.Z is None else dataclasses.replace(whole, Z=point.Z[:size])

    def restored_factor(self, point: FactoredSolution) -> FactoredSolution | None:
        if point.y is None:
            return None
        n, m = self.original.n, self.original.m
        return FactoredSolution(point.factor[:n], point.y[:m], y_ineq=point.y[m:])


def with_slacks(problem: ConicProblem) -> Slacks | None:
    return None if problem.A_ineq is None else Slacks(problem)


class Bounded(Homogeneous):
    """Inequalities that each have one entry, as bounds. `rows` lists those entries, folded."""

    def __init__(self, original: ConicProblem, rows: Entries) -> None:
        assert original.b_ineq is not None
        self.original, cone = original, original.cone
        level = original.b_ineq[rows.row] / np.abs(rows.value)
        tightest = np.argsort(-level, kind="stable")
        places, labels = np.unique(rows.position, return_inverse=True)
        self._sides, limits = [], []
        for sign in (1, -1):
            first = first_of_each(labels, tightest[sign * rows.value[tightest] > 0], len(places))
            first = first[first >= 0]
            limit, position = np.full(cone.size, -sign * np.inf), rows.position[first]
            limit[position] = limit[cone.mirror(position)] = sign * level[first]
            self._sides.append(rows[first])
            limits.append(limit)
        bounds = Bounds(*limits)
        self.problem = dataclasses.replace(original, A_ineq=None, b_ineq=None, bounds=bounds)

    def transformed(self, point: ConicSolution) -> ConicSolution:
        assert self.original.A_ineq is not None and point.y_ineq is not None
        return dataclasses.replace(point, y_ineq=None, Z=self.original.A_ineq.adjoint(point.y_ineq))

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        p = self.original
        assert point.Z is not None and p.A_ineq is not None
        y_ineq: Array = np.zeros(p.A_ineq.count)
        for rows in self._sides:
            copies = np.where(p.cone.mirror(rows.position) == rows.position, 1, 2)
            y_ineq[rows.row] = np.maximum(copies * point.Z[rows.position] / rows.value, 0)
        return dataclasses.replace(point, y_ineq=y_ineq, Z=None)


def as_bounds(problem: ConicProblem) -> Bounded | None:
    """Bounds in place of the inequalities, if all can be, and if they do not contradict."""
    A, cone = problem.A_ineq, problem.cone
    if A is None or problem.bounds is not None or problem.quadratic_constraints:
        return None
    if A.matrix.nnz > 2 * A.count:
        return None
    stored = A.matrix.tocoo()
    rows = Entries(stored.row, stored.col.astype(np.int64), stored.data)[stored.data != 0]
    rows = rows.folded(cone)
    i, j = coordinates(cone, rows.position)
    is_complex = (line_kinds(cone)[i] == HERMITIAN) & (i != j)
    if is_complex.any() or not np.array_equal(rows.row, np.arange(A.count)):
        return None
    bounded = Bounded(problem, rows)
    bounds = bounded.problem.bounds
    return bounded if bounds and np.all(bounds.lower <= bounds.upper) else None
