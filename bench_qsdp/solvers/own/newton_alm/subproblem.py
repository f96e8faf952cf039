"""The inner problem: the dual of one proximal step on X and on a copy u of RX.

φ(v) = ‖Π(X + σ(R*v − C))‖²/(2σ) − minₜ {g(t) + ⟨v, t⟩ + ‖t − u‖²/(2σ)} + τ‖v − v₀‖²/(2σ)
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, Operator, inner, norm
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.conic import ConicSolution
from bench_qsdp.solvers.own.newton_alm.preconditioner import Preconditioner
from bench_qsdp.solvers.own.newton_alm.terms import Terms
from bench_qsdp.solvers.own.splitting.linearised import projection_on
from bench_qsdp.transforms.faces.exposed import ExposedFace

_DAMPING, _SHIFT_RANGE = 1e-3, (1e-10, 1e-2)  # of the Hessian over σ
_KINK_WIDTH = 2  # times the gradient's typical entry


@dataclass(frozen=True, eq=False)
class Subproblem:
    terms: Terms
    face: ExposedFace | None
    preconditioner: Preconditioner
    dual_size: float
    X: Array
    u: Array
    v: Array
    sigma: float
    tau: float

    @cached_property
    def shrink(self) -> Array:
        return 1 / (1 + self.sigma * self.terms.weights)

    def __call__(self, v: Array) -> "Evaluation":
        return Evaluation(self, v)


class Evaluation:
    """φ at v, the next X and u that v gives, and how far they `move`."""

    def __init__(self, subproblem: Subproblem, v: Array) -> None:
        terms, sigma = subproblem.terms, subproblem.sigma
        self._subproblem, self.point = subproblem, v
        self._argument = subproblem.X + sigma * (terms.adjoint(v) - terms.problem.c)
        self._projection = projection_on(terms.problem.cone, self._argument, subproblem.face)
        self.X = self._projection.positive()
        self.u = np.clip(self._unclipped(), terms.lower, terms.upper)
        moved, away = self.u - subproblem.u, v - subproblem.v
        squares = inner(self.X, self.X) - inner(moved, moved) + subproblem.tau * inner(away, away)
        self.value = squares / (2 * sigma) - inner(self.u, terms.weights * self.u / 2 + v)
        self.gradient = terms(self.X) - self.u + (subproblem.tau / sigma) * away
        self.move = math.hypot(norm(self.X - subproblem.X), norm(moved))

    def scaled_solution(self) -> ConicSolution:
        terms, sigma = self._subproblem.terms, self._subproblem.sigma
        pushes = (self.u - self._unclipped()) / (sigma * self._subproblem.shrink)
        y, S = self.point[: terms.problem.m], (self.X - self._argument) / sigma
        return ConicSolution(self.X, y, S, Z=terms.bound_multiplier(pushes))

    def newton_system(self) -> tuple[Operator, Operator]:
        """σ(RJR* + D), for the Jacobians J of the projection and D of the step on u.

        A clipped entry has no curvature, so a step would rush past its kink and be cut. Entries
        near their kink therefore get some, less and less as the gradient vanishes.
        """
        subproblem, terms, sigma = self._subproblem, self._subproblem.terms, self._subproblem.sigma
        size = norm(self.gradient)
        width = _KINK_WIDTH * size / math.sqrt(len(self.point) or 1) + np.finfo(float).tiny
        shift = subproblem.tau / sigma**2 + _DAMPING * size / (sigma * subproblem.dual_size)
        slopes = (terms.lower < terms.upper) * width / (width + np.abs(self.u - self._unclipped()))
        diagonal = slopes * subproblem.shrink + np.clip(shift, *_SHIFT_RANGE)
        softening = np.zeros(len(self.X))
        for run in terms.problem.cone.runs:
            if run.kind is Kind.NONNEGATIVE:
                V = self._argument[run.span]
                softening[run.span] = (V <= 0) * width / (width + np.abs(V))

        def hessian(d: Array) -> Array:
            x = terms.adjoint(d)
            return sigma * (terms(self._projection.jacobian(x) + softening * x) + diagonal * d)

        return hessian, subproblem.preconditioner.at(self._projection, softening, diagonal)

    def _unclipped(self) -> Array:
        subproblem = self._subproblem
        return (subproblem.u - subproblem.sigma * self.point) * subproblem.shrink
