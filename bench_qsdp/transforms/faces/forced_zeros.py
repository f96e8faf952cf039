"""Entries that a row and the bounds together force to zero."""

import dataclasses

import numpy as np

from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.transforms.base import Homogeneous


class ForcedZeros(Homogeneous):
    """A row ⟨A, X⟩ = 0 with A of one sign, on entries X ≥ 0, becomes the bounds X ≤ 0 there."""

    def __init__(self, original: ConicProblem, forcing: np.ndarray) -> None:
        assert original.bounds is not None
        self.original, self._forcing = original, forcing
        self._rows = LinearMap(original.A.matrix[forcing])
        upper = np.broadcast_to(original.bounds.upper, original.cone.size).copy()
        upper[self._rows.support] = np.minimum(upper[self._rows.support], 0)
        self.problem = dataclasses.replace(
            original,
            A=LinearMap(original.A.matrix[~forcing]),
            b=original.b[~forcing],
            bounds=Bounds(original.bounds.lower, upper),
        )

    def transformed(self, point: ConicSolution) -> ConicSolution:
        assert point.y is not None and point.Z is not None
        Z = point.Z + self._rows.adjoint(point.y[self._forcing])
        return dataclasses.replace(point, y=point.y[~self._forcing], Z=Z)

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        """Each row takes the least multiplier that leaves Z ≥ 0 on its entries."""
        assert point.y is not None and point.Z is not None
        rows, y = self._rows.matrix, np.zeros(len(self._forcing))
        needed = np.maximum(-point.Z[rows.indices], 0) / np.abs(rows.data)
        signs = np.sign(rows.data[rows.indptr[:-1]])
        y[~self._forcing] = point.y
        y[self._forcing] = -signs * np.maximum.reduceat(needed, rows.indptr[:-1])
        return dataclasses.replace(point, y=y, Z=point.Z - self._rows.adjoint(y[self._forcing]))


def forced_zeros(problem: ConicProblem) -> ForcedZeros | None:
    """Rows that read one entry are left alone, since they fix it as well as a bound would."""
    if problem.bounds is None or problem.nonlinear_constraints or problem.nonsmooth:
        return None
    rows = problem.A.matrix
    lengths = np.diff(rows.indptr)
    forcing = (problem.b == 0) & (lengths > 2)
    if not forcing.any():
        return None
    from_zero = np.broadcast_to(problem.bounds.lower, problem.cone.size)[rows.indices] == 0
    owner = np.repeat(np.arange(problem.m), lengths)
    forcing &= np.abs(np.bincount(owner, np.sign(rows.data) * from_zero, problem.m)) == lengths
    return ForcedZeros(problem, forcing) if forcing.any() else None
