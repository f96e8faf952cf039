"""The Newton system (3.1) for Q = 0, through the Schur equation A(W(A*Δy)W) = h."""

import functools
from collections import Counter

import numpy as np

from bench_qsdp.linalg.arrays import Array, Operator, norm
from bench_qsdp.linalg.krylov import KrylovResult, conjugate_gradient
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.ipm.assembly import Assembly
from bench_qsdp.solvers.ipm.cholesky import ShiftedCholesky
from bench_qsdp.solvers.ipm.nesterov_todd import Direction, NesterovTodd

_REFINEMENT_STEPS = 12
_KRYLOV_STEPS = 5000


def product_flops(cone: Cone) -> float:
    """The cost of one blockwise matrix product, with the overhead of its calls."""
    return sum(
        2e5 + np.prod(run.shape) * (2.0 * run.shape[-1] * (len(run.shape) > 1) + 50)
        for run in cone.runs
    )


class SchurSystem:
    """Conjugate gradients with the cheapest preconditioner that still converges.

    That is M's diagonal at first, then its Cholesky factor in float32, then in float64. Each is
    given up for good once its steps cost more than the next one would.
    """

    def __init__(self, problem: ConicProblem, direct: bool, counters: Counter[str]) -> None:
        self._problem, self._counters = problem, counters
        self._stages: list[tuple[type[np.floating] | None, int]] = [(None, _KRYLOV_STEPS)]
        self._cholesky: ShiftedCholesky | None = None
        self.correctors = 0
        if direct:
            self._assembly = Assembly(problem.cone, problem.A)
            factoring = problem.m**3 / 3 + self._assembly.flops
            product = 2 * product_flops(problem.cone)
            solve = product + 30.0 * problem.m**2
            diagonal_steps = int(factoring / product / 4)
            single_steps = int(problem.m**3 / 3 / solve / 4)
            self._stages = [(None, diagonal_steps)] if diagonal_steps >= 5 else []
            self._stages += [(np.float32, single_steps)] if single_steps >= 2 else []
            self._stages += [(np.float64, _REFINEMENT_STEPS)]
            self._affordable = int(min(factoring / (12 * solve), P["corr"]))

    def update(self, scaling: NesterovTodd, primal_residual: Array, dual_residual: Array) -> None:
        """Move to a new iterate, with residuals b − AX and C − A*y − S."""
        self._scaling, self._primal, self._dual = scaling, primal_residual, dual_residual
        self._rhs = primal_residual
        if norm(dual_residual) > 0:
            self._rhs = primal_residual + self._problem.A(scaling.W(dual_residual))
        self._previous: Array | None = None
        self._precondition = self._preconditioner()

    def solve(self, target: Array, image: Array, tolerance: float, refine: bool) -> Direction:
        """The direction with dx + ds = target and ‖rᵖ‖ ≤ tolerance, given image = G·target·Gᵀ."""
        A, G = self._problem.A, self._scaling.G
        y = self._previous = self._schur_solve(self._rhs - A(image), tolerance, self._previous)
        S = self._dual - A.adjoint(y)
        ds = G.adjoint(S)
        return Direction(target - ds, ds, y, S)

    def refined(self, direction: Direction, tolerance: float) -> Direction:
        """The direction with ΔX, corrected for what cancellation has left of AΔX = b − AX."""
        A, G = self._problem.A, self._scaling.G
        X = G(direction.dx)
        residual = self._primal - A(X)
        if norm(residual) > tolerance and self._cholesky is not None:
            y = self._iterate(residual, tolerance, None).x
            pull = A.adjoint(y)
            change = G.adjoint(pull)
            corrected = X + G(change)
            if norm(self._primal - A(corrected)) < norm(residual):
                d = direction
                return Direction(d.dx + change, d.ds - change, d.y + y, d.S - pull, corrected)
        return Direction(direction.dx, direction.ds, direction.y, direction.S, X)

    def _schur_solve(self, rhs: Array, tolerance: float, start: Array | None) -> Array:
        while self._stages[0][0] is not np.float64:
            result = self._iterate(rhs, tolerance, start)
            if result.residual_norm <= tolerance or len(self._stages) == 1:
                return result.x
            del self._stages[0], self._precondition
            self._cholesky = None
            self._precondition, start = self._preconditioner(), None
        return self._precondition(rhs)

    def _iterate(self, rhs: Array, tolerance: float, start: Array | None) -> KrylovResult:
        A, W = self._problem.A, self._scaling.W
        result = conjugate_gradient(
            lambda y: A(W(A.adjoint(y))),
            rhs,
            tolerance=tolerance,
            max_iterations=self._stages[0][1],
            preconditioner=self._precondition,
            start=start if self._cholesky is None else None,
        )
        self._counters["cg"] += result.iterations
        return result

    def _preconditioner(self) -> Operator:
        dtype, weights = self._stages[0][0], self._scaling.W.factors
        if dtype is None:
            entries = join(W * W if W.ndim == 1 else _kronecker_diagonal(W) for W in weights)
            return diagonal_preconditioner(self._problem, entries)
        self._cholesky = self._cholesky or ShiftedCholesky(self._problem.m, dtype)
        self._cholesky.factor(functools.partial(self._assembly.fill, weights))
        self._counters["cholesky32" if dtype is np.float32 else "cholesky"] += 1
        self.correctors = self._affordable
        return self._cholesky.solve


def diagonal_preconditioner(problem: ConicProblem, entries: Array) -> Operator:
    """Divides by the diagonal of A·diag(entries)·A*."""
    diagonal = problem.A.matrix.power(2) @ entries
    diagonal[diagonal <= 0] = 1
    return lambda residual: residual / diagonal


def _kronecker_diagonal(W: Array) -> Array:
    """WᵢᵢWⱼⱼ + Wᵢⱼ², the diagonal of W⊛W up to a factor 2 where i = j."""
    diagonal = np.diagonal(W, axis1=-2, axis2=-1)
    entries: Array = diagonal[..., :, None] * diagonal[..., None, :] + W * W
    return entries


P = dict(
    corr=2,
    x0=10.0,
    s0=10.0,
    tol=0.1,
    f0=0.9,
    f1=0.09,
    e=3.0,
    ex=0.3,
    lo=0.3,
    hi=3.0,
    pt=1.0,
    mode=0,
    emin=1.0,
)
