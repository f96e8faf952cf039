"""Step 2: an inexact solution of the Newton system (3.1).

ΔZ is taken from the first equation, so rᵈ = 0. That leaves (3.5a), which is solved by symmetric
QMR in the scaled space, with Q̂ = GᵀQ(G·Gᵀ)G and Â = A(G·Gᵀ):

    (I + Q̂)ΔX̂ − Â*Δy = F̂⁻¹Rᶜ + η₁GᵀRᵈG,    ÂΔX̂ = −η₁Rᵖ.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array, Operator, norm
from bench_qsdp.linalg.iterative.krylov import symmetric_qmr
from bench_qsdp.linalg.sparse.gram import gram_solver
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.svec import dense_rows
from bench_qsdp.solvers.papers.ipc.scaling import Scaling

_STEP_LIMITS = (60, 240, 1000, 4000)  # after each, the preconditioner is renewed
_LARGEST_DIRECT, _SHIFT = 3000, 1e-14
_EXACT = 1e-12  # of the right-hand side


class Direction(NamedTuple):
    X: Array
    y: Array
    Z: Array
    second_order: float  # ‖H_P(ΔXΔZ)‖
    inexactness: float  # the largest share that a residual takes of its limit in (3.4)


class NewtonSystem:
    """The preconditioner is the system with Q̂'s diagonal and an estimate of its Schur matrix.

    That estimate is diagonal at first. When a solve is slow it is factored, and kept until one is
    slow again. As a last resort, a small system is inverted whole.
    """

    def __init__(self, problem: ConicProblem, exact: bool, counters: Counter[str]) -> None:
        self._problem, self._exact, self._counters = problem, exact, counters
        self._Q: Operator = problem.Q or np.zeros_like
        self._gram = gram_solver(problem.A.compact) if problem.A.matrix.nnz else np.zeros_like
        self._factored: Operator | None = None

    def preimage_norm(self, r: Array) -> float:
        """‖A⁺r‖."""
        return norm(self._problem.A.compact_transposed @ self._gram(r))

    def direction(
        self, G: Scaling, primal: Array, dual: Array, target: float, limits: tuple[float, float]
    ) -> Direction:
        """For the right-hand sides −η₁Rᵖ and −η₁Rᵈ, and the target (1 − η₂)νμ₀.

        `limits` are those of ‖A⁺η₁rᵖ‖ and of ‖rᶜ‖.
        """
        A, size, Q = self._problem.A, self._problem.cone.size, self._problem.Q
        centring = G.with_spectrum(lambda spectrum: target / spectrum - spectrum)  # F̂⁻¹Rᶜ
        rhs = np.concatenate([centring - G.scaled(dual), -primal])
        hessian = 1 + G.weights * (0 if Q is None else G.rotated_diagonal(Q.diagonal()))
        diagonal = A.matrix.power(2) @ G.rotated_diagonal(G.weights / hessian, back=True)

        def multiply(v: Array) -> Array:
            dX = G.unscaled(v[:size])
            return np.concatenate([v[:size] + G.scaled(self._Q(dX) - A.adjoint(v[size:])), -A(dX)])

        def precondition(r: Array) -> Array:
            pull = -r[size:] - A(G.unscaled(r[:size] / hessian))
            y = self._factored(pull) if self._factored else pull / np.where(diagonal, diagonal, 1)
            return np.concatenate([(r[:size] + G.scaled(A.adjoint(y))) / hessian, y])

        lengths = np.where(A.row_norms, A.row_norms, 1)
        weights = np.append(np.full(size, G.largest / limits[1]), 1 / (limits[0] * lengths))
        if self._exact:
            weights /= min(_EXACT * norm(weights * rhs), 1) or 1
        v = np.zeros_like(rhs)
        inverse: Operator = precondition
        for attempt, most in enumerate(_STEP_LIMITS):
            if attempt == 2 and Q is not None and len(rhs) <= _LARGEST_DIRECT:
                inverse = self._inverse(np.array([multiply(unit) for unit in np.eye(len(rhs))]))
            elif attempt:
                self._factor(G, hessian)
            change, steps, done = symmetric_qmr(multiply, rhs - multiply(v), inverse, weights, most)
            v += change
            self._counters["qmr"] += steps
            dx, dy, dX = v[:size], v[size:], G.unscaled(v[:size])
            dZ = self._problem.cone.symmetrised(dual + self._Q(dX) - A.adjoint(dy))
            dz, X_hat = G.scaled(dZ), G.with_spectrum(np.abs)
            r_p, r_c = A(dX) - primal, G.product(X_hat, dx + dz - centring)  # (4.11)
            share = max(self.preimage_norm(r_p) / limits[0], norm(r_c) / limits[1])  # (3.4)
            if share <= 1 and (done or not self._exact):
                break
            if done:  # the weights only estimate the norms of (3.4)
                weights *= 2 * share
        return Direction(dX, dy, dZ, norm(G.product(dx, dz)), share)

    def _factor(self, G: Scaling, hessian: Array) -> None:
        A = self._problem.A
        columns = [A(G.unscaled(G.scaled(row) / hessian)) for row in dense_rows(A)]
        self._factored = self._inverse(np.reshape(columns, (A.count, A.count)))

    def _inverse(self, matrix: Array) -> Operator:
        """With a small shift, since rows may be dependent."""
        shift = np.where(matrix.diagonal() > 0, _SHIFT * matrix.diagonal(), -(_SHIFT**2))
        factors = scipy.linalg.lu_factor(matrix + np.diag(shift))
        self._counters["factorisations"] += 1
        return lambda r: scipy.linalg.lu_solve(factors, r, check_finite=False)
