"""The inner problem: minimise f(X) + (‖y + c(b − AX)‖² + ‖Π₊(Z − cX)‖²)/(2c) over all X."""

import math
from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array, Operator, inner, norm
from bench_qsdp.model.cone import ConeProjection
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.quadratic import Hadamard

_SHIFT = 0.3


class Lagrangian:
    """In the variable X/scale, for an entrywise scale that keeps the cone, with unit rows of A."""

    jacobian_type: type[np.floating] = np.float32

    def __init__(
        self, problem: ConicProblem, scale: Array | float, start: ConicSolution, penalty: float
    ) -> None:
        assert start.y is not None and start.S is not None
        self.problem, self.scale = problem, scale
        A = problem.A.scaled_columns(scale)
        self.rows = np.where(A.row_norms > 0, A.row_norms, 1.0)
        self.A, self.b = A.scaled_rows(1 / self.rows), problem.b / self.rows
        self.cost = scale * problem.c
        self.gram_diagonal = self.A.compact.power(2).sum(axis=0)
        self.diagonal = 0.0 if problem.Q is None else problem.Q.diagonal() * scale**2
        self.penalty, self.y, self.Z = penalty, start.y * self.rows, start.S * scale

    def quadratic(self, x: Array) -> Array:
        Q = self.problem.Q
        if Q is None or isinstance(Q, Hadamard):
            return self.diagonal * x
        return self.scale * Q(self.scale * x)

    def shift(self, at: "Evaluation") -> float:
        """Of the Hessian, because Q may be singular."""
        return _SHIFT * min(1, norm(at.gradient) / (1 + norm(at.point)))

    def preconditioning_diagonal(self, shift: float) -> Array | float:
        """Q's own diagonal would send X far along the entries that have next to no weight."""
        return np.asarray(np.maximum(self.diagonal, np.mean(self.diagonal)) + shift)

    def __call__(self, x: Array) -> "Evaluation":
        return Evaluation(self, x)


class Evaluation:
    """The function at one X, with the multipliers y and Z that would follow."""

    def __init__(self, lagrangian: Lagrangian, x: Array) -> None:
        self._lagrangian, self.point = lagrangian, x
        self._penalty = c = lagrangian.penalty
        self._old_Z, self._image = lagrangian.Z, lagrangian.quadratic(x)
        self._violation = lagrangian.b - lagrangian.A(x)
        self._projection = ConeProjection(lagrangian.problem.cone, lagrangian.Z - c * x)
        self.y = lagrangian.y + c * self._violation
        penalty_term = (inner(self.y, self.y) + self._projection.squared_norm()) / (2 * c)
        self.value = inner(x, self._image) / 2 + inner(x, lagrangian.cost) + penalty_term

    @cached_property
    def Z(self) -> Array:
        return self._projection.positive()

    @cached_property
    def gradient(self) -> Array:
        gradient = self._image + self._lagrangian.cost - self.Z
        self._lagrangian.A.add_adjoint(gradient, -self.y)
        return gradient

    @cached_property
    def infeasibility(self) -> float:
        """How far the multipliers move, over c."""
        return math.hypot(norm(self._violation), norm(self._to_cone))

    @cached_property
    def _to_cone(self) -> Array:
        """X plus this is Π₊(X − Z/c), which is in the cone and orthogonal to the next Z."""
        return (self.Z - self._old_Z) / self._penalty

    def solution(self) -> ConicSolution:
        scale, rows = self._lagrangian.scale, self._lagrangian.rows
        return ConicSolution((self.point + self._to_cone) * scale, self.y / rows, self.Z / scale)

    def residual(self) -> float:
        """max(R_P, R_D) of `solution`, for the original data."""
        lagrangian, problem = self._lagrangian, self._lagrangian.problem
        primal = (self._violation - lagrangian.A(self._to_cone)) * lagrangian.rows
        dual = (self.gradient + lagrangian.quadratic(self._to_cone)) / lagrangian.scale
        return max(norm(primal) / (1 + norm(problem.b)), norm(dual) / (1 + problem.cost_norm))

    def newton_system(self) -> tuple[Operator, Operator]:
        """Q + cA*A + c∂Π₊(Z − cX), shifted, and its diagonal."""
        lagrangian, A, c = self._lagrangian, self._lagrangian.A, self._penalty
        shift = lagrangian.shift(self)

        def hessian(d: Array) -> Array:
            image = lagrangian.quadratic(d)
            image += shift * d
            image += self._projection.jacobian(np.multiply(d, c, dtype=lagrangian.jacobian_type))
            A.add_adjoint(image, c * A(d))
            return image

        quadratic = lagrangian.preconditioning_diagonal(shift)
        diagonal = c * self._projection.jacobian_diagonal() + quadratic
        diagonal[A.support] += c * lagrangian.gram_diagonal
        return hessian, lambda residual: residual / diagonal
