"""Second-order cones {(t, u): t ≥ ‖u‖}, one in each row of an array."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, norm, row_products
from bench_qsdp.linalg.projections.psd import Projection
from bench_qsdp.model.cones.run import (
    DEFINITE,
    ROUNDING,
    WELL_SEPARATED,
    BlockFace,
    Embedded,
    Kind,
    Run,
    relative_shortfall,
)


class SecondOrder(Run):
    """It is embedded as the arrow matrix [[t, uᵀ], [u, tI]]."""

    kind = Kind.SECOND_ORDER
    identity_eigenvalue = math.sqrt(0.5)

    @classmethod
    def shapes(cls, order: int, size: int) -> list[tuple[int, ...]]:
        return [(size // order, order)]

    def eigenvalues(self, x: Array, dual: bool = False) -> Array:
        return np.column_stack(spectral_values(x)) / math.sqrt(2)

    def projection(self, x: Array) -> Projection:
        return SecondOrderProjection(x)

    def product(self, u: Array, v: Array) -> Array:
        return product(u, v)

    def envelope(self, size: Array) -> Array:
        return np.broadcast_to(size[:, :1], size.shape)

    def shortfall(self, value: Array, size: Array, dual: bool) -> float:
        unit = np.where(size.any(axis=1), size.max(axis=1), 1)[:, None]
        return relative_shortfall(spectral_values(value / unit)[0], spectral_values(size / unit)[1])

    @classmethod
    def orthogonal_face(cls, value: Array, size: Array) -> BlockFace | None:
        unit = size.max()
        margin = (value[0] / unit - norm(value[1:] / unit)) / norm(size / unit)
        if margin > DEFINITE:
            return BlockFace(cls.kind, 0, np.arange(0))
        if abs(margin) > ROUNDING or value[0] < WELL_SEPARATED * unit:
            return None
        half_line = np.append(1, -value[1:] / value[0])
        return BlockFace(Kind.NONNEGATIVE, 1, np.arange(1), sp.coo_array(half_line[:, None]))

    @classmethod
    def embedded(cls, order: int) -> Embedded:
        each, tail = np.arange(order), np.arange(1, order)
        diagonal = (each * (order + 1), 0 * each, 1.0)
        return Embedded.of(diagonal, (tail, tail, 1.0), (tail * order, tail, 1.0))


def product(x: Array, s: Array) -> Array:
    """x∘s = (xᵀs, x₀s₁ + s₀x₁) of each row."""
    result: Array = x[:, :1] * s + s[:, :1] * x
    result[:, 0] = row_products(x, s)
    return result


def spectral_values(rows: Array) -> tuple[Array, Array]:
    """t − ‖u‖ and t + ‖u‖ of each row."""
    length = np.sqrt(row_products(rows[:, 1:], rows[:, 1:]))
    return rows[:, 0] - length, rows[:, 0] + length


class SecondOrderProjection:
    """With w = u/‖u‖, a point is Σ λ±·(1, ±w)/2, and its projection keeps the positive λ±."""

    def __init__(self, rows: Array) -> None:
        low, high = spectral_values(rows)
        spread = np.where(high > low, high - low, 1)
        self._axis = rows[:, 1:] * (2 / spread)[:, None]
        self._low, self._high = np.maximum(low, 0), np.maximum(high, 0)
        # The divided difference of max(·, 0), by which the Jacobian acts across the axis.
        self._across = np.where(low > 0, 1, (self._high - self._low) / spread)

    def positive(self) -> Array:
        return self._from_spectrum(self._low, self._high)

    def squared_norm(self) -> float:
        return float(self._low @ self._low + self._high @ self._high) / 2

    def jacobian(self, direction: Array) -> Array:
        head, tail = direction[:, 0], direction[:, 1:]
        along = row_products(tail, self._axis)
        low, high = (head - along) * (self._low > 0), (head + along) * (self._high > 0)
        image = self._from_spectrum(low, high)
        image[:, 1:] += self._across[:, None] * (tail - along[:, None] * self._axis)
        return image.astype(direction.dtype, copy=False)

    def jacobian_diagonal(self) -> Array:
        active = ((self._low > 0) * 0.5 + (self._high > 0) * 0.5)[:, None]
        squares = np.square(self._axis)
        return np.hstack([active, active * squares + self._across[:, None] * (1 - squares)])

    def _from_spectrum(self, low: Array, high: Array) -> Array:
        return np.hstack([(high + low)[:, None], (high - low)[:, None] * self._axis]) / 2
