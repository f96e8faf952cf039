"""All but the cone and the linear cost as one separable function g of u = RX.

Each row of R has unit length and the term ½·weight·u² on lower ≤ u ≤ upper. The rows are the
equalities, the entries with a bound or a Hadamard weight, and the squares that make up Q.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares
from bench_qsdp.model.squares import Sandwich, weights_and_rows


class Terms:
    """For a problem with unit rows and no inequalities. R is `sparse`, and then any `sandwich`."""

    def __init__(self, problem: ConicProblem) -> None:
        self.problem, cone, Q = problem, problem.cone, problem.Q
        weights, squares = None, LinearMap.empty(cone)
        if isinstance(Q, Hadamard):
            weights = Q.weights
        elif isinstance(Q, LeastSquares):
            weights, rows = weights_and_rows(Q, cone)
            squares = LinearMap(rows)
        bounds = problem.bounds or Bounds()
        lower, upper, weights = (
            np.broadcast_to(part, cone.size)
            for part in (bounds.lower, bounds.upper, 0.0 if weights is None else weights)
        )
        at = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper) | (weights > 0))
        at = at[at <= cone.mirror(at)]
        entries = LinearMap.selection(cone, at)
        lengths = entries.row_norms
        self._entries = slice(problem.m, problem.m + len(at))
        parts = [problem.A, _unit_rows(entries), _unit_rows(squares)]
        self.sparse = LinearMap(sp.vstack([part.matrix for part in parts], format="csr"))
        self.sandwich, curvatures = None, np.square(squares.row_norms)
        if isinstance(Q, Sandwich):
            left, right = (np.linalg.norm(side, axis=0) for side in (Q.left, Q.right))
            self.sandwich = Sandwich(Q.left / _positive(left), Q.right / _positive(right), Q.size)
            curvatures = np.square(np.outer(left, right)).ravel()
        endless = np.full(len(curvatures), np.inf)
        self.weights = np.concatenate([np.zeros(problem.m), weights[at], curvatures])
        self.lower = np.concatenate([problem.b, lower[at] / lengths, -endless])
        self.upper = np.concatenate([problem.b, upper[at] / lengths, endless])

    def __call__(self, x: Array) -> Array:
        image = self.sparse(x)
        return image if self.sandwich is None else np.append(image, self.sandwich.root(x))

    def adjoint(self, v: Array) -> Array:
        image = self.sparse.adjoint(v[: self.sparse.count])
        if self.sandwich is not None:
            image += self.sandwich.root_adjoint(v[self.sparse.count :])
        return image

    def multipliers(self, point: ConicSolution) -> Array:
        """The v with R*v = A*y + Z − QX."""
        v = -self.weights * self(point.X)
        v[: self.problem.m] = point.y
        if point.Z is not None:
            v[self._entries] += self.sparse(point.Z)[self._entries]
        return v

    def bound_multiplier(self, pushes: Array) -> Array | None:
        """Z, from what the ends of each row's interval contribute to v."""
        if self.problem.bounds is None:
            return None
        on_entries = np.zeros(self.sparse.count)
        on_entries[self._entries] = pushes[self._entries]
        return self.sparse.adjoint(on_entries)


def _unit_rows(A: LinearMap) -> LinearMap:
    return A.scaled_rows(1 / _positive(A.row_norms))


def _positive(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1.0)
