"""The Newton system (3.1) through the Schur equation A(W(A*Δy)W) = h.

Q is zero or separable. In the second case it only damps the entries of W that it weights.
"""

import dataclasses
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, Operator, inner, norm
from bench_qsdp.linalg.iterative.krylov import KrylovResult, conjugate_gradient
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import join
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.interior.ipm.costs import (
    STREAMED,
    krylov_steps,
    operator_flops,
    orthogonal_flops,
    path_flops,
)
from bench_qsdp.solvers.interior.ipm.nesterov_todd import Direction, NesterovTodd
from bench_qsdp.solvers.interior.ipm.orthogonal import OrthogonalFactors
from bench_qsdp.solvers.interior.ipm.schur_matrix.assembly import Assembly
from bench_qsdp.solvers.interior.ipm.schur_matrix.factors import Factors

_REFINEMENT_STEPS, _STEPS_BEFORE_QR = 12, 1
_SOLVES_PER_ITERATION = 3  # about: the predictor and the correctors
_CORRECTOR_GAIN = 0.2  # the share of an iteration's time that one more corrector is worth
_MOST_CORRECTORS = 4
_ROUGH_FROM = 4  # a sparse factorisation's cost, over that of the rest of an iteration
_WITH_CHEAP_STAGES = 0.7  # the mean cost of a large factorisation, over that in float64
_CHEAP_QR, _BEARABLE_QR = 2e8, 1e11  # flops: for any loss of accuracy, and as the last resort


class _Stage(NamedTuple):
    precision: type[np.floating] | None  # of the Cholesky factor; None for M's diagonal
    steps: int


