"""Convex quadratic constraints as second-order cones."""

import dataclasses

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import LeastSquares
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.transforms.base import Transform


def widened(p: ConicProblem, cone: Cone) -> ConicProblem:
    """Without quadratic constraints, in a cone whose further blocks nothing involves."""
    extra = cone.size - p.cone.size

    def wide(matrix: sp.csr_array) -> LinearMap:
        parts = (matrix.data, matrix.indices, matrix.indptr)
        return LinearMap(sp.csr_array(parts, shape=(matrix.shape[0], cone.size)))

    def padded(bound: Array | float, absent: float) -> Array:
        return np.pad(np.broadcast_to(bound, p.cone.size), (0, extra), constant_values=absent)

    triangle = Triangle(p.cone)
    return ConicProblem(
        cone,
        np.pad(p.c, (0, extra)),
        wide(p.A.matrix),
        p.b,
        Q=p.Q and LeastSquares(wide(triangle.factor(p.Q) @ triangle.basis)),
        constant=p.constant,
        A_ineq=p.A_ineq and wide(p.A_ineq.matrix),
        b_ineq=p.b_ineq,
        bounds=p.bounds and Bounds(padded(p.bounds.lower, -np.inf), padded(p.bounds.upper, np.inf)),
    )


class ConstraintCone:
    """½‖Fx + d‖² ≤ u(x) for an affine u, as ‖((u/α − α)/√2, Fx + d)‖ ≤ (u/α + α)/√2.

    d completes the square as far as it can. A ball then has a constant u = α², and becomes the
    plain ‖Fx + d‖ ≤ radius, which solvers do best on.
    """

    def __init__(self, constraint: QuadraticConstraint, triangle: Triangle) -> None:
        F, c = triangle.factor(constraint.Q), triangle.basis @ constraint.C
        F = F[LinearMap(F).row_norms > 0]
        weights = 1 / LinearMap(F).row_norms
        balanced = LinearMap(F).scaled_rows(weights).matrix
        d = weights * scipy.sparse.linalg.lsqr(balanced.T, c, atol=1e-14, btol=0, iter_lim=50)[0]
        slope, height = d @ F - c, d @ d / 2 - constraint.constant
        self._scale = np.sqrt(2 * (abs(height) or 1))  # α√2
        self.rows = sp.vstack([sp.csr_array(np.tile(slope / self._scale, (2, 1))), F], "csr")
        ends = height / self._scale + np.array([0.5, -0.5]) * self._scale
        self.sides = -np.concatenate([ends, d])

    def multiplier(self, dual: Array) -> float:
        return float((dual[0] + dual[1]) / self._scale)


class ConstraintsAsCones(Transform):
    """Each constraint gets a block after the others, and equalities that define it."""

    def __init__(self, original: ConicProblem) -> None:
        self.original = p = original
        self._triangle = triangle = Triangle(p.cone)
        self._balls = [ConstraintCone(each, triangle) for each in p.quadratic_constraints]
        self._rows = sp.vstack([ball.rows for ball in self._balls]) @ triangle.basis
        blocks = (Block.of(Kind.SECOND_ORDER, len(ball.sides)) for ball in self._balls)
        cone, extra = Cone((*p.cone.blocks, *blocks)), self._rows.shape[0]
        A = sp.block_array([[p.A.matrix, None], [self._rows, -sp.eye_array(extra)]], format="csr")
        b = np.concatenate([p.b, *(ball.sides for ball in self._balls)])
        self.problem = dataclasses.replace(widened(p, cone), A=LinearMap(A), b=b)

    def restored(self, point: ConicSolution) -> ConicSolution:
        assert point.y is not None and point.S is not None
        m, size = self.original.m, self.original.cone.size
        duals = np.split(point.S[size:], np.cumsum([len(ball.sides) for ball in self._balls])[:-1])
        Z = point.y[m:] @ self._rows
        return dataclasses.replace(
            point,
            X=point.X[:size],
            y=point.y[:m],
            S=point.S[:size],
            Z=Z if point.Z is None else Z + point.Z[:size],
            multipliers=np.array(
                [b.multiplier(d) for b, d in zip(self._balls, duals, strict=True)]
            ),
            W=None,
        )


def constraints_as_cones(problem: ConicProblem) -> ConstraintsAsCones | None:
    return ConstraintsAsCones(problem) if problem.quadratic_constraints else None
