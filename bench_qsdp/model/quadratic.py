"""Self-adjoint positive semidefinite operators Q on flat vectors, never stored as n²×n² arrays."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse.linalg

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.model.linear import LinearMap


class QuadraticOperator(ABC):
    @abstractmethod
    def __call__(self, x: Array) -> Array:
        """QX as a new flat vector."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The length of the flat vectors that Q acts on."""

    @abstractmethod
    def diagonal(self) -> Array:
        """The flat D for which X ↦ D∘X is the diagonal part of Q."""

    @abstractmethod
    def scaled(self, factor: float) -> "QuadraticOperator":
        """factor·Q, with the same structure."""

    @cached_property
    def norm(self) -> float:
        """‖Q‖, the largest eigenvalue."""
        return self._largest_eigenvalue()

    def _largest_eigenvalue(self) -> float:
        start = self(np.random.default_rng(0).standard_normal(self.size))
        if self.size == 1 or not start.any():
            return float(self.diagonal().max())
        operator = scipy.sparse.linalg.LinearOperator((self.size,) * 2, self, dtype=float)
        values = scipy.sparse.linalg.eigsh(
            operator, k=1, which="LA", v0=start, tol=1e-9, return_eigenvectors=False
        )
        return float(values[0])


@dataclass(frozen=True, eq=False)
class Hadamard(QuadraticOperator):
    """QX = weights∘X. For ½‖H∘(X − G)‖² the weights are H∘H; all ones give the identity."""

    weights: Array

    def __post_init__(self) -> None:
        weights = np.asarray(self.weights, dtype=float).ravel()
        if not (np.isfinite(weights).all() and (weights >= 0).all()):
            raise InputError("Hadamard weights must be finite and nonnegative")
        object.__setattr__(self, "weights", weights)

    def __call__(self, x: Array) -> Array:
        image: Array = self.weights * x
        return image

    @property
    def size(self) -> int:
        return self.weights.size

    def diagonal(self) -> Array:
        return self.weights

    def scaled(self, factor: float) -> "Hadamard":
        return Hadamard(factor * self.weights)

    def _largest_eigenvalue(self) -> float:
        return float(self.weights.max())


@dataclass(frozen=True, eq=False)
class Lyapunov(QuadraticOperator):
    """QX = (BX + XB)/2 on one block, for B ⪰ 0."""

    B: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "B", _semidefinite(self.B, "the Lyapunov operator's B"))

    def __call__(self, x: Array) -> Array:
        return symmetric_part(self.B @ x.reshape(self.B.shape)).ravel()

    @property
    def size(self) -> int:
        return self.B.size

    def diagonal(self) -> Array:
        return np.add.outer(np.diag(self.B), np.diag(self.B)).ravel() / 2

    def scaled(self, factor: float) -> "Lyapunov":
        return Lyapunov(factor * self.B)

    def _largest_eigenvalue(self) -> float:
        return float(np.linalg.eigvalsh(self.B)[-1])


@dataclass(frozen=True, eq=False)
class Kronecker(QuadraticOperator):
    """QX = (AXB + BXA)/2 on one block, for A, B ⪰ 0."""

    A: Array
    B: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "A", _semidefinite(self.A, "the Kronecker operator's A"))
        object.__setattr__(self, "B", _semidefinite(self.B, "the Kronecker operator's B"))
        if self.A.shape != self.B.shape:
            raise InputError("the Kronecker operator's A and B differ in order")

    def __call__(self, x: Array) -> Array:
        return symmetric_part(self.A @ x.reshape(self.A.shape) @ self.B).ravel()

    @property
    def size(self) -> int:
        return self.A.size

    def diagonal(self) -> Array:
        diagonal = symmetric_part(np.outer(np.diag(self.A), np.diag(self.B))) + self.A * self.B
        np.fill_diagonal(diagonal, np.diag(self.A) * np.diag(self.B))
        return np.asarray(diagonal).ravel()

    def scaled(self, factor: float) -> "Kronecker":
        return Kronecker(factor * self.A, self.B)


@dataclass(frozen=True, eq=False)
class LeastSquares(QuadraticOperator):
    """Q = L*L for a sparse map L, as in ½‖LX − d‖²."""

    L: LinearMap

    def __call__(self, x: Array) -> Array:
        return self.L.adjoint(self.L(x))

    @property
    def size(self) -> int:
        return int(self.L.matrix.shape[1])

    def diagonal(self) -> Array:
        """Exact on the matrix diagonal, and half the true value off it."""
        matrix = self.L.matrix
        return np.bincount(matrix.indices, np.square(matrix.data), minlength=self.size)

    def scaled(self, factor: float) -> "LeastSquares":
        return LeastSquares(LinearMap(self.L.matrix * np.sqrt(factor)))


def _semidefinite(matrix: Array, name: str) -> Array:
    """The matrix in float64, or an error: on a nonconvex problem, residuals prove nothing."""
    matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError(f"{name} must be a finite square matrix")
    slack = 1e-10 * np.abs(matrix).max() * len(matrix) + np.finfo(float).tiny
    if np.abs(matrix - matrix.T).max() > slack:
        raise InputError(f"{name} is not symmetric")
    try:
        np.linalg.cholesky(matrix + slack * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        raise InputError(f"{name} is not positive semidefinite") from None
    return symmetric_part(matrix)
