"""Algorithm IPC, with Mehrotra's predictor-corrector and long steps."""

from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.eigen import eigh
from bench_qsdp.model.cone import join
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.ipm.augmented import AugmentedSystem
from bench_qsdp.solvers.ipm.nesterov_todd import Direction, NesterovTodd, jordan_product
from bench_qsdp.solvers.ipm.schur import P, SchurSystem

_BACKTRACKS = 8


@dataclass(frozen=True)
class Step:
    """A direction for dx + ds = target, and how far X and S can follow it within the cone."""

    direction: Direction
    target: Array
    primal: float
    dual: float

    @property
    def length(self) -> float:
        return min(self.primal, self.dual, 1.0)


def initial_point(problem: ConicProblem) -> tuple[Array, Array, Array]:
    """Multiples of the identity as in (2.2), for a problem with unit rows, b and C."""
    identity, root = problem.cone.identity(), np.sqrt(problem.n)
    X = P["x0"] * identity
    size = P["s0"] * max(1.0, norm(problem.value_and_gradient(X)[1]) / root)
    return X, np.zeros(problem.m), size * identity


class PathFollower:
    """An interior point (X, y, S) with its residuals, and the step to the next one."""

    def __init__(
        self,
        problem: ConicProblem,
        system: SchurSystem | AugmentedSystem,
        point: tuple[Array, Array, Array],
    ) -> None:
        self.problem, self._system = problem, system
        self._steps = 0
        self._move_to(*point)

    def step(self) -> None:
        """Raises `LinAlgError` when rounding leaves no way forward."""
        scaling, tolerance = self._scaling, self._tolerance()
        self._system.update(scaling, self.primal_residual, self.dual_residual)
        predictor = self._newton(-scaling.point, -self.X, tolerance * P["pt"])
        mu = self._centring(predictor) * scaling.mu
        step = self._corrector(predictor, mu, tolerance)
        for _ in range(self._system.correctors):
            if step.length > 0.95:
                break
            trial = self._recentred(step, mu, tolerance)
            if min(trial.primal, 1) + min(trial.dual, 1) < min(step.primal, 1) + min(step.dual, 1):
                break
            step = trial
        self._advance(step, self._system.refined(step.direction, tolerance))
        self._steps += 1

    def _tolerance(self) -> float:
        """The bound (3.4) on ‖rᵖ‖. Its ρθ is the infeasibility, or else about λ_min(X)."""
        size = max(
            norm(self.primal_residual), self._scaling.mu * np.sqrt(self.problem.n) / norm(self.S)
        )
        return float(P["tol"] * size / (1 + self._steps / 20) ** 2)

    def _newton(self, target: Array, image: Array, tolerance: float) -> Step:
        direction = self._system.solve(target, image, tolerance, False)
        if not np.isfinite(norm(direction.dx) + norm(direction.ds)):
            raise np.linalg.LinAlgError("the search direction is not finite")
        primal = self._scaling.longest_step(direction.dx)
        dual = self._scaling.longest_step(direction.ds)
        if self.problem.Q is not None:  # the dual residual depends on X too
            primal = dual = min(primal, dual)
        return Step(direction, target, primal, dual)

    def _centring(self, predictor: Step) -> float:
        """Mehrotra's 1 − η₂, with a smaller exponent after a short predictor."""
        point, d = self._scaling.point, predictor.direction
        gap = inner(point + min(predictor.primal, 1) * d.dx, point + min(predictor.dual, 1) * d.ds)
        ratio = np.clip(gap / (self._scaling.mu * self.problem.n), 1e-4, 1)
        return float(ratio ** max(P["emin"], P["e"] * predictor.length**2))

    def _corrector(self, predictor: Step, mu: float, tolerance: float) -> Step:
        cone, scaling = self.problem.cone, self._scaling
        excess = jordan_product(cone, predictor.direction.dx, predictor.direction.ds)
        excess[cone.diagonal] -= mu
        target = predictor.target - scaling.divided(excess)
        return self._newton(target, scaling.G(target), tolerance)

    def _recentred(self, step: Step, mu: float, tolerance: float) -> Step:
        """Gondzio's corrector: pull the outliers of XS at a longer step back towards μ."""
        cone, scaling, d = self.problem.cone, self._scaling, step.direction
        primal, dual = (min(length + P["ex"], 1) for length in (step.primal, step.dual))
        product = jordan_product(cone, scaling.point + primal * d.dx, scaling.point + dual * d.ds)
        if P["mode"]:
            mu = max(product[cone.diagonal].mean(), mu)
        pull = join(_pull(run.view(product), mu) for run in cone.runs)
        target = step.target + scaling.divided(pull)
        return self._newton(target, scaling.G(target), tolerance)

    def _advance(self, step: Step, d: Direction) -> None:
        assert d.X is not None
        change = self.problem.cone.symmetrised(d.X)
        share = P["f0"] + P["f1"] * step.length
        primal, dual = min(share * step.primal, 1), min(share * step.dual, 1)
        for _ in range(_BACKTRACKS):
            try:
                self.last = (primal, dual)
                return self._move_to(
                    self.X + primal * change, self.y + dual * d.y, self.S + dual * d.S
                )
            except np.linalg.LinAlgError:
                self.last = None
                primal, dual = 0.7 * primal, 0.7 * dual
        raise np.linalg.LinAlgError("no step stays in the interior of the cone")

    def _move_to(self, X: Array, y: Array, S: Array) -> None:
        p = self.problem
        self._scaling = NesterovTodd(p.cone, X, S)
        self.X, self.y, self.S = X, y, S
        self.objective, gradient = p.value_and_gradient(X)
        self.dual_objective = self.objective - inner(gradient, X) + inner(p.b, y)
        self.primal_residual = p.b - p.A(X)
        self.dual_residual = gradient - S
        p.A.add_adjoint(self.dual_residual, -y)


def _pull(block: Array, mu: float) -> Array:
    """What moves the block's eigenvalues into an interval around μ, with large ones damped."""

    def change(values: Array) -> Array:
        return np.maximum(np.clip(values, P["lo"] * mu, P["hi"] * mu) - values, -P["hi"] * mu)

    if block.ndim == 1:
        return change(block)
    values, vectors = eigh(block) if block.ndim == 2 else np.linalg.eigh(block)
    pull: Array = (vectors * change(values)[..., None, :]) @ vectors.mT
    return (pull + pull.mT) / 2
