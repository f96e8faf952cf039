"""The variables that the splitting works in: X = D X̃ D for a diagonal D, and then unit data."""

import dataclasses

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.model.rows import congruence_factors
from bench_qsdp.model.squares import as_squares
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.faces.exposed import exposed_face
from bench_qsdp.transforms.faces.forced_zeros import forced_zeros
from bench_qsdp.transforms.presolve.slacks import with_slacks
from bench_qsdp.transforms.scaling.congruence import DiagonalCongruence
from bench_qsdp.transforms.scaling.eigenbasis import Congruence, balanced, balancing_pays
from bench_qsdp.transforms.scaling.unit_data import Scaling

# D follows the rows' mean weights to this power, which is half of what would equalise them.
_WEIGHT_POWER, _LEAST_WEIGHT = -0.25, 1e-4
_SIZE_POWER, _LEAST_SIZE = 0.2, 0.05
_WORTHWHILE_SPREAD = 1.5
_LIFT_SHARE = 0.5  # of a point's error, which leaving its face may add


class Metric:
    """`problem` also has slack variables in place of any inequalities."""

    def __init__(
        self, problem: ConicProblem, d: Array | None, basis: Congruence | None = None
    ) -> None:
        self.original, self._d, self._basis = problem, d, basis
        self._form = Chain(problem).then(lambda p: basis or DiagonalCongruence(p, d), with_slacks)
        self.face = None
        if problem.bounds is not None or problem.Q is not None:
            self.face = exposed_face(self._form.problem, search=problem.bounds is not None)
        self._zeros = Chain(self._form.problem).then(forced_zeros)
        self.scaling = Scaling(self._zeros.problem)
        self.problem = self.scaling.problem
        self.factors = None
        if d is not None:
            d = np.pad(d, (0, self.problem.n - len(d)), constant_values=1)
            self.factors = congruence_factors(self.problem.cone, d)

    @classmethod
    def first(cls, problem: ConicProblem) -> "Metric":
        """It evens out the weights of a quadratic term."""
        if balancing_pays(problem):
            return cls(problem, None, balanced(problem))
        if problem.Q is not None:
            problem = dataclasses.replace(problem, Q=as_squares(problem.Q))
        if not isinstance(problem.Q, Hadamard) or not _is_one_matrix(problem):
            return cls(problem, None)
        rows = problem.Q.weights.reshape(problem.n, problem.n).mean(axis=1)
        d = np.maximum(rows / (rows.mean() or 1.0), _LEAST_WEIGHT) ** _WEIGHT_POWER
        return cls(problem, d if d.max() > _WORTHWHILE_SPREAD * d.min() else None)

    def adapted(self, point: ConicSolution) -> "Metric | None":
        """One that brings the diagonals of a scaled X and S closer to each other, if that pays."""
        problem = self.original
        if problem.Q is not None or self.face or not _is_one_matrix(problem):
            return None
        assert point.S is not None
        x, s = (np.abs(part[problem.cone.diagonal]) for part in (point.X, point.S))
        x, s = (part / (part.mean() or 1.0) + _LEAST_SIZE for part in (x, s))
        change = (x / s) ** _SIZE_POWER
        if not change.max() > _WORTHWHILE_SPREAD * change.min():
            return None
        d = change if self._d is None else change * self._d
        return Metric(problem, d / np.exp(np.log(d).mean()))

    def restored(self, point: ConicSolution, accuracy: float | None) -> ConicSolution:
        """Without an accuracy, S is in the dual cone of the face only."""
        point = self._zeros.restored(self.scaling.restored(point))
        if self.face is not None and accuracy is not None:
            point = self.face.lifted(point, _LIFT_SHARE * accuracy)
        return self._form.restored(point)

    def transformed(self, point: ConicSolution) -> ConicSolution:
        start = self._form.transformed(point)
        assert start is not None
        start = self._zeros.transformed(self.face.on_face(start) if self.face else start)
        assert start is not None
        return self.scaling.transformed(start)

    def primal(self, x: Array) -> Array:
        """A scaled primal vector in the original's proportions."""
        return x if self.factors is None else x * self.factors

    def dual(self, s: Array) -> Array:
        if self._basis is not None:
            size = self.original.cone.size
            return np.append(self._basis.dual(s[:size]), s[size:])
        return s if self.factors is None else s / self.factors

    def dual_residual(self, residual: Array) -> float:
        """The original η_D."""
        return norm(self.dual(residual)) * self.scaling.dual / (1 + self.original.cost_norm)


def _is_one_matrix(problem: ConicProblem) -> bool:
    return len(problem.cone.blocks) == 1 and problem.cone.blocks[0].kind.is_matrix
