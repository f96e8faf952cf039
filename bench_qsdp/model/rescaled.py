"""The same problem in other units. Those are powers of two, so nothing rounds."""

import dataclasses
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, QuadraticConstraint
from bench_qsdp.model.face import Restricted
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.natural_units import Exponents, natural_exponents
from bench_qsdp.model.problem import Solution
from bench_qsdp.model.quadratic import (
    Hadamard,
    Kronecker,
    LeastSquares,
    Lyapunov,
    QuadraticOperator,
)
from bench_qsdp.model.rows import congruence_factors, coordinates

_Point = TypeVar("_Point", bound=Solution)
# Binary exponents. Where units are that far apart, one norm can hide a row or a column.
_SPREAD, _IMBALANCE = 7, 6
_LARGEST_FILLED_COST = 4_000_000


def in_natural_units(
    problem: ConicProblem, least_imbalance: float = _IMBALANCE
) -> "Rescaled | None":
    """None if its own units are near those. The imbalance is as in `natural_exponents`."""
    exponents = None if problem.calls_functions else natural_exponents(problem, least_imbalance)
    return Rescaled(problem, exponents) if exponents and exponents.spread >= _SPREAD else None


class Rescaled:
    """`problem` is `original` in these units. Its objective is `objective` times the other."""

    def __init__(self, original: ConicProblem, exponents: Exponents) -> None:
        C, lines = original.C, exponents.lines
        if isinstance(C, SparseCost) and C.offset and C.size > _LARGEST_FILLED_COST:
            lines = np.full_like(lines, int(np.median(lines)))
        self.original, self.exponents, self._d = original, exponents, np.ldexp(1.0, lines)
        self.objective = float(np.ldexp(1.0, exponents.objective))
        ends = np.cumsum([original.m, 0 if original.b_ineq is None else len(original.b_ineq)])
        self._rows = np.split(np.ldexp(1.0, exponents.rows), ends)

    @cached_property
    def problem(self) -> ConicProblem:
        p, (rows, inequalities, curved) = changed_variables(self.original, self._d), self._rows
        C, objective = p.C, self.objective
        if isinstance(C, SparseCost):
            C = dataclasses.replace(C, value=C.value * objective, offset=C.offset * objective)
        return dataclasses.replace(
            p,
            C=C if isinstance(C, SparseCost) else C * objective,
            A=p.A.scaled_rows(rows),
            b=p.b * rows,
            Q=p.Q and p.Q.scaled(objective),
            constant=p.constant * objective,
            A_ineq=p.A_ineq and p.A_ineq.scaled_rows(inequalities),
            b_ineq=None if p.b_ineq is None else p.b_ineq * inequalities,
            quadratic_constraints=tuple(
                QuadraticConstraint(g.Q.scaled(weight), g.C * weight, g.constant * weight)
                for g, weight in zip(p.quadratic_constraints, curved, strict=True)
            ),
        )

    def forward(self, point: _Point) -> _Point:
        """A flat point or a ray of `original`, as one of `problem`."""
        return self._mapped(point, 1)

    def back(self, point: _Point) -> _Point:
        return self._mapped(point, -1)

    @cached_property
    def _entries(self) -> Array:
        return congruence_factors(self.original.cone, self._d)

    def _mapped(self, point: Any, power: int) -> Any:
        given = {name: part for name, part in vars(point).items() if part is not None}
        return dataclasses.replace(
            point, **{name: part * self._factor(name) ** power for name, part in given.items()}
        )

    def _factor(self, name: str) -> Array:
        if name in ("X", "W"):
            return 1 / self._entries
        if name in ("S", "Z"):
            return self._entries * self.objective
        if name == "factor":
            return 1 / self._d[:, None]
        if name == "faces":
            bounds = self._d**2 if self.original.bounds else np.zeros(0)
            return np.concatenate([1 / self._rows[0], 1 / self._rows[1], bounds])
        return self.objective / self._rows[("y", "y_ineq", "multipliers").index(name)]


def changed_variables(p: ConicProblem, d: Array) -> ConicProblem:
    """In the X′ of X = DX′D, with D = Diag(d). Sparse data stay sparse."""
    cone, C, uniform = p.cone, p.C, bool(np.all(d == d[0]))
    if isinstance(C, SparseCost) and (uniform or not C.offset):
        value = C.value * _factors_at(cone, d, C.position)
        C = dataclasses.replace(C, value=value, offset=C.offset * d[0] ** 2)
        if not (p.Q or p.has_z):
            return dataclasses.replace(
                p, C=C, A=_rows(cone, p.A, d), A_ineq=p.A_ineq and _rows(cone, p.A_ineq, d)
            )
    factors = congruence_factors(cone, d)

    def quadratic(Q: QuadraticOperator) -> QuadraticOperator:
        if uniform:
            return Q.scaled(d[0] ** 4)
        if isinstance(Q, Hadamard):
            return Hadamard(Q.weights * factors**2)
        if isinstance(Q, LeastSquares):
            return LeastSquares(Q.L.scaled_columns(factors))
        if isinstance(Q, Lyapunov | Kronecker):
            A, outer = Q.A if isinstance(Q, Kronecker) else np.eye(p.n), np.outer(d, d)
            return Kronecker(A * outer, Q.B * outer)
        return Restricted(Q, sp.diags_array(factors, format="csc"))

    bounds = p.bounds
    if bounds is not None:
        sides = (bounds.lower, bounds.upper)
        plain = [not np.ndim(side) and (side == 0 or np.isinf(side)) for side in sides]
        bounds = Bounds(*(s if same else s / factors for s, same in zip(sides, plain, strict=True)))
    return dataclasses.replace(
        p,
        C=p.c * factors,
        A=p.A.scaled_columns(factors),
        Q=p.Q and quadratic(p.Q),
        A_ineq=p.A_ineq and p.A_ineq.scaled_columns(factors),
        bounds=bounds,
        quadratic_constraints=tuple(
            QuadraticConstraint(quadratic(g.Q), g.C * factors, g.constant)
            for g in p.quadratic_constraints
        ),
    )


def _factors_at(cone: Cone, d: Array, position: Array) -> Array:
    row, column = coordinates(cone, position.astype(np.int64))
    return np.asarray(d[row] * d[column])


def _rows(cone: Cone, A: LinearMap, d: Array) -> LinearMap:
    matrix = A.matrix.copy()
    matrix.data *= _factors_at(cone, d, matrix.indices)
    return LinearMap(matrix)
