"""Hermitian matrices H stored as the real Re H + Im H, and projection onto their cone.

Re H is the symmetric part of that matrix and Im H the skew part, so dot products of the stored
matrices are trace inner products. Everything here takes one matrix or a stack.
"""

from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.projections.psd import divided_differences


def packed(matrix: Array) -> Array:
    stored: Array = matrix.real + matrix.imag
    return stored


def unpacked(stored: Array) -> Array:
    matrix: Array = (stored + stored.mT) * 0.5 + 0.5j * (stored - stored.mT)
    return matrix


class HermitianProjection:
    """Π₊ at stored Hermitian matrices."""

    def __init__(self, stored: Array) -> None:
        self.values, self.vectors = np.linalg.eigh(unpacked(stored))
        self._adjoint = np.ascontiguousarray(self.vectors.conj().mT)

    def positive(self) -> Array:
        return packed((self.vectors * np.maximum(self.values, 0)[..., None, :]) @ self._adjoint)

    def squared_norm(self) -> float:
        return float(np.square(np.maximum(self.values, 0)).sum())

    def jacobian(self, direction: Array) -> Array:
        """It costs n² times the number of eigenvalues on the smaller side of zero."""
        side, weights, is_complement = self._smaller_side
        rotated = weights * (self._adjoint[..., side, :] @ unpacked(direction) @ self.vectors)
        half = self.vectors[..., side] @ (rotated @ self._adjoint)
        image = half.real + half.imag + (half.real - half.imag).mT
        return (direction - image if is_complement else image).astype(direction.dtype, copy=False)

    def jacobian_diagonal(self) -> Array:
        squares = np.square(np.abs(self.vectors))
        diagonal: Array = squares @ self._omega @ squares.mT
        return diagonal

    @cached_property
    def _smaller_side(self) -> tuple[slice, Array, bool]:
        """The rows of Ω that are not zero beyond their own square, or else those of 1 − Ω.

        That square is halved, since the rows and their mirror image both have it.
        """
        n, ranks = self.values.shape[-1], np.count_nonzero(self.values > 0, axis=-1)
        is_complement = bool(n - ranks.min() < ranks.max())
        side = slice(n - ranks.min()) if is_complement else slice(n - ranks.max(), n)
        weights = (1 - self._omega if is_complement else self._omega)[..., side, :].copy()
        weights[..., side] /= 2
        return side, weights, is_complement

    @cached_property
    def _omega(self) -> Array:
        return divided_differences(self.values)