class SchurSystem:
    """Conjugate gradients with the cheapest preconditioner that still converges.

    That is M's diagonal at first, then its Cholesky factor in float32, then in float64. Each is
    given up for good once its steps cost more than the next one would. Without an `assembly`,
    only the diagonal is left. Small problems that defeat even float64 end with QR.
    """

    def __init__(
        self, problem: ConicProblem, assembly: Assembly | None, counters: Counter[str]
    ) -> None:
        self._problem, self._assembly, self._counters = problem, assembly, counters
        self._stages, self._correctors = [_Stage(None, krylov_steps(problem.m))], 0
        self._cholesky: Factors | None = None
        self._orthogonal: OrthogonalFactors | None = None
        self._is_orthogonal = self.is_inexact = False
        if assembly is not None:
            pattern, bare_step = assembly.pattern, operator_flops(problem)
            factoring, step = pattern.flops + assembly.flops, bare_step + STREAMED * pattern.entries
            diagonal = _Stage(None, int(factoring / bare_step / _SOLVES_PER_ITERATION))
            single = _Stage(np.float32, int(factoring / 2 / step / _SOLVES_PER_ITERATION))
            is_complex = Kind.HERMITIAN in problem.cone.kinds
            path = path_flops(problem.cone)
            # Rough steps can drive μ far ahead of feasibility, so they must save a good deal.
            pays = (
                (diagonal, pattern.is_dense or factoring > _ROUGH_FROM * path),
                (single, not (pattern.apart.any() or is_complex)),
            )
            self._stages = [stage for stage, suits in pays if suits and stage.steps >= 3]
            self._stages.append(_Stage(np.float64, _REFINEMENT_STEPS))
            count = (
                _CORRECTOR_GAIN * (factoring + path) / (path / 4 + 3 * STREAMED * pattern.entries)
            )
            self._correctors = min(round(count - 0.3), _MOST_CORRECTORS)

    @staticmethod
    def iteration_flops(problem: ConicProblem, assembly: Assembly) -> float:
        solve = STREAMED * (6.0 * problem.A.matrix.nnz + 3 * assembly.pattern.entries)
        factoring = _WITH_CHEAP_STAGES * assembly.pattern.flops + assembly.flops
        return factoring + _SOLVES_PER_ITERATION * solve

    @property
    def correctors(self) -> int:
        """How many further solves are cheap beside the factorisation."""
        return 0 if self._cholesky is None or self._scaling.hkm else self._correctors

    def solve_directly(self) -> None:
        """In a basis that is known to be skewed, the norm of a rough solve's error misleads."""
        del self._stages[:-1]

    def update(self, scaling: NesterovTodd, primal_residual: Array, dual_residual: Array) -> None:
        """Move to a new iterate, with residuals b − AX and C − A*y − S."""
        self._scaling, self._primal, self._dual = scaling, primal_residual, dual_residual
        self._damping: Array | None = None
        if self._problem.Q is not None:
            self._damping = 1 / (1 + self._problem.Q.diagonal() * self._diagonal())
        self._pull: Array | float = 0.0
        if self._is_orthogonal:
            self._factor_orthogonally()
            return
        if dual_residual.any():
            self._pull = self._problem.A(self._weighted(dual_residual))
        self._previous: Array | None = None
        self._prepare()

    def keep(self, primal: float, dual: float) -> None:
        """Let the further solves at this iterate leave these shares of the residuals."""
        self._primal, self._pull = (1 - primal) * self._primal, (1 - dual) * self._pull
        self._dual = (1 - dual) * self._dual if dual else self._dual

    def solve(self, target: Array, tolerance: float, image: Array | None = None) -> Direction:
        """The direction with dx + ds = target and ‖rᵖ‖ ≤ tolerance. `image` is G·target·Gᵀ."""
        A, G = self._problem.A, self._scaling.G
        if self._orthogonal is not None:
            dx, y = self._orthogonal.solve(target - G.adjoint(self._dual), self._primal)
            S = self._dual - A.adjoint(y)
            return Direction(dx, G.adjoint(S), y, S)
        rhs = self._primal + self._pull - A(self._damped(G(target) if image is None else image))
        y = self._previous = self._multipliers(rhs, tolerance)
        return self._direction(target, y, self._dual - A.adjoint(y))

    def completed(self, d: Direction, tolerance: float) -> Direction | None:
        """The direction with ΔX, refined where cancellation has spoilt AΔX = b − AX.

        None says that the system has changed to a more accurate method, and needs a new `update`.
        """
        d = dataclasses.replace(d, X=self._scaling.G(d.dx))
        residual = self._missed(d)
        self.is_inexact = False
        if norm(residual) <= tolerance or self._cholesky is None:
            return d
        has_qr = self._affords_qr(_CHEAP_QR)
        steps = _STEPS_BEFORE_QR if has_qr else self._stages[0].steps
        refined = self._refined(d, residual, tolerance, steps)
        error, left = norm(residual), norm(self._missed(refined))
        if min(error, left) > 10 * tolerance and has_qr:
            self._is_orthogonal = True
            return None
        self.is_inexact = min(error, left) > 3 * tolerance
        return refined if left < error else d

    def _missed(self, d: Direction) -> Array:
        assert d.X is not None
        return np.asarray(self._primal - self._problem.A(d.X))

    def _refined(self, d: Direction, residual: Array, tolerance: float, steps: int) -> Direction:
        """Conjugate gradients that add up ΔX itself (Craig's method), to their best step.

        Their residual is then that of the very ΔX which is taken. One that is formed afterwards,
        from Δy, would have new rounding errors of the size that they have just removed.
        """
        A, best, least = self._problem.A, d, norm(residual)
        search, previous = np.zeros_like(residual), 1.0
        for _ in range(steps):
            preconditioned = self._precondition(residual)
            current = inner(residual, preconditioned)
            search = preconditioned + (current / previous) * search
            change = self._direction(0.0, search, A.adjoint(-search))
            X = self._scaling.G(change.dx)
            image = A(X)
            self._counters["cg"] += 1
            if not (current > 0 and (curvature := inner(search, image)) > 0):
                break
            d = d.plus(current / curvature, dataclasses.replace(change, X=X))
            residual, previous = residual - (current / curvature) * image, current
            if norm(residual) < least:
                best, least = d, norm(residual)
            if least <= tolerance:
                break
        return best

    def last_resort(self) -> bool:
        """Change to QR from the next `update` on, if that is new and bearable."""
        if self._is_orthogonal or self._assembly is None:
            return False
        self._is_orthogonal = self._affords_qr(_BEARABLE_QR)
        return self._is_orthogonal

    def _affords_qr(self, flops: float) -> bool:
        suits = self._problem.Q is None and not self._scaling.hkm
        return suits and orthogonal_flops(self._problem) <= flops

    def _direction(self, target: Array | float, y: Array, S: Array) -> Direction:
        """From ΔS without its term QΔX."""
        G = self._scaling.G
        ds = G.adjoint(S)
        dx = self._damped(target - self._scaling.response(ds))
        if self._problem.Q is None:
            return Direction(dx, ds, y, S)
        return Direction(dx, target - dx, y, S + self._problem.Q(G(dx)))

    def _damped(self, z: Array) -> Array:
        return z if self._damping is None else self._damping * z

    def _weighted(self, z: Array) -> Array:
        return self._damped(self._scaling.W(z))

    def _sizes(self) -> Array:
        return np.asarray(self._squares @ self._damped(self._diagonal()))

    @cached_property
    def _squares(self) -> sp.csr_array:
        return self._problem.A.matrix.power(2)

    def _diagonal(self) -> Array:
        return join(part.weighted_diagonal() for part in self._scaling.parts)

    def _factor_orthogonally(self) -> None:
        self._cholesky, self._orthogonal = None, OrthogonalFactors(self._problem, self._scaling.G)
        self._counters["qr"] += 1

    def _multipliers(self, rhs: Array, tolerance: float) -> Array:
        while self._stages[0].precision is not np.float64:
            start = self._previous if self._cholesky is None else None
            result = self._iterate(rhs, tolerance, start)
            if result.residual_norm <= tolerance or len(self._stages) == 1:
                return result.x
            del self._stages[0], self._precondition  # frees one factor before the next is made
            self._cholesky = None
            self._prepare()
        return self._precondition(rhs)

    def _iterate(self, rhs: Array, tolerance: float, start: Array | None = None) -> KrylovResult:
        A, W = self._problem.A, self._weighted
        result = conjugate_gradient(
            lambda y: A(W(A.adjoint(y))),
            rhs,
            tolerance=tolerance,
            max_iterations=self._stages[0].steps,
            preconditioner=self._precondition,
            start=start,
        )
        self._counters["cg"] += result.iterations
        return result

    def _prepare(self) -> None:
        precision = self._stages[0].precision
        if precision is None or self._assembly is None:
            self._precondition = diagonal_preconditioner(self._sizes())
            return
        self._cholesky = self._cholesky or Factors(self._assembly, precision)
        self._cholesky.factor(self._scaling.parts, self._damping, self._sizes)
        self._counters["cholesky32" if precision is np.float32 else "cholesky"] += 1
        self._precondition = self._cholesky.solve


def diagonal_preconditioner(diagonal: Array) -> Operator:
    diagonal[diagonal <= 0] = 1
    return lambda residual: residual / diagonal
