"""A quadratic objective as ½‖Fx‖²: what F costs, and a cone for the peers that take no Q."""

import dataclasses

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from bench_qsdp.linalg.arrays import norm
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares, QuadraticOperator
from bench_qsdp.model.rays import Certificate, UnboundednessCertificate
from bench_qsdp.model.squares import Sandwich, as_squares
from bench_qsdp.model.svec import dimension
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.transforms.base import Transform
from bench_qsdp.transforms.forms.quadratic_constraints import widened


def factor_size(Q: QuadraticOperator | None, cone: Cone) -> tuple[float, float]:
    """About the rows and the entries of `Triangle.factor`, without forming it."""
    size, squares = float(dimension(cone)), Q and as_squares(Q)
    if isinstance(squares, Hadamard):
        rows = np.count_nonzero(squares.weights) * size / cone.size
        return rows, rows
    if isinstance(squares, LeastSquares):
        return squares.L.count, squares.L.matrix.nnz / 2
    rank = min(squares.rank, size) if isinstance(squares, Sandwich) else size
    return (0, 0) if Q is None else (rank, rank * size)


class Epigraph(Transform):
    """A last second-order cone holds (u, v, Fx) with u − v = α, so that α(u + v) ≥ ‖Fx‖².

    The cone is best scaled when α is near ‖Fx‖, which the least solution of AX = b suggests.
    """

    def __init__(self, original: ConicProblem) -> None:
        assert original.Q is not None
        self.original, triangle = original, Triangle(original.cone)
        F = LinearMap(triangle.factor(original.Q) @ triangle.basis)
        rows, A = F.matrix[F.row_norms > 0], original.A.matrix
        count = rows.shape[0]
        alpha = max(norm(rows @ lsqr(A, original.b, iter_lim=20)[0]), 1.0)
        cone = Cone((*original.cone.blocks, Block.of(Kind.SECOND_ORDER, count + 2)))
        difference = sp.csr_array(([1.0, -1.0], ([0, 0], [0, 1])), (1, count + 2))
        blocks = [[A, None], [None, difference], [-rows, sp.eye_array(count, count + 2, k=2)]]
        self.problem = dataclasses.replace(
            widened(dataclasses.replace(original, Q=None), cone),
            C=np.concatenate([original.c, [alpha / 2] * 2, np.zeros(count)]),
            A=LinearMap(sp.block_array(blocks, format="csr")),
            b=np.concatenate([original.b, [alpha], np.zeros(count)]),
        )

    def restored(self, point: ConicSolution) -> ConicSolution:
        assert point.y is not None and point.S is not None
        m, size = self.original.m, self.original.cone.size
        Z = None if point.Z is None else point.Z[:size]
        return dataclasses.replace(point, X=point.X[:size], y=point.y[:m], S=point.S[:size], Z=Z)

    def restored_ray(self, ray: Certificate) -> Certificate | None:
        m, size = self.original.m, self.original.cone.size
        if isinstance(ray, UnboundednessCertificate):
            return UnboundednessCertificate(ray.X[:size])
        return dataclasses.replace(ray, y=ray.y[:m], Z=None if ray.Z is None else ray.Z[:size])


def epigraph(problem: ConicProblem) -> Epigraph | None:
    return None if problem.Q is None else Epigraph(problem)
