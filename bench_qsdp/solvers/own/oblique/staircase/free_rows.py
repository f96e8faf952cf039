"""Rows of R that no constraint touches, which always take their best values given the others."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.sparse.cholesky import Elimination

_SHIFT = 1e-14  # of the diagonal, so that a singular block factors
_NULL_PIVOT = 1e-6  # of its diagonal entry; it must also be of the size that the shift gives it


class FreeRows:
    """Where C is singular on these rows, as when a whole map may be moved, `pins` is a diagonal
    that holds one row of each null vector at zero. That costs nothing, and makes C definite there.
    """

    def __init__(self, cost: sp.csr_array, rows: Array) -> None:
        self._rows, self._cost, pins = rows, cost[rows], np.zeros(cost.shape[0])
        self.are_bounded = True  # or else C is indefinite on them
        if len(rows):
            block = sp.csr_array(self._cost[:, rows])
            diagonal, elimination = block.diagonal(), Elimination(block)
            unit = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0)
            factor = elimination.definite(block, _SHIFT * unit)
            if factor is None:
                self.are_bounded = False
                return
            least = np.minimum(_NULL_PIVOT * unit, 10 * _SHIFT * unit.sum())
            null = factor.order[factor.pivots < least[factor.order]]
            pins[rows[null]] = unit[null]
            if len(null):
                factor = elimination.definite(block, _SHIFT * unit + pins[rows]) or factor
            self._factor = factor
        self.pins = sp.diags_array(pins, format="csr")
        self._cost = self._cost + self.pins[rows]

    def settle(self, columns: Array) -> Array:
        """In place. It corrects the values that are there, which refines them."""
        if len(self._rows):
            columns[self._rows] -= self._factor.solve(self._cost @ columns)
        return columns
