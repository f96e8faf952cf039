"""The augmented Lagrangian with the slacks of (3.14) as variables, each the square of a number."""

import math

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.solvers.papers.sdplr.constraints import Constraints
from bench_qsdp.solvers.papers.sdplr.lagrangian import quartic_minimiser
from bench_qsdp.solvers.papers.sdplr.products import products_for


def first_entries(rng: np.random.Generator, *shape: int) -> Array:
    """Of order 1, as in the program. A small start is near the saddle at zero, where σ runs up."""
    return rng.triangular(-1, 0, 1, shape)


class SlackLagrangian:
    """A function of `point`, which holds R and then the slacks' `roots`.

    Each finite side of a row is one equation, the equalities first. `multipliers` are the updated
    ones by equation, `y` their sums by row, and `gradient` is half the gradient.
    """

    def __init__(
        self, cost: SparsePlusConstant, rows: Constraints, R: Array, rng: np.random.Generator
    ) -> None:
        self._cost, self._rows, self._shape = cost, rows, R.shape
        self._products = products_for(cost, rows)
        equal = rows.lower == rows.upper
        lower, upper = (np.flatnonzero(np.isfinite(s) & ~equal) for s in (rows.lower, rows.upper))
        self._row = np.concatenate([np.flatnonzero(equal), lower, upper])
        self._one_each = np.array_equal(self._row, np.arange(rows.count))  # saves the gathering
        self._sides = np.concatenate([rows.lower[equal], rows.lower[lower], rows.upper[upper]])
        self._signs = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        self._slacked = slice(np.count_nonzero(equal), None)
        roots = first_entries(rng, len(self._signs))
        self.point = np.concatenate([R.ravel(), roots])
        self.anchor, self.sigma, self.steps = np.zeros(len(self._row)), 1.0, 0

    @property
    def R(self) -> Array:
        return self._parts(self.point)[0]

    @property
    def roots(self) -> Array:
        return self._parts(self.point)[1]

    def recentre(self, anchor: Array, sigma: float) -> None:
        self.anchor, self.sigma = anchor, sigma
        self.values = self._products.start(self.R)
        self._violation = self._equations(self.values, self.roots**2) - self._sides
        self._differentiate()

    def slack(self) -> SparsePlusConstant:
        return self._cost.minus(self._rows.map.adjoint(self.y))

    def descend(self, direction: Array) -> float:
        """Move to the minimum along the line and return the step, infinite if there is none."""
        (R, roots), (D, moves) = self._parts(self.point), self._parts(direction)
        of_linear, of_square, of_cost = self._products.along(R, D)
        linear = self._equations(of_linear, 2 * roots * moves)
        square = self._equations(of_square, moves**2)
        step = quartic_minimiser(
            2 * inner(self.gradient, direction),
            of_cost - inner(self.multipliers, square) + self.sigma / 2 * inner(linear, linear),
            self.sigma * inner(linear, square),
            self.sigma / 2 * inner(square, square),
        )
        self.steps += 1
        if math.isfinite(step):
            self.point = self.point + step * direction
            self._products.moved(step)
            self.values += step * (of_linear + step * of_square)
            self._violation += step * (linear + step * square)
            self._differentiate()
        return step

    def _parts(self, flat: Array) -> tuple[Array, Array]:
        size = math.prod(self._shape)
        return flat[:size].reshape(self._shape), flat[size:]

    def _equations(self, values: Array, slacks: Array) -> Array:
        left: Array = values.copy() if self._one_each else values[self._row]
        left[self._slacked] -= self._signs * slacks
        return left

    def _differentiate(self) -> None:
        self.multipliers: Array = self.anchor - self.sigma * self._violation
        self.y = self.multipliers
        if not self._one_each:
            self.y = np.bincount(self._row, self.y, self._rows.count).astype(float, copy=False)
        self.gradient = np.empty_like(self.point)
        of_factor, of_roots = self._parts(self.gradient)
        self._products.times_slack(self.y, self.R, of_factor)
        np.multiply(self._signs * self.multipliers[self._slacked], self.roots, out=of_roots)
