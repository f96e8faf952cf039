"""Linear equations: a point that nearly solves them, and how near an exact solution must lie."""

import math

import numpy as np
import scipy.sparse as sp

from bench_qsdp.certification.balls import (
    EPSILON,
    Ball,
    NoProofError,
    above,
    gamma,
    norm_above,
    require_moderate,
)
from bench_qsdp.certification.dependence import parallel_rows, require_implied, spanning_rows
from bench_qsdp.certification.eigenvalues import sparse_margin
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.gram import gram_solver
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.model.linear import LinearMap

_REFINEMENTS = 3


class Equations:
    """Ax = b, as independent `rows` that are proved to imply the rest, or else `NoProofError`.

    A is `matrix` plus `rest`, the error of rounding it. Where b is not known exactly it is None,
    and every row must be independent.
    """

    def __init__(
        self, matrix: sp.csr_array, b: Array | None, rest: sp.csr_array | None = None
    ) -> None:
        maps = [LinearMap(term.copy()) for term in (matrix, rest) if term is not None]
        for term in maps:
            term.matrix.eliminate_zeros()
            require_moderate(term.matrix.data)
        lengths = maps[0].row_norms
        if not lengths.all() and (b is None or b[lengths == 0].any()):
            raise NoProofError
        scales = np.ldexp(1.0, -np.frexp(lengths)[1])
        terms, rows = [term.scaled_rows(scales).matrix for term in maps], np.flatnonzero(lengths)
        if b is not None:
            require_moderate(b)
            b = b * scales
            first = parallel_rows(sp.hstack([*terms, sp.csr_array(b[:, None])], format="csr"))[0]
            rows = rows[first[rows] == rows]
        try:
            self._factor(terms, scales, rows)
        except NoProofError:
            if b is None or (spanning := spanning_rows(terms[0][rows])).all():
                raise
            self._factor(terms, scales, rows[spanning])
            require_implied([term[rows] for term in terms], b[rows], spanning, self._coefficients)

    def correction(self, residual: Array) -> Array:
        """The least change of x, at `A.support`, that takes this residual off Ax − b."""
        A, wanted = self.A, residual[self.rows] * self._scales
        change = np.zeros(len(A.support))
        for _ in range(_REFINEMENTS):
            change -= A.compact_transposed @ self._solve(wanted + A.compact @ change)
        return change

    def distance(self, residual: Ball) -> float:
        """Within this of a point with this residual lies an exact solution."""
        return float(above(residual[self.rows].times(self._scales).norm / self._least))

    def _factor(self, terms: list[sp.csr_array], scales: Array, rows: Array) -> None:
        self.rows, self.A, self._scales = rows, LinearMap(terms[0][rows]), scales[rows]
        uncertainty = EPSILON * (len(terms) > 1)
        self._least = _least_singular_value(self.A.compact, uncertainty) if len(rows) else math.inf
        self._solve = gram_solver(self.A.compact) if len(rows) else np.zeros_like

    def _coefficients(self, vector: Array) -> Array:
        y = np.zeros(len(self.rows))
        for _ in range(_REFINEMENTS):
            y += self._solve(self.A(vector - self.A.adjoint(y)))
        return y


def _least_singular_value(matrix: sp.csr_array, uncertainty: float) -> float:
    upper = sp.triu(matrix @ matrix.T, format="csr")
    gram = sp.csr_array(upper + sp.triu(upper, 1).T)
    sizes, terms = abs(matrix), np.diff(matrix.indptr)
    rounding = above((gamma(terms) * (sizes @ sizes.sum(axis=0))).max(), sum(matrix.shape))
    margin = sparse_margin(SparsePlusConstant(gram, 0.0, np.array([gram.shape[0]])), sharp=False)
    square = (Ball(margin) - Ball(rounding)).lower
    root = math.sqrt(max(square, 0)) * (1 - gamma(1))
    least = float(Ball(root, above(uncertainty * norm_above(matrix.data))).lower)
    if not least > 0:
        raise NoProofError
    return least
