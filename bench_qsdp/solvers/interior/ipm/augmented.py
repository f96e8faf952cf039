"""The Newton system for Q ≠ 0, as the augmented system (3.5a) in the scaled space:

(I + Q̂)dx − Â*Δy = target − GᵀR_dG,    Â dx = b − AX,    with Â = A(G·Gᵀ) and Q̂ = GᵀQ(G·Gᵀ)G.
"""

from collections import Counter

import numpy as np

from bench_qsdp.linalg.arrays import Array, Operator
from bench_qsdp.linalg.iterative.krylov import symmetric_qmr
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.interior.ipm.cholesky import ShiftedCholesky
from bench_qsdp.solvers.interior.ipm.costs import dense_hessian_flops, krylov_steps, product_flops
from bench_qsdp.solvers.interior.ipm.hessian import DenseHessian, SpectralHessian
from bench_qsdp.solvers.interior.ipm.nesterov_todd import Direction, NesterovTodd
from bench_qsdp.solvers.interior.ipm.schur import diagonal_preconditioner

_REFINEMENT_STEPS = 10
_CENTRALITY = 0.1  # of the least eigenvalue of Λ: the bound (3.4) on rᶜ, in the scaled space
_PRODUCTS_PER_STEP = 12


class AugmentedSystem:
    """Symmetric QMR, preconditioned by the same system with a simpler Hessian I + Q̂.

    That is a diagonal Hessian while its steps cost less than a direct solve, then the exact one.
    """

    correctors, is_inexact = 0, False

    def __init__(self, problem: ConicProblem, direct: bool, counters: Counter[str]) -> None:
        assert problem.Q is not None
        self._problem, self._Q, self._counters = problem, problem.Q, counters
        self._direct, self._exact = direct, False
        self._limit = krylov_steps(dimension(problem.cone) + problem.m)
        if direct:
            step = _PRODUCTS_PER_STEP * product_flops(problem.cone)
            self._limit = min(int(dense_hessian_flops(problem) / (2 * step)), self._limit)
        self._last_steps = 0

    def update(self, scaling: NesterovTodd, primal_residual: Array, dual_residual: Array) -> None:
        """Move to a new iterate, with residuals b − AX and QX + C − A*y − S."""
        self._scaling, self._primal, self._dual = scaling, primal_residual, dual_residual
        self._scaled_dual = scaling.G.adjoint(dual_residual)
        self._prepare()

    def keep(self, primal: float, dual: float) -> None:
        """Let the further solves at this iterate leave these shares of the residuals."""
        self._primal, self._dual = (1 - primal) * self._primal, (1 - dual) * self._dual
        self._scaled_dual = (1 - dual) * self._scaled_dual

    def solve(self, target: Array, tolerance: float, image: Array | None = None) -> Direction:
        """The direction with dx + ds = target and AΔX = b − AX, to within (3.4)."""
        p, G = self._problem, self._scaling.G
        rhs = np.concatenate([p.cone.symmetrised(target - self._scaled_dual), -self._primal])
        solution, converged = self._iterate(rhs, tolerance)
        if not converged and self._direct and not self._exact:
            self._exact, self._limit = True, _REFINEMENT_STEPS
            self._prepare()
            solution, _ = self._iterate(rhs, tolerance)
        dx, y = np.split(solution, [p.cone.size])
        X = p.cone.symmetrised(G(dx))
        S = self._dual + self._Q(X) - p.A.adjoint(y)
        return Direction(dx, G.adjoint(S), y, S, X)

    def completed(self, direction: Direction, tolerance: float) -> Direction:
        return direction

    def last_resort(self) -> bool:
        return False

    def _prepare(self) -> None:
        p, G = self._problem, self._scaling.G
        self._hessian: DenseHessian | SpectralHessian
        if self._exact:
            self._hessian = DenseHessian(p, G)
            self._counters["cholesky"] += 1
        else:
            self._hessian = SpectralHessian(p, self._scaling)
        self._schur_solve = self._schur_preconditioner()

    def _schur_preconditioner(self) -> Operator:
        """Factors the m×m Schur matrix when that costs less than the last solve's steps did."""
        p, hessian = self._problem, self._hessian
        affordable = p.m <= 3 * self._last_steps and p.m**2 <= 50 * p.cone.size
        if isinstance(hessian, SpectralHessian) and not affordable:
            return diagonal_preconditioner(p.A.matrix.power(2) @ hessian.inverse_diagonal())
        cholesky = ShiftedCholesky(p.m, np.float64)
        cholesky.factor(hessian.fill_schur)
        return cholesky.solve

    def _multiply(self, vector: Array) -> Array:
        p, G = self._problem, self._scaling.G
        dx, y = vector[: p.cone.size], vector[p.cone.size :]
        X = G(dx)
        pull = self._Q(X)
        p.A.add_adjoint(pull, -y)
        return np.concatenate([dx + p.cone.symmetrised(G.adjoint(pull)), -p.A(X)])

    def _precondition(self, vector: Array) -> Array:
        size = self._problem.cone.size
        return np.concatenate(self._hessian.solve(vector[:size], vector[size:], self._schur_solve))

    def _iterate(self, rhs: Array, tolerance: float) -> tuple[Array, bool]:
        size, centrality = self._problem.cone.size, _CENTRALITY * self._scaling.least
        weights = np.full(len(rhs), 1 / centrality)
        weights[size:] = 1 / tolerance
        solution, steps, converged = symmetric_qmr(
            self._multiply, rhs, self._precondition, weights, self._limit
        )
        self._counters["qmr"] += steps
        self._last_steps = max(self._last_steps, steps)
        return solution, converged
