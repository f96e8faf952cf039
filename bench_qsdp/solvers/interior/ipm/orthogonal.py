"""The Newton system for Q = 0 by a QR factorisation of Â* = Gᵀ(A*·)G.

The Schur matrix ÂÂ* squares the condition number, which is too much for problems without an
interior. This is the slow way that does not.
"""

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.svec import Svec, dense_rows, dimension
from bench_qsdp.solvers.interior.ipm.nesterov_todd import Blockwise

_DEPENDENT = 1e-15


class OrthogonalFactors:
    def __init__(self, problem: ConicProblem, G: Blockwise) -> None:
        self._svec, self._m = Svec(problem.cone), problem.m
        rows = np.array([self._svec(G.adjoint(row)) for row in dense_rows(problem.A)])
        rows = rows.reshape(problem.m, dimension(problem.cone))  # also if there are none
        norms = np.linalg.norm(rows, axis=1)
        rows /= np.where(norms > 0, norms, 1)[:, None]
        Q, R, order = scipy.linalg.qr(
            rows.T, mode="economic", pivoting=True, overwrite_a=True, check_finite=False
        )
        rank = np.count_nonzero(np.abs(R.diagonal()) > _DEPENDENT)
        self._kept = order[:rank]
        self._Q, self._R = Q[:, :rank], R[:rank, :rank] * norms[self._kept]

    def solve(self, start: Array, rhs: Array) -> tuple[Array, Array]:
        """dx = start + Â*Δy with Â dx = rhs, and Δy."""
        solve = scipy.linalg.solve_triangular
        z = solve(self._R, rhs[self._kept], trans="T", check_finite=False)
        z -= self._svec(start) @ self._Q
        y = np.zeros(self._m)
        y[self._kept] = solve(self._R, z, check_finite=False)
        return start + self._svec.inverse(self._Q @ z), y
