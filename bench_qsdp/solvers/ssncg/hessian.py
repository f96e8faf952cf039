"""The generalised Hessian Ā ∂Π₊ Ā* of the dual (63), applied in single precision."""

from typing import Protocol

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.psd import Projection, PsdProjection
from bench_qsdp.model.linear import LinearMap


class TouchedJacobian(Protocol):
    """∂Π₊ between the entries that the constraints touch."""

    diagonal: Array

    def __call__(self, values: Array) -> Array: ...


class ScatteredJacobian:
    """For any constraints: scatter, apply the whole Jacobian, gather."""

    def __init__(self, projection: Projection, A: LinearMap) -> None:
        self._projection, self._support = projection, A.support
        self.diagonal = projection.jacobian_diagonal()[A.support]
        self._direction = np.zeros(A.matrix.shape[1], dtype=np.float32)

    def __call__(self, values: Array) -> Array:
        self._direction[self._support] = values
        return np.asarray(self._projection.jacobian(self._direction)[self._support])


class DiagonalJacobian:
    """For constraints on the diagonal of one block: two thin products, not four.

    With P₊ and P₋ the two sides of the spectrum, d ↦ diag(∂Π₊(Diag d)) is
    (P₊P₊ᵀ ∘ P₊P₊ᵀ) d + 2 diag(P₊ (Ω ∘ P₊ᵀ Diag(d) P₋) P₋ᵀ).
    """

    def __init__(self, projection: PsdProjection, A: LinearMap) -> None:
        order = len(projection.values)
        split, values = order - projection.rank, projection.values
        vectors = projection.vectors[A.support // order].astype(np.float32)
        self._plus = np.ascontiguousarray(vectors[:, split:])
        self._minus = np.ascontiguousarray(vectors[:, :split])
        positive = values[split:, None]
        self._omega = (2 * positive / (positive - values[:split])).astype(np.float32)
        self._square = np.square(self._plus @ self._plus.T)
        across = _row_products(np.square(self._plus), np.square(self._minus) @ self._omega.T)
        self.diagonal = np.diag(self._square) + across

    def __call__(self, values: Array) -> Array:
        d = values.astype(np.float32)
        rotated = (self._plus * d[:, None]).T @ self._minus
        rotated *= self._omega
        return np.asarray(self._square @ d + _row_products(self._plus, self._minus @ rotated.T))


def _row_products(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", left, right))
