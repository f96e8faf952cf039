"""Lines of X that fixed entries make multiples of one another.

If Xᵢᵢ, Xⱼⱼ and Xᵢⱼ are fixed and their 2×2 matrix is singular, then Xv = 0 for v = eⱼ − r·eᵢ with
r = Xᵢⱼ/Xᵢᵢ. The problem has no interior until line j is replaced by r times line i. Its dual may
only be approached, by adding t·vvᵀ to S for a large t, which leaves about half the digits.
"""

import math

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.completion import dual_slack
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.rows import coordinates
from bench_qsdp.transforms.base import Homogeneous
from bench_qsdp.transforms.entries import Entries, sides
from bench_qsdp.transforms.placement import DROPPED, Placement, line_kinds

_SINGULAR = 2e-15
_MULTIPLES = (1e0, 1e2, 1e4)  # of S's norm
_ROUNDING = 2e-16
_NEGLIGIBLE_DEFICIT = 1e-10


class ProportionalRows(Homogeneous):
    """Each line is `ratio` times the line `root`. −A*`ray` is the sum of all the vvᵀ."""

    def __init__(self, original: ConicProblem, root: Array, ratio: Array, ray: Array) -> None:
        self.original, self._root, self._ratio, self._ray = original, root, ratio, ray
        cone, entries = original.cone, Entries.of(original)
        kinds = np.where(root == np.arange(cone.order), line_kinds(cone), DROPPED)
        self._placement = Placement(cone, kinds)
        position, weight = self._images(entries.position)
        self.problem = Entries(entries.row, position, weight * entries.value).problem(
            self._placement.cone, sides(original), original.m, original.constant
        )

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        assert point.y is not None and point.S is not None
        p = self.original
        position, weight = self._images(np.arange(p.cone.size))
        S = dual_slack(p, share * p.c, point.y, point.y_ineq, None)
        S += self._placement.scattered(point.S - np.bincount(position, weight * S))
        step = -p.A.adjoint(self._ray)
        t = self._multiple(S, step, max(-self.problem.cone.eigenvalues(point.S).min(), 0))
        X = weight * point.X[position]
        return ConicSolution(X, point.y + t * self._ray, S + t * step, y_ineq=point.y_ineq)

    def _multiple(self, S: Array, step: Array, own_deficit: float) -> float:
        """S + t·step is outside the cone by about σ²/t, and rounding adds a share of t."""
        t, size = 0.0, norm(S)
        for t in np.multiply(size, _MULTIPLES).tolist():
            deficit = -self.original.cone.eigenvalues(S + t * step).min() - own_deficit
            if not deficit > _NEGLIGIBLE_DEFICIT * size:
                return t
        return max(t, math.sqrt(deficit * t / (_ROUNDING * norm(step))))

    def _images(self, position: Array) -> tuple[Array, Array]:
        cone = self.original.cone
        (i, j), (block, row, column) = coordinates(cone, position), cone.locate(position)
        moved = cone.position(block, row + self._root[i] - i, column + self._root[j] - j)
        return self._placement.forward(moved), self._ratio[i] * self._ratio[j]


def proportional_rows(problem: ConicProblem) -> ProportionalRows | None:
    A, cone, n = problem.A.matrix, problem.cone, problem.n
    lengths, fixes = np.diff(A.indptr), problem.b != 0
    pairs = np.flatnonzero(fixes & (lengths == 2))
    at = A.indptr[pairs]
    position = A.indices[at].astype(np.int64)
    real = (cone.transposed(position) == A.indices[at + 1]) & (A.data[at] == A.data[at + 1])
    real &= A.data[at] != 0
    if not real.any():
        return None
    pairs, at, (i, j) = pairs[real], at[real], coordinates(cone, position[real])
    singles = np.flatnonzero(fixes & (lengths == 1))
    line, column = coordinates(cone, A.indices[A.indptr[singles]].astype(np.int64))
    scale = A.data[A.indptr[singles]]
    on_diagonal = (line == column) & (scale != 0)
    row_of, scale_of, diagonal = np.zeros(n, dtype=np.int64), np.ones(n), np.zeros(n)
    line, singles, scale = line[on_diagonal], singles[on_diagonal], scale[on_diagonal]
    row_of[line], scale_of[line], diagonal[line] = singles, scale, problem.b[singles] / scale
    entry = problem.b[pairs] / (2 * A.data[at])
    tied = (diagonal[i] > 0) & (
        np.abs(diagonal[i] * diagonal[j] - entry**2) <= _SINGULAR * entry**2
    )
    chosen = np.flatnonzero(tied & ~np.isin(i, j[tied]))
    chosen = chosen[np.unique(j[chosen], return_index=True)[1]]
    if not len(chosen):
        return None
    i, j, root, ratio, ray = i[chosen], j[chosen], np.arange(n), np.ones(n), np.zeros(problem.m)
    root[j], ratio[j] = i, entry[chosen] / diagonal[i]
    ray[pairs[chosen]] = ratio[j] / A.data[at[chosen]]
    np.add.at(ray, row_of[j], -1 / scale_of[j])
    np.add.at(ray, row_of[i], -(ratio[j] ** 2) / scale_of[i])
    return ProportionalRows(problem, root, ratio, ray)
