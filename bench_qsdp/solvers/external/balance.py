"""A diagonal change of basis X = DYD that evens out the rows and columns of each block.

SCS scales a semidefinite block by one number only, and stalls when the rows of a block differ
widely in size, as in SDPLIB's control problems.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import join
from bench_qsdp.model.conic import ConicProblem, ConicSolution, Feature
from bench_qsdp.model.linear import LinearMap

_SWEEPS = 20
# Below this ratio between the scales in one block, the problem is left as it is.
_LEAST_SPREAD = 8


class Balance:
    def __init__(self, problem: ConicProblem, scales: list[Array], weights: Array) -> None:
        pairs = zip(problem.cone.blocks, scales, strict=True)
        self._factors = join(np.outer(d, d) if block.psd else d**2 for block, d in pairs)
        self._weights = weights
        A = problem.A.scaled_rows(weights).matrix @ sp.diags_array(self._factors)
        cost = problem.c * self._factors
        self.problem = ConicProblem(problem.cone, cost, LinearMap(A), problem.b * weights)

    @classmethod
    def of(cls, problem: ConicProblem) -> "Balance | None":
        """None unless the problem is linear, has equalities alone and is badly scaled."""
        if problem.features - {Feature.BLOCKS} or not problem.A.matrix.nnz:
            return None
        magnitudes = np.abs(problem.A.matrix.data)
        if magnitudes.max() < _LEAST_SPREAD * magnitudes.min():
            return None
        blocks = problem.cone.blocks
        starts = np.cumsum([0, *(block.order for block in blocks)])
        diagonal, weights = _equilibrate(problem, starts)
        scales = np.split(diagonal, starts[1:-1])
        spreads = (d.max() / d.min() for block, d in zip(blocks, scales, strict=True) if block.psd)
        return cls(problem, scales, weights) if max(spreads, default=1) >= _LEAST_SPREAD else None

    def restored(self, point: ConicSolution) -> ConicSolution:
        assert point.y is not None and point.S is not None
        factors = self._factors
        return ConicSolution(point.X * factors, point.y * self._weights, point.S / factors)


def _equilibrate(problem: ConicProblem, starts: Array) -> tuple[Array, Array]:
    """Ruiz's iteration, between the norms of the constraints and of the rows of X in them."""
    entries = problem.A.matrix.tocoo()
    block, row, column = problem.cone.locate(entries.col.astype(np.int64))
    row, column = row + starts[block], column + starts[block]
    diagonal, weights = np.ones(problem.n), np.ones(problem.m)
    for _ in range(_SWEEPS):
        squares = np.square(entries.data * diagonal[row] * diagonal[column])
        norms = np.bincount(entries.row, squares, problem.m)
        weights = np.where(norms > 0, norms, 1) ** -0.5
        loads = np.bincount(row, squares * weights[entries.row] ** 2, problem.n)
        diagonal /= np.where(loads > 0, loads / loads.mean(), 1) ** 0.125
    return diagonal, weights
