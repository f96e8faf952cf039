"""Changes of basis in which a Lyapunov or Kronecker operator acts entry by entry.

As a matrix, such an operator fills the peer's factorisation with n⁴/8 entries. In the eigenbasis
it is diagonal, and the m constraints fill in instead, with mn²/2.
"""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.model.conic import ConicProblem, ConicSolution, Feature
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, Lyapunov
from bench_qsdp.model.structure import row_count
from bench_qsdp.transforms.base import Transform

_FEW_ROWS, _FEW_ENTRIES = 8, 5e5  # rows become dense
_ROUNDING = 1e-14


def eigenbasis_pays(problem: ConicProblem) -> bool:
    Q = problem.Q
    fits = isinstance(Q, Lyapunov) or (isinstance(Q, Kronecker) and np.array_equal(Q.A, Q.B))
    return fits and problem.features == {Feature.QUADRATIC} and 4 * problem.m <= problem.n**2


class Congruence(Transform):
    """X = T X̃ Tᵀ on one block without bounds, for a T in which Q has these `weights`."""

    def __init__(self, problem: ConicProblem, T: Array, inverse: Array, weights: Array) -> None:
        self.original, self._T, self._inverse = problem, T, inverse
        self.problem = dataclasses.replace(
            problem,
            C=_congruent(T.T, problem.c),
            A=self._rotated(problem.A),
            A_ineq=problem.A_ineq and self._rotated(problem.A_ineq),
            Q=Hadamard(weights),
        )

    def restored(self, point: ConicSolution) -> ConicSolution:
        assert point.S is not None
        X, S = _congruent(self._T, point.X), self.dual(point.S)
        return ConicSolution(X, point.y, S, y_ineq=point.y_ineq)

    def transformed(self, point: ConicSolution) -> ConicSolution:
        assert point.S is not None
        X, S = _congruent(self._inverse, point.X), _congruent(self._T.T, point.S)
        return ConicSolution(X, point.y, S, y_ineq=point.y_ineq)

    def dual(self, s: Array) -> Array:
        return _congruent(self._inverse.T, s)

    def _rotated(self, A: LinearMap) -> LinearMap:
        rows = [self._rotated_row(A.matrix[[k]]) for k in range(A.count)]
        return LinearMap(sp.vstack(rows, "csr")) if rows else A

    def _rotated_row(self, row: sp.csr_array) -> sp.csr_array:
        matrix = row.reshape(self._T.shape).tocsr()
        used = np.flatnonzero(np.diff(matrix.indptr))
        rotated = symmetric_part(self._T[used].T @ (matrix[used] @ self._T))
        return sp.csr_array(rotated.reshape(1, -1))


class Eigenbasis(Congruence):
    def __init__(self, problem: ConicProblem) -> None:
        assert isinstance(problem.Q, Lyapunov | Kronecker)
        values, vectors = np.linalg.eigh(problem.Q.B)
        values = np.maximum(values, 0)
        lyapunov = isinstance(problem.Q, Lyapunov)
        weights = np.add.outer(values, values) / 2 if lyapunov else np.outer(values, values)
        super().__init__(problem, vectors, vectors.T, weights)


def balancing_pays(problem: ConicProblem) -> bool:
    fits = problem.features <= {Feature.QUADRATIC, Feature.INEQUALITIES}
    few = row_count(problem) <= max(_FEW_ROWS, _FEW_ENTRIES / problem.cone.size)
    return isinstance(problem.Q, Lyapunov | Kronecker) and fits and few


def balanced(problem: ConicProblem) -> Congruence:
    """The basis with TᵀAT = Diag(a), TᵀBT = Diag(b) and aᵢbᵢ = 1, where A is I for Lyapunov's Q.

    The weights (aᵢbⱼ + aⱼbᵢ)/2 are then one on the diagonal and no less elsewhere.
    """
    Q = problem.Q
    assert isinstance(Q, Lyapunov | Kronecker)
    A, B = Q.A if isinstance(Q, Kronecker) else np.eye(problem.n), Q.B
    sizes = np.trace(A) or 1.0, np.trace(B) or 1.0
    total, vectors = np.linalg.eigh(A / sizes[0] + B / sizes[1])
    root = np.sqrt(_floored(total))
    whitening = vectors / root
    rotation = np.linalg.eigh(whitening.T @ B @ whitening)[1]
    T = whitening @ rotation
    a, b = (np.maximum(np.einsum("ij,ij->j", T, M @ T), 0) for M in (A, B))
    d = (_floored(a) * _floored(b)) ** -0.25
    d /= np.exp(np.log(d * np.linalg.norm(T, axis=0)).mean())
    weights = symmetric_part(np.outer(a * d**2, b * d**2))
    return Congruence(problem, T * d, (vectors * root @ rotation / d).T, weights)


def _floored(values: Array) -> Array:
    """A value that is zero but for rounding suggests no scale, so it takes the least true one."""
    true = values[values > _ROUNDING * values.max()]
    return np.maximum(values, true.min() if len(true) else 1.0)


def _congruent(basis: Array, flat: Array) -> Array:
    return symmetric_part(basis @ flat.reshape(basis.shape) @ basis.T).ravel()
