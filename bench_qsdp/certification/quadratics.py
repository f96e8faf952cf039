"""Quadratic functions, evaluated with bounds on the rounding errors."""

from dataclasses import dataclass

import numpy as np

from bench_qsdp.certification.balls import EPSILON, Ball, NoProofError, above, norm_above, product
from bench_qsdp.certification.eigenvalues import dense_margin
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.model.quadratic import (
    Hadamard,
    Kronecker,
    LeastSquares,
    Lyapunov,
    QuadraticOperator,
)


@dataclass(frozen=True)
class Tangent:
    """A quadratic function at W. Its tangent there is X ↦ intercept + ⟨gradient, X⟩."""

    Q: QuadraticOperator | None
    value: Ball
    intercept: Ball
    gradient: Ball

    @classmethod
    def of(cls, Q: QuadraticOperator | None, c: Ball, constant: Ball, W: Array) -> "Tangent":
        linear = c.dot(W) + constant
        if Q is None:
            return cls(None, linear, constant, c)
        image = _image(Q, W)
        half = image.dot(W).times(0.5)
        return cls(Q, linear + half, constant - half, image + c)

    def largest_within(self, distance: float) -> float:
        """An upper bound on the function at this distance from W."""
        rise = self.gradient.norm * distance + _norm(self.Q) * distance**2 / 2
        return float((self.value + Ball(above(rise, 5))).upper)


def tangents(problem: ConicProblem, W: Array) -> list[Tangent]:
    """Of the objective, and then of the quadratic constraints."""
    functions = [(problem.Q, cost(problem), problem.constant)]
    functions += [(g.Q, Ball(g.C), g.constant) for g in problem.quadratic_constraints]
    return [Tangent.of(Q, c, Ball.of(constant), W) for Q, c, constant in functions]


def cost(problem: ConicProblem) -> Ball:
    """Adding a sparse cost's offset rounds."""
    rounded = isinstance(problem.C, SparseCost) and problem.C.offset != 0
    return Ball(problem.c, EPSILON * np.abs(problem.c) if rounded else 0.0)


def least_curvature(Q: QuadraticOperator | None) -> float:
    """A δ with Q ⪰ δI. Rounding can leave a singular matrix slightly indefinite."""
    if isinstance(Q, Lyapunov):
        return float(dense_margin(Ball(Q.B)))
    if not isinstance(Q, Kronecker):
        return 0.0
    a, b = (float(dense_margin(Ball(matrix))) for matrix in (Q.A, Q.B))
    if a >= 0 and b >= 0:
        return max(float(Ball(a).times(b).lower), 0.0)
    return -float(above(max(-a, 0) * norm_above(Q.B) + max(-b, 0) * norm_above(Q.A), 3))


def _image(Q: QuadraticOperator, x: Array) -> Ball:
    """A matrix whose symmetric part is QX."""
    if type(Q) not in (Hadamard, LeastSquares, Lyapunov, Kronecker):  # a subclass may be anything
        raise NoProofError
    if isinstance(Q, Hadamard):
        return Ball(x).times(Q.weights)
    if isinstance(Q, LeastSquares):
        return Ball(x).mapped(Q.L.matrix).mapped(Q.L.matrix.T)
    assert isinstance(Q, Lyapunov | Kronecker)
    image = product(Q.B, x.reshape(Q.B.shape))
    if isinstance(Q, Kronecker):
        image = product(Q.A, image.middle.T) + Ball(0 * Q.A, image.radius.T).mapped(Q.A)
    return image.reshaped(-1)


def _norm(Q: QuadraticOperator | None) -> float:
    if isinstance(Q, Hadamard):
        return float(Q.weights.max())
    if isinstance(Q, LeastSquares):
        return float(above(norm_above(Q.L.matrix.data) ** 2))
    if isinstance(Q, Kronecker):
        return float(above(norm_above(Q.A) * norm_above(Q.B)))
    return float(norm_above(Q.B)) if isinstance(Q, Lyapunov) else 0.0
