"""The scaled Hessian H = I + GᵀQ(G·Gᵀ)G of (3.5a): exactly, or by its diagonal in a good basis.

Both forms solve H·dx − Â*Δy = r, −Â dx = s, given a solver for the Schur matrix ÂH⁻¹Â*.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array, Operator, norm, symmetric_part
from bench_qsdp.model.cone import join
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.quadratic import Kronecker, Lyapunov, QuadraticOperator
from bench_qsdp.model.svec import Svec, dense_rows, dimension
from bench_qsdp.solvers.interior.ipm.cones.matrices import Congruence, Semidefinite
from bench_qsdp.solvers.interior.ipm.cones.part import Diagonal, Map, Part
from bench_qsdp.solvers.interior.ipm.nesterov_todd import Blockwise, NesterovTodd
from bench_qsdp.transforms.forms.standard_form import Padded


class DenseHessian:
    """The Cholesky factor of H, as a matrix on svec."""

    def __init__(self, problem: ConicProblem, G: Blockwise) -> None:
        assert problem.Q is not None
        self._svec = Svec(problem.cone)
        H = np.eye(dimension(problem.cone))
        for row in H:
            row += self._svec(G.adjoint(problem.Q(G(self._svec.inverse(row)))))
        H[np.diag_indices_from(H)] *= 1 + 1e-14
        self._L = scipy.linalg.cholesky(H.T, lower=True, overwrite_a=True, check_finite=False)
        rows = np.array([self._svec(G.adjoint(row)) for row in dense_rows(problem.A)])
        self._columns = self._divided(rows.reshape(problem.m, len(H)).T)

    def fill_schur(self, M: Array) -> None:
        np.matmul(self._columns.T, self._columns, out=M)

    def solve(self, r: Array, s: Array, schur_solve: Operator) -> tuple[Array, Array]:
        half = self._divided(self._svec(r))
        y = -schur_solve(s + half @ self._columns)
        return self._svec.inverse(self._divided(half + self._columns @ y, "T")), y

    def _divided(self, rhs: Array, trans: str = "N") -> Array:
        solve = scipy.linalg.solve_triangular
        return np.asarray(solve(self._L, rhs, trans=trans, lower=True, check_finite=False))


class SpectralHessian:
    """The diagonal of H in the eigenbasis P of GᵀVG, where Q resembles X ↦ VXV.

    It is exact when Q has that form, as the identity and weights of rank one do.
    """

    def __init__(self, problem: ConicProblem, scaling: NesterovTodd) -> None:
        assert problem.Q is not None
        self._problem, cone = problem, problem.cone
        Q = problem.Q.leading if isinstance(problem.Q, Padded) else problem.Q
        weights = problem.Q.diagonal()
        pairs = zip(scaling.parts, cone.runs, strict=True)
        self._runs = [_diagonalised(Q, part, run.view(weights)) for part, run in pairs]
        self._P = Blockwise(cone, [run.P for run in self._runs])
        self._F = Blockwise(cone, [run.F for run in self._runs])
        self._inverse = Blockwise(cone, [run.inverse for run in self._runs])

    def inverse_diagonal(self) -> Array:
        """About the diagonal of (Q + W⁻¹⊛W⁻¹)⁻¹."""
        return join(run.original_diagonal() for run in self._runs)

    def fill_schur(self, M: Array) -> None:
        for k, row in enumerate(dense_rows(self._problem.A)):
            M[k] = self._problem.A(self._F(self._inverse(self._F.adjoint(row))))

    def solve(self, r: Array, s: Array, schur_solve: Operator) -> tuple[Array, Array]:
        A = self._problem.A
        dx = self._inverse(self._P.adjoint(r))
        y = -schur_solve(s + A(self._F(dx)))
        dx += self._inverse(self._F.adjoint(A.adjoint(y)))
        return self._P.cone.symmetrised(self._P(dx)), y


class _Diagonalised(NamedTuple):
    """For one run: P, F = GP, and about the inverse of I + FᵀQ(F·Fᵀ)F."""

    P: Map
    F: Map
    inverse: Map
    original_diagonal: Callable[[], Array]


def _diagonalised(Q: QuadraticOperator, part: Part, weights: Array) -> _Diagonalised:
    if isinstance(part, Semidefinite):
        P, F, diagonal = _eigenbasis(Q, part.G.F, weights)
        inverse = 1 / (1 + diagonal)
        squares = Congruence(np.square(np.abs(F)))
        return _Diagonalised(
            Congruence(P), Congruence(F), Diagonal(inverse), lambda: squares(inverse)
        )
    own = part.weighted_diagonal()
    damping = 1 / (1 + weights * own)
    return _Diagonalised(Diagonal(), part.G, part.damped(weights), lambda: own * damping)


def _eigenbasis(Q: QuadraticOperator, G: Array, weights: Array) -> tuple[Array, Array, Array]:
    if isinstance(Q, Kronecker | Lyapunov) and G.dtype.kind != "c":
        left = G.mT @ G if isinstance(Q, Lyapunov) else G.mT @ Q.A @ G
        right = G.mT @ Q.B @ G
        P = np.linalg.eigh(left / (norm(left) or 1) + right / (norm(right) or 1))[1]
        first, second = (np.abs(np.sum(P * (side @ P), axis=0)) for side in (left, right))
        return P, G @ P, symmetric_part(np.outer(first, second))
    means = weights.mean(axis=-1, keepdims=True)
    P = np.linalg.eigh(G.conj().mT @ (means * G))[1]
    F = G @ P
    squares = (F * F.conj()).real
    return P, F, symmetric_part(squares.mT @ weights @ squares)
