"""A conic problem as SCS and Clarabel take it, in primal or dual form, and the way back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from bench_qsdp.formats.standard import Inequalities
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.quadratic import LeastSquares
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.solvers.peers.objective import factor_size
from bench_qsdp.transforms.forms.quadratic_constraints import ConstraintCone

# Fx gets variables of its own when FᵀF would have this many times F's entries.
_LARGEST_FILL = 10


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """min ½xᵀPx + cᵀx with Ax + s = b. The cones of s come in the order of the fields."""

    P: sp.csc_array  # the upper triangle
    c: Array
    A: sp.csc_array
    b: Array
    zero: int
    nonnegative: int
    second_order: list[int]
    semidefinite: list[int]
    hermitian: list[int]


class Form(ABC):
    program: ConeProgram

    def __init__(self, problem: ConicProblem, triangle: Triangle) -> None:
        self._m, self._triangle = problem.m, triangle
        self._inequalities = Inequalities.of(problem)
        self._rows = triangle.rows(sp.vstack([problem.A.matrix, self._inequalities.G], "csr"))
        self._sides = np.concatenate([problem.b, self._inequalities.h])
        self._cost = triangle.basis @ problem.c

    @abstractmethod
    def point(self, x: Array, s: Array, z: Array) -> ConicSolution:
        """From the program's variables, slacks and multipliers."""

    def other_points(self, x: Array, point: ConicSolution) -> list[ConicSolution]:
        """Further ways to read the same vectors."""
        return []

    def _solution(self, X: Array, multipliers: Array, S: Array) -> ConicSolution:
        y_ineq, Z = self._inequalities.split(multipliers[self._m :])
        flat = self._triangle.flat
        return ConicSolution(flat(X), multipliers[: self._m], flat(S), y_ineq=y_ineq, Z=Z)


class DualForm(Form):
    """The multipliers are the variables, followed by Fx for Q = FᵀF. S is the slack."""

    def __init__(self, problem: ConicProblem, triangle: Triangle) -> None:
        super().__init__(problem, triangle)
        F = triangle.factor(problem.Q) if problem.Q else sp.csr_array((0, triangle.size))
        count, signed, free = len(self._sides), self._inequalities.signed, triangle.free
        self._signs = slice(free, free + signed)  # the rows that keep multipliers nonnegative
        columns = sp.csr_array(sp.vstack([self._rows, -F], "csr").T)
        signs = -sp.eye_array(signed, columns.shape[1], k=count - signed)
        self.program = ConeProgram(
            P=sp.block_diag([sp.csc_array((count, count)), sp.eye_array(F.shape[0])], "csc"),
            c=np.pad(-self._sides, (0, F.shape[0])),
            A=sp.vstack([columns[:free], signs, columns[free:]], "csc"),
            b=np.insert(self._cost, free, np.zeros(signed)),
            zero=free,
            nonnegative=signed + triangle.scalars,
            second_order=triangle.second_order,
            semidefinite=triangle.orders,
            hermitian=triangle.hermitian,
        )

    def point(self, x: Array, s: Array, z: Array) -> ConicSolution:
        multipliers = x[: len(self._sides)]
        return self._solution(np.delete(z, self._signs), multipliers, np.delete(s, self._signs))


class PrimalForm(Form):
    """X is the variable, followed by Fx where Q = FᵀF would fill P."""

    def __init__(self, problem: ConicProblem, triangle: Triangle) -> None:
        super().__init__(problem, triangle)
        P, lifted = _objective(problem, triangle)
        self._balls = [ConstraintCone(each, triangle) for each in problem.quadratic_constraints]
        identity, scalars = sp.eye_array(triangle.size, format="csr"), triangle.scalars
        free, cones = triangle.free, triangle.free + scalars
        # Each group of rows says that rows·x − sides lies in its cone.
        groups = [
            (lifted, np.zeros(lifted.shape[0])),
            (self._rows, self._sides),
            (identity[free:cones], np.zeros(scalars)),
            *((ball.rows, ball.sides) for ball in self._balls),
            (identity[cones:], np.zeros(triangle.size - cones)),
        ]
        self._ends = np.cumsum([len(sides) for _, sides in groups])
        rows = sp.vstack([rows for rows, _ in groups], "csr").tocsc()
        self.program = ConeProgram(
            P=sp.triu(P, format="csc"),
            c=np.pad(self._cost, (0, lifted.shape[0])),
            A=sp.hstack([-rows, sp.eye_array(rows.shape[0], lifted.shape[0], format="csc")], "csc"),
            b=-np.concatenate([sides for _, sides in groups]),
            zero=lifted.shape[0] + problem.m + self._inequalities.equal,
            nonnegative=self._inequalities.signed + scalars,
            second_order=[len(ball.sides) for ball in self._balls] + triangle.second_order,
            semidefinite=triangle.orders,
            hermitian=triangle.hermitian,
        )

    def point(self, x: Array, s: Array, z: Array) -> ConicSolution:
        slacks, duals = np.split(s, self._ends[:-1]), np.split(z, self._ends[:-1])
        free = x[: self._triangle.free]
        X = np.concatenate([free, slacks[2], slacks[-1]])
        S = np.concatenate([np.zeros_like(free), duals[2], duals[-1]])
        point = self._solution(X, duals[1], S)
        assert point.Z is not None
        balls = list(zip(self._balls, duals[3:-1], strict=True))
        Z = point.Z + sum(self._triangle.flat(dual @ ball.rows) for ball, dual in balls)
        multipliers = np.array([ball.multiplier(dual) for ball, dual in balls])
        return ConicSolution(
            point.X, point.y, point.S, y_ineq=point.y_ineq, Z=Z, multipliers=multipliers
        )

    def other_points(self, x: Array, point: ConicSolution) -> list[ConicSolution]:
        """X as the variable and not as its slack: a large Q magnifies their difference."""
        return [replace(point, X=self._triangle.flat(x[: self._triangle.size]))]


def _objective(problem: ConicProblem, triangle: Triangle) -> tuple[sp.csr_array, sp.csr_array]:
    """P, and the rows that define any further variables."""
    zero, no_rows = sp.csr_array((triangle.size,) * 2), sp.csr_array((0, triangle.size))
    thin = factor_size(problem.Q, problem.cone)[0] < triangle.size / 2
    if problem.Q and (thin or isinstance(problem.Q, LeastSquares)):
        factor = triangle.factor(problem.Q)
        if np.square(np.diff(factor.indptr), dtype=float).sum() > _LARGEST_FILL * factor.nnz:
            return sp.block_diag([zero, sp.eye_array(factor.shape[0])], "csr"), factor
    return zero if problem.Q is None else triangle.matrix(problem.Q), no_rows
