"""Factors of the Schur matrix, which is singular or becomes so by rounding.

Long columns enter in product form (Goldfarb and Scheinberg): D + σppᵀ = L̃D̃L̃ᵀ, where L̃ has the
entries pᵢβⱼ below its diagonal. Unlike Woodbury's formula, that is stable for a singular D.
"""

from collections.abc import Callable

import numpy as np

from bench_qsdp.kernels.schur.outer_products import divide
from bench_qsdp.kernels.sparse.panels import factor, substitute
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.solvers.interior.ipm.cones.part import Part
from bench_qsdp.solvers.interior.ipm.schur_matrix.assembly import Assembly

_SHIFT_GROWTH = 10.0
_TINY = 1e-30
_LEAST_LEFT = 1e-15  # the share of a pivot that a negative update must leave


class Factors:
    """Factors M + shift·diag(M), time after time, with the least shift that works."""

    def __init__(self, assembly: Assembly, dtype: type[np.floating]) -> None:
        self._assembly, self._order = assembly, assembly.pattern.order
        self._panels, self._caps = assembly.pattern.panels, assembly.pattern.caps
        self._values, self._diagonal = (
            np.empty(self._panels.offset[-1], dtype),
            self._panels.diagonal(),
        )
        self.shift, self._failed = 4 * float(np.finfo(dtype).eps), False

    def factor(
        self,
        parts: list[Part],
        damping: Array | None = None,
        sizes: Callable[[], Array] | None = None,
    ) -> None:
        """`sizes` gives M's diagonal as it would be without cancellation. Rounding errors go with
        that, so the shift does too after a failure. Raises `LinAlgError` if no shift helps.
        """
        values, own = self._values, self._order
        if self._caps:
            damping, self._cap_weights = self._caps.eliminated(parts, damping)
            own = self._caps.rest[own]
        while self.shift < 1:
            rows, weights = self._assembly.fill(parts, values, damping)
            # A tiny pivot lets the multiplier of an empty constraint run off if that is violated.
            diagonal = np.maximum(np.abs(values[self._diagonal]), _TINY)
            size = np.maximum(diagonal, sizes()[own]) if sizes and self._failed else diagonal
            values[self._diagonal] = diagonal + self.shift * size
            pivots = factor(self._panels, values, np.zeros(len(diagonal)))
            if pivots is not None:
                self._pivots = pivots.astype(float)
                self._update(rows, weights)
                return
            self.shift, self._failed = self.shift * _SHIFT_GROWTH, True
        raise np.linalg.LinAlgError("the Newton system is not positive definite")

    def solve(self, rhs: Array) -> Array:
        if self._caps:
            return self._caps.solve(self._cap_weights, self._solve_rest, rhs)
        return self._solve_rest(rhs)

    def _solve_rest(self, rhs: Array) -> Array:
        x = self._substituted(rhs[self._order], transposed=False)
        divide(self._p, self._beta, x, False)
        x /= self._pivots
        divide(self._beta, self._p, x, True)
        solution = np.empty(len(x))
        solution[self._order] = self._substituted(x, transposed=True)
        return solution

    def _substituted(self, x: Array, transposed: bool) -> Array:
        x = x.astype(self._values.dtype)
        substitute(self._panels, self._values, x, transposed)
        return x.astype(float, copy=False)

    def _update(self, rows: Array, weights: Array) -> None:
        """The positive weights come first, so that the matrix stays definite throughout."""
        self._p, self._beta = np.empty((2, *rows.shape))
        for k, (row, weight) in enumerate(zip(rows, weights, strict=True)):
            self._p[k] = self._substituted(row, transposed=False)
            divide(self._p[:k], self._beta[:k], self._p[k], False)
            totals = np.cumsum(np.append(1, weight * np.square(self._p[k]) / self._pivots))
            totals = np.maximum(totals, _LEAST_LEFT)
            self._beta[k] = weight * self._p[k] / (self._pivots * totals[1:])
            self._pivots *= totals[1:] / totals[:-1]
