"""Arrays with bounds on their rounding errors.

A sum of k products, in any order, is off by at most about k·ε/2 times the sum of their sizes. Each
radius here allows twice that, which also covers the rounding in the radius itself.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array

EPSILON = float(np.finfo(float).eps)
UNDERFLOW = 1e-290  # more than any number of operations here can lose to it
_LOST_SQUARES = 1e-145  # the same for the root of a sum of squares
_MODERATE = 200  # a binary exponent that leaves room for several exact scalings, and for squares


class NoProofError(Exception):
    """The problem or the point admits no proof of this kind."""


def require_moderate(values: Array) -> None:
    """So that scaling by powers of two is exact."""
    if np.abs(np.frexp(values)[1]).max(initial=0) > _MODERATE:
        raise NoProofError


def gamma(operations: Any) -> Any:
    return (operations + 2) * EPSILON


def above(value: Any, operations: Any = 1) -> Any:
    """At least the exact result of so many sums and products of nonnegative numbers."""
    return value * (1 + gamma(operations)) + UNDERFLOW


def norm_above(x: Array, axis: int | tuple[int, ...] | None = None) -> Any:
    squares = np.square(x).sum(axis=axis)
    return above(np.sqrt(squares), x.size / max(squares.size, 1)) + _LOST_SQUARES


@dataclass(frozen=True)
class Ball:
    """The exact value is within `radius` of `middle`, entry by entry."""

    middle: Any
    radius: Any = 0.0

    @classmethod
    def of(cls, number: Any) -> "Ball":
        """From a number of any type, which float64 may not hold."""
        return cls(float(number), above(EPSILON * abs(float(number))))

    def __add__(self, other: "Ball") -> "Ball":
        middle = self.middle + other.middle
        return Ball(middle, above(self.radius + other.radius + EPSILON * np.abs(middle), 3))

    def __sub__(self, other: "Ball") -> "Ball":
        return self + Ball(-other.middle, other.radius)

    def times(self, factor: Any) -> "Ball":
        middle = self.middle * factor
        return Ball(middle, above(self.radius * np.abs(factor) + EPSILON * np.abs(middle), 3))

    def dot(self, x: Array) -> "Ball":
        spread = self.radius + gamma(x.size) * np.abs(self.middle)
        return Ball(np.vdot(self.middle, x), above(np.vdot(spread, np.abs(x)), x.size + 2))

    def mapped(self, matrix: Any) -> "Ball":
        """matrix @ self."""
        rows = sp.csr_array(matrix) if sp.issparse(matrix) else matrix
        terms = np.diff(rows.indptr) if sp.issparse(rows) else rows.shape[1]
        sizes = abs(rows)
        radius = gamma(terms) * (sizes @ np.abs(self.middle))
        if np.any(self.radius):
            radius += sizes @ np.broadcast_to(self.radius, self.middle.shape)
        return Ball(rows @ self.middle, above(radius, terms + 2))

    def reshaped(self, *shape: int) -> "Ball":
        radius = np.broadcast_to(self.radius, self.middle.shape)
        return Ball(self.middle.reshape(shape), radius.reshape(shape))

    def __getitem__(self, index: Any) -> "Ball":
        return Ball(self.middle[index], np.broadcast_to(self.radius, self.middle.shape)[index])

    @property
    def lower(self) -> Any:
        return np.nextafter(self.middle - self.radius, -np.inf)

    @property
    def upper(self) -> Any:
        return np.nextafter(self.middle + self.radius, np.inf)

    @property
    def norm(self) -> float:
        """At least the exact value's norm."""
        return float(above(norm_above(np.abs(self.middle) + self.radius)))


def product(left: Array, right: Array) -> Ball:
    """Of dense matrices or stacks, with an error that hardly grows with their order.

    The leading halves of the digits multiply exactly (Ozaki, Ogita, Oishi and Rump).
    """
    order = left.shape[-1]
    bits = (53 - order.bit_length()) // 2

    def halves(matrix: Array, axis: int) -> tuple[Array, Array]:
        exponents = np.frexp(np.abs(matrix).max(axis=axis, keepdims=True))[1] - bits
        head = np.ldexp(np.rint(np.ldexp(matrix, -exponents)), exponents)
        return head, matrix - head

    (left_head, left_tail), (right_head, right_tail) = halves(left, -1), halves(right, -2)
    middle = left_head @ right_head + (left_head @ right_tail + left_tail @ right)
    sizes = np.abs(left_head) @ np.abs(right_tail) + np.abs(left_tail) @ np.abs(right)
    return Ball(middle, above(gamma(order + 1) * sizes + EPSILON * np.abs(middle), order + 4))
