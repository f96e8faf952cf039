"""The change of variables X = D X̃ D, with D diagonal, which keeps the cone as it is."""

import dataclasses

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov
from bench_qsdp.model.rescaled import changed_variables
from bench_qsdp.model.rows import congruence_factors
from bench_qsdp.transforms.base import Transform

_KNOWN_OPERATORS = (Hadamard, LeastSquares, Lyapunov, Kronecker)


def admits_congruence(problem: ConicProblem) -> bool:
    operators = (problem.Q, *(g.Q for g in problem.quadratic_constraints))
    return all(Q is None or isinstance(Q, _KNOWN_OPERATORS) for Q in operators)


class DiagonalCongruence(Transform):
    """D = Diag(d), or the identity without `d`. `weights` multiply the equalities."""

    def __init__(
        self, original: ConicProblem, d: Array | None = None, weights: Array | None = None
    ) -> None:
        self.original = self.problem = original
        self._weights: Array | float = 1.0 if weights is None else weights
        self._factors: Array | float = 1.0
        if weights is not None:
            A, b = original.A.scaled_rows(weights), original.b * weights
            self.problem = dataclasses.replace(original, A=A, b=b)
        if d is not None:
            self._factors = congruence_factors(original.cone, d)
            self.problem = changed_variables(self.problem, d)

    def restored(self, point: ConicSolution) -> ConicSolution:
        return _mapped(point, self._factors, self._weights)

    def transformed(self, point: ConicSolution) -> ConicSolution:
        """A flat point of the original, in the new variables."""
        return _mapped(point, 1 / self._factors, 1 / self._weights)


def _mapped(point: ConicSolution, factors: Array | float, weights: Array | float) -> ConicSolution:
    return dataclasses.replace(
        point,
        X=point.X * factors,
        y=None if point.y is None else point.y * weights,
        W=None if point.W is None else point.W * factors,
        S=None if point.S is None else point.S / factors,
        Z=None if point.Z is None else point.Z / factors,
    )
