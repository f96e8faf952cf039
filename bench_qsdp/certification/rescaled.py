"""The same problem in units that balance its data. They are powers of two, so nothing rounds."""

import dataclasses

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from bench_qsdp.certification.balls import NoProofError, require_moderate
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import Hadamard, LeastSquares, QuadraticOperator
from bench_qsdp.model.rays import FaceSolution
from bench_qsdp.model.rows import congruence_factors, coordinates

_MOST_ENTRIES, _STEPS = 2_000_000, 100
_WORTHWHILE, _NEGLIGIBLE, _LARGEST = 8, -24, 100  # binary exponents


class Rescaled:
    """X = `entries`∘X′, and the objective is `objective` times the original one.

    Raises `NoProofError` if that is not exact, or would change little.
    """

    def __init__(self, p: ConicProblem) -> None:
        rows = [p.A.matrix, *([] if p.A_ineq is None else [p.A_ineq.matrix])]
        inexact = isinstance(p.C, SparseCost) and p.C.offset
        if inexact or p.quadratic_constraints or float(p.constant) != p.constant:
            raise NoProofError
        if p.cone.size + sum(matrix.nnz for matrix in rows) > _MOST_ENTRIES:
            raise NoProofError
        matrix = sp.vstack([*rows, sp.csr_array(p.c[None])], format="csr")
        sides = np.concatenate([p.b, [] if p.b_ineq is None else p.b_ineq, [0]])
        of_rows, of_lines = _exponents(p, matrix, sides)
        of_rows[-1] -= of_rows[-1] % 2  # a least-squares term takes its root
        entries, of_rows = congruence_factors(p.cone, _powers(of_lines)), _powers(of_rows)
        if not _WORTHWHILE <= np.abs(np.log2(np.append(entries, of_rows))).max() <= _LARGEST:
            raise NoProofError
        self._entries, self._rows, self.objective = entries, of_rows[:-1], float(of_rows[-1])
        require_moderate(np.concatenate([matrix.data, sides, [float(p.constant)]]))
        scaled, sides = (
            LinearMap(matrix).scaled_rows(of_rows).scaled_columns(entries),
            sides * of_rows,
        )
        bounds = None
        if p.bounds is not None:
            require_moderate(np.append(p.bounds.lower, p.bounds.upper))
            bounds = Bounds(p.bounds.lower / entries, p.bounds.upper / entries)
        self.problem = ConicProblem(
            p.cone,
            p.c * entries * self.objective,
            LinearMap(scaled.matrix[: p.m]),
            sides[: p.m],
            Q=p.Q and self._operator(p.Q),
            constant=float(p.constant) * self.objective,
            A_ineq=p.A_ineq and LinearMap(scaled.matrix[p.m : -1]),
            b_ineq=None if p.b_ineq is None else sides[p.m : -1],
            bounds=bounds,
        )

    def point(self, point: ConicSolution) -> ConicSolution:
        """Of the original, completed."""
        m, slack = self.problem.m, self._entries * self.objective
        factors = {"X": 1 / self._entries, "W": 1 / self._entries, "S": slack, "Z": slack}
        factors |= {"y": self.objective / self._rows[:m], "y_ineq": self.objective / self._rows[m:]}
        if isinstance(point, FaceSolution):
            diagonal = slack[self.problem.cone.diagonal] if self.problem.bounds else np.zeros(0)
            factors["faces"] = np.concatenate([factors["y"], factors["y_ineq"], diagonal])
        parts = ((name, getattr(point, name)) for name in factors)
        return dataclasses.replace(point, **{n: v * factors[n] for n, v in parts if v is not None})

    def _operator(self, Q: QuadraticOperator) -> QuadraticOperator:
        if type(Q) is Hadamard:
            require_moderate(Q.weights)
            return Hadamard(Q.weights * self._entries**2 * self.objective)
        if type(Q) is LeastSquares:
            require_moderate(Q.L.matrix.data)
            return LeastSquares(Q.L.scaled_columns(self._entries * np.sqrt(self.objective)))
        raise NoProofError


def _exponents(problem: ConicProblem, matrix: sp.csr_array, sides: Array) -> tuple[Array, Array]:
    """For the rows, and for the lines of X: Curtis and Reid's least squares on logarithms."""
    cone, count = problem.cone, len(sides)
    size = count + cone.order

    def picking(index: Array) -> sp.csr_array:
        return sp.eye_array(size, format="csr")[index]

    def of_entries(position: Array) -> sp.csr_array:
        first, second = (count + cone.leading_rows[i] for i in coordinates(cone, position))
        return picking(first) + picking(second)

    entries = matrix.tocoo()
    parts = [(picking(entries.row) + of_entries(entries.col.astype(np.int64)), entries.data)]
    parts.append((picking(np.arange(count)), sides))
    for side in () if problem.bounds is None else (problem.bounds.lower, problem.bounds.upper):
        parts.append((-of_entries(np.arange(cone.size)), np.broadcast_to(side, cone.size)))
    system = sp.vstack([rows for rows, _ in parts], format="csr")
    logarithms = np.log2(np.abs(np.concatenate([values for _, values in parts])))
    counted = np.isfinite(logarithms)
    for _ in range(2):  # the second time without what rounding left of zeros
        weights = 1 / np.sqrt(np.maximum(system[counted].power(2).sum(axis=0), 1))
        balanced = system[counted] @ sp.diags_array(weights)
        exponents = weights * lsqr(balanced, -logarithms[counted], iter_lim=_STEPS)[0]
        counted &= logarithms + system @ exponents > _NEGLIGIBLE
    exponents = np.rint(exponents).astype(int)
    return exponents[:count], exponents[count + cone.leading_rows]


def _powers(exponents: Array) -> Array:
    return np.asarray(np.ldexp(1.0, exponents))
