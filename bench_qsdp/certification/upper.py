"""An upper bound from a point so far inside that an exactly feasible one must lie beside it."""

from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import Ball, NoProofError, above, gamma, require_moderate
from bench_qsdp.certification.dependence import opposed_rows
from bench_qsdp.certification.eigenvalues import cone_margins
from bench_qsdp.certification.equations import Equations
from bench_qsdp.certification.mixing import Judgement, least_mixture
from bench_qsdp.certification.quadratics import tangents
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.structure import strictly_feasible_point

_SEARCH_CUBES = 2 * 10**9  # the steps of a search for an inner point, times n³


class UpperBounds:
    def __init__(self, problem: ConicProblem) -> None:
        """Equal bounds, and inequalities that oppose each other exactly, join the equalities."""
        self.problem, self.paired = problem, np.zeros(0, dtype=bool)
        parts = [(problem.A.matrix, problem.b)]
        if problem.A_ineq is not None and problem.b_ineq is not None:
            rows, sides = problem.A_ineq.matrix, problem.b_ineq
            self.paired = opposed_rows(sp.hstack([rows, sp.csr_array(sides[:, None])], "csr"))
            self.paired |= (abs(rows).sum(axis=1) == 0) & (sides == 0)
            parts.append((rows[self.paired], sides[self.paired]))
        if problem.bounds is not None and np.any(problem.bounds.lower == problem.bounds.upper):
            bounds = BoundRows(problem, keep_implied=True)
            fixed = slice(bounds.inequalities, None)
            parts.append((bounds.rows.matrix[fixed], bounds.sides[fixed]))
        self.A = LinearMap(sp.vstack([rows for rows, _ in parts], format="csr"))
        self.b = np.concatenate([sides for _, sides in parts])

    def __call__(self, X: Array, inner: Array | None = None) -> float:
        """From a flat, symmetric point, mixed if need be with an inner one, given or found."""
        X = self._projected(X)

        def judge(share: float) -> Judgement:
            if not share:
                return self._judged(X)
            if (towards := self._interior if inner is None else inner) is None:
                raise NoProofError
            return self._judged(self._projected(X + share * (towards - X)))

        return least_mixture(judge)

    @cached_property
    def equations(self) -> Equations:
        """On symmetric points, the rows act as their exact symmetric parts do."""
        rows = self.A.matrix
        mirror = self.problem.cone.mirror(rows.indices.astype(np.int64))
        mirrored = LinearMap(sp.csr_array((rows.data.copy(), mirror, rows.indptr), rows.shape))
        if not (rows - mirrored.matrix).count_nonzero():
            return Equations(rows, self.b)
        require_moderate(rows.data)
        first, second = rows / 2, mirrored.matrix / 2
        total = first + second
        share = total - first  # Knuth's exact error of a sum
        return Equations(total, self.b, (first - (total - share)) + (second - share))

    @cached_property
    def pinned(self) -> Array:
        """Whether an equality alone sets an entry, to a value that is exactly within its bounds."""
        cone, bounds, rows = self.problem.cone, self.problem.bounds, self.A.matrix
        assert bounds is not None
        lower, upper = (np.broadcast_to(side, cone.size) for side in (bounds.lower, bounds.upper))
        counts, pinned = np.diff(rows.indptr), np.zeros(cone.size, dtype=bool)
        short = np.flatnonzero((counts == 1) | (counts == 2))
        first, last = rows.indices[rows.indptr[short]], rows.indices[rows.indptr[short + 1] - 1]
        single = (cone.mirror(first.astype(np.int64)) == last) | (first == last)
        for row, *entries in zip(short[single], first[single], last[single], strict=True):
            weight = sum(map(Fraction, rows.data[rows.indptr[row] : rows.indptr[row + 1]]))
            low, high = float(lower[entries].max()), float(upper[entries].min())
            pinned[entries] |= bool(weight and low <= Fraction(self.b[row]) / weight <= high)
        return pinned

    @cached_property
    def lacks_interior(self) -> bool:
        """Whether a row plainly forces zeros at which the proof needs room."""
        problem, rows = self.problem, self.A.matrix
        entries = rows[self.b == 0]
        position = entries.indices.astype(np.int64)
        signed = np.isin(position, problem.cone.unit)
        if problem.bounds is not None:
            signed |= ((problem.bounds.lower == 0) & ~self.pinned)[position]
        row = np.repeat(np.arange(entries.shape[0]), np.diff(entries.indptr))
        total = np.bincount(row, np.sign(entries.data) * signed)
        return bool(np.any((np.abs(total) == np.bincount(row)) & (total != 0)))

    def inequality_margins(self, image: Ball, distance: float) -> Array:
        A, b = self.problem.A_ineq, self.problem.b_ineq
        assert A is not None and b is not None
        lengths = A.row_norms * (1 + gamma(np.diff(A.matrix.indptr))) + 1e-145
        margins: Array = (image - Ball(b) - Ball(above(lengths * distance))).lower[~self.paired]
        return margins

    def _judged(self, X: Array) -> Judgement:
        problem, point = self.problem, Ball(X)
        distance = self.equations.distance(point.mapped(self.A.matrix) - Ball(self.b))
        objective, *constraints = tangents(problem, X)
        # A move by the distance costs a second-order cone up to √2 times as much of its margin.
        margins = [cone_margins(problem.cone, point) - 1.5 * distance]
        margins.append(np.array([-g.largest_within(distance) for g in constraints]))
        if problem.A_ineq is not None:
            margins.append(self.inequality_margins(point.mapped(problem.A_ineq.matrix), distance))
        if problem.bounds is not None:
            room = np.minimum(X - problem.bounds.lower, problem.bounds.upper - X)
            margins.append(room[~self.pinned] * (1 - gamma(1)) - distance)
        return objective.largest_within(distance), np.concatenate(margins)

    def _projected(self, X: Array) -> Array:
        X = X.copy()
        X[self.equations.A.support] += self.equations.correction(self.A(X) - self.b)
        return self.problem.cone.symmetrised(X)

    @cached_property
    def _interior(self) -> Array | None:
        cubes = sum(b.order**3 for b in self.problem.cone.blocks if b.kind.is_matrix)
        return strictly_feasible_point(self.problem, 1 + _SEARCH_CUBES // max(cubes, 1))
