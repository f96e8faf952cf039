"""A change of variables X = D X̃ D, with D diagonal, that evens out badly scaled data."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution, QuadraticConstraint
from bench_qsdp.model.quadratic import (
    Hadamard,
    Kronecker,
    LeastSquares,
    Lyapunov,
    QuadraticOperator,
)
from bench_qsdp.solvers.common.rows import congruence_factors, coordinates

# Variables keep their units while all entries of D are within this factor of each other.
_TOLERATED_SPREAD = 5
# Of C and of Q's diagonal, about so many entries per row of X are looked at.
_SAMPLES = 20
_SWEEPS = 20
_KNOWN_OPERATORS = (Hadamard, LeastSquares, Lyapunov, Kronecker)


class Equilibration:
    """`problem` is the original in the variable X̃. The congruence keeps the cone as it is."""

    def __init__(self, original: ConicProblem) -> None:
        self.problem = original
        self._factors: Array | float = 1.0
        self._d = _diagonal_factor(original)
        known = all(isinstance(Q, _KNOWN_OPERATORS) for Q in _operators(original))
        if known and self._d.max() > _TOLERATED_SPREAD * self._d.min():
            self._factors = congruence_factors(original.cone, self._d)
            self.problem = self._changed_problem(original, self._factors)

    def unscaled(self, point: ConicSolution) -> ConicSolution:
        return _mapped(point, self._factors)

    def scaled(self, point: ConicSolution) -> ConicSolution:
        """A flat point of the original, in the new variables."""
        return _mapped(point, 1 / self._factors)

    def _changed_problem(self, p: ConicProblem, factors: Array) -> ConicProblem:
        def quadratic(Q: QuadraticOperator) -> QuadraticOperator:
            if isinstance(Q, Hadamard):
                return Hadamard(Q.weights * factors**2)
            if isinstance(Q, LeastSquares):
                return LeastSquares(Q.L.scaled_columns(factors))
            assert isinstance(Q, Lyapunov | Kronecker)
            A, outer = Q.A if isinstance(Q, Kronecker) else np.eye(p.n), np.outer(self._d, self._d)
            return Kronecker(A * outer, Q.B * outer)

        return dataclasses.replace(
            p,
            C=p.c * factors,
            A=p.A.scaled_columns(factors),
            Q=p.Q and quadratic(p.Q),
            A_ineq=p.A_ineq and p.A_ineq.scaled_columns(factors),
            bounds=p.bounds and Bounds(p.bounds.lower / factors, p.bounds.upper / factors),
            quadratic_constraints=tuple(
                QuadraticConstraint(quadratic(g.Q), g.C * factors, g.constant)
                for g in p.quadratic_constraints
            ),
        )


def _mapped(point: ConicSolution, factors: Array | float) -> ConicSolution:
    return dataclasses.replace(
        point,
        X=point.X * factors,
        W=None if point.W is None else point.W * factors,
        S=None if point.S is None else point.S / factors,
        Z=None if point.Z is None else point.Z / factors,
    )


def _diagonal_factor(problem: ConicProblem) -> Array:
    """Ruiz's iteration on the root mean square of the nonzeros, by constraint and by row of X.

    Data whose nonzeros are all alike stay as they are, whatever their pattern.
    """
    cone, entries = problem.cone, _data_rows(problem).tocoo()
    (i, j), squares = coordinates(cone, entries.col), np.ones(cone.order)
    for _ in range(_SWEEPS):
        current = entries.data**2 * squares[i] * squares[j]
        current /= _means(entries.row, current, entries.shape[0])[entries.row]
        squares /= np.sqrt(_means(i, current, cone.order))
    return np.sqrt(squares)


def _means(group: Array, values: Array, count: int) -> Array:
    """By group; 1 for a group with nothing in it."""
    totals = np.bincount(group, values, count)
    return np.where(totals > 0, totals / np.maximum(np.bincount(group, None, count), 1), 1.0)


def _data_rows(p: ConicProblem) -> sp.csr_array:
    """The linear constraints and the objective, as rows.

    Quadratic constraints stay out: the large sums in one such as ‖AX − b‖² say nothing of units.
    """
    draws = np.random.default_rng(0).random(p.cone.size)
    sampled = p.cone.symmetrised(1.0 * (draws < _SAMPLES * p.n / p.cone.size)) > 0
    vectors = [p.c] if p.Q is None else [p.c, np.sqrt(np.abs(p.Q.diagonal()))]
    rows = [A.matrix for A in (p.A, p.A_ineq) if A is not None]
    return sp.csr_array(sp.vstack(rows + [sp.csr_array([v * sampled]) for v in vectors]))


def _operators(p: ConicProblem) -> list[QuadraticOperator]:
    return [Q for Q in (p.Q, *(g.Q for g in p.quadratic_constraints)) if Q is not None]
