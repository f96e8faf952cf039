"""A face of a cone, as a smaller cone and a linear map into the whole one."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import (
    Hadamard,
    Kronecker,
    LeastSquares,
    Lyapunov,
    QuadraticOperator,
)


@dataclass(frozen=True, eq=False)
class Face:
    """The points `lift` @ x with x in `cone`, where x is the point's entries at `kept`.

    The face {0} has one nonnegative number, which `lift` ignores.
    """

    cone: Cone
    lift: sp.csc_array
    kept: Array

    @classmethod
    def whole(cls, cone: Cone) -> "Face":
        return cls(cone, sp.eye_array(cone.size, format="csc"), np.arange(cone.size))

    def within(self, outer: "Face") -> "Face":
        """This face of `outer.cone`, as a face of the cone that `outer` belongs to."""
        return Face(self.cone, sp.csc_array(outer.lift @ self.lift), outer.kept[self.kept])

    @cached_property
    def is_coordinate(self) -> bool:
        """Whether it only sets entries to zero, which involves no rounding."""
        return bool(self.lift.nnz <= self.cone.size)

    @property
    def rounding(self) -> float:
        """The share of its terms below which a restricted entry counts as zero."""
        return 1e-14 if self.is_coordinate else 1e-12

    def rows(self, matrix: sp.csr_array) -> sp.csr_array:
        """Linear functions as they act on the face."""
        restricted = sp.csr_array(matrix @ self.lift)
        if not self.is_coordinate:
            real = abs(restricted) > self.rounding * (abs(matrix) @ abs(self.lift))
            restricted = sp.csr_array(restricted.multiply(real))
            mirrored = restricted[:, self.cone.mirror(np.arange(self.cone.size))]
            restricted = (restricted + mirrored) / 2
        restricted.eliminate_zeros()
        restricted.sort_indices()
        return restricted

    def restricted(self, slack: Array) -> Array:
        """One linear function, given as a flat vector."""
        if self.is_coordinate:
            return np.asarray(self.lift.T @ slack)
        return np.asarray(self.rows(sp.csr_array(slack[None])).toarray()[0])

    def problem(self, whole: ConicProblem) -> ConicProblem:
        """With all its constraints, also those that have become empty."""
        assert not whole.calls_functions and (whole.bounds is None or self.is_coordinate)
        bounds = whole.bounds and Bounds(
            *(b[self.kept] if np.ndim(b) else b for b in (whole.bounds.lower, whole.bounds.upper))  # type: ignore[index]
        )
        return dataclasses.replace(
            whole,
            cone=self.cone,
            C=self.restricted(whole.c),
            A=LinearMap(self.rows(whole.A.matrix)),
            A_ineq=whole.A_ineq and LinearMap(self.rows(whole.A_ineq.matrix)),
            Q=whole.Q and self._operator(whole.Q),
            bounds=bounds,
            quadratic_constraints=tuple(
                QuadraticConstraint(self._operator(g.Q), self.restricted(g.C), g.constant)
                for g in whole.quadratic_constraints
            ),
        )

    def point(self, whole: ConicSolution) -> ConicSolution:
        """A complete point, as one of `problem`."""
        assert whole.S is not None
        return dataclasses.replace(
            whole,
            X=whole.X[self.kept],
            S=self.lift.T @ whole.S,
            Z=None if whole.Z is None else self.lift.T @ whole.Z,
            W=None if whole.W is None else whole.W[self.kept],
        )

    def _operator(self, Q: QuadraticOperator) -> QuadraticOperator:
        """With the same structure where possible, since solvers choose their way by it."""
        if isinstance(Q, LeastSquares):
            return LeastSquares(LinearMap(self.rows(Q.L.matrix)))
        if self.is_coordinate and isinstance(Q, Hadamard):
            return Hadamard(self.restricted(Q.weights))
        if self.is_coordinate and self.lift.nnz and isinstance(Q, Lyapunov | Kronecker):
            lines = self.kept[self.cone.diagonal] // len(Q.B)
            part = np.ix_(lines, lines)
            return (
                Kronecker(Q.A[part], Q.B[part]) if isinstance(Q, Kronecker) else Lyapunov(Q.B[part])
            )
        return Restricted(Q, self.lift)


@dataclass(frozen=True, eq=False)
class Restricted(QuadraticOperator):
    whole: QuadraticOperator
    lift: sp.csc_array

    def __call__(self, x: Array) -> Array:
        return np.asarray(self.lift.T @ self.whole(self.lift @ x))

    @property
    def size(self) -> int:
        return int(self.lift.shape[1])

    def diagonal(self) -> Array:
        return np.asarray(self.lift.power(2).T @ self.whole.diagonal())

    def scaled(self, factor: float) -> "Restricted":
        return Restricted(self.whole.scaled(factor), self.lift)
