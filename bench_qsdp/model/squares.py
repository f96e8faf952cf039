"""Q as a sum of squares that is cheap to solve with: weights, sparse rows, or a thin sandwich."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import (
    Hadamard,
    Kronecker,
    LeastSquares,
    Lyapunov,
    QuadraticOperator,
)

_LARGEST_RANK = 1300  # of a sandwich, for which a dense matrix of this order is diagonalised
_NEGLIGIBLE = 1e-14  # an eigenvalue's share of the largest


@dataclass(frozen=True, eq=False)
class Sandwich(QuadraticOperator):
    """Q = L*L with LX = leftᵀ·X·right, on the first block of a point of `length` entries."""

    left: Array
    right: Array
    length: int

    @property
    def rank(self) -> int:
        return int(self.left.shape[1] * self.right.shape[1])

    def root(self, x: Array) -> Array:
        """LX."""
        n = len(self.left)
        return np.asarray(self.left.T @ x[: n * n].reshape(n, n) @ self.right).ravel()

    def root_adjoint(self, u: Array) -> Array:
        image = np.zeros(self.length, dtype=u.dtype)
        matrix = self.left @ (u.reshape(self.left.shape[1], -1) @ self.right.T)
        image[: matrix.size] = symmetric_part(matrix).ravel()
        return image

    def __call__(self, x: Array) -> Array:
        return self.root_adjoint(self.root(x))

    @property
    def size(self) -> int:
        return self.length

    def diagonal(self) -> Array:
        whole = Kronecker(self.left @ self.left.T, self.right @ self.right.T).diagonal()
        return np.pad(whole, (0, self.length - len(whole)))

    def scaled(self, factor: float) -> "Sandwich":
        return Sandwich(np.sqrt(factor) * self.left, self.right, self.length)


Squares = Hadamard | LeastSquares | Sandwich


def as_squares(Q: QuadraticOperator, largest_rank: float = _LARGEST_RANK) -> Squares | None:
    """The same operator in one of these forms, or None if it has none that is small."""
    if isinstance(Q, Squares):
        return Q
    if not isinstance(Q, Kronecker | Lyapunov):
        return None
    right = _thin_root(Q.B)
    left = _thin_root(Q.A) if isinstance(Q, Kronecker) else np.eye(len(Q.B))
    sandwich = Sandwich(left, right, Q.size)
    return sandwich if sandwich.rank <= largest_rank else None


def padded(Q: Squares, size: int) -> Squares:
    """On a longer point, whose further entries it ignores."""
    if isinstance(Q, Hadamard):
        return Hadamard(np.pad(Q.weights, (0, size - Q.size)))
    if isinstance(Q, Sandwich):
        return Sandwich(Q.left, Q.right, size)
    L = Q.L.matrix
    return LeastSquares(LinearMap(sp.csr_array((L.data, L.indices, L.indptr), (L.shape[0], size))))


def weights_and_rows(Q: LeastSquares, cone: Cone) -> tuple[Array | None, sp.csr_array]:
    """Q as Hadamard weights from the rows that read one entry, plus the squares of the others."""
    L = Q.L.matrix
    lengths = np.diff(L.indptr)
    short = np.flatnonzero((lengths == 1) | (lengths == 2))
    first, last = L.indices[L.indptr[short]], L.indices[L.indptr[short + 1] - 1]
    single = short[cone.mirror(first) == last]
    rest = lengths > 0
    rest[single] = False
    if not len(single):
        return None, L if rest.all() else L[rest]
    entries = L[single]
    squares = np.square(entries.data) * np.repeat(lengths[single], lengths[single])
    return np.bincount(entries.indices, squares, Q.size), L[rest]


def _thin_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _NEGLIGIBLE * values[-1]
    kept[-1] = True
    return np.asarray(vectors[:, kept] * np.sqrt(np.maximum(values[kept], 0)))
