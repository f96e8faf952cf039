"""Bounds on entries as linear constraints, for the methods and formats that have no bounds."""

from functools import cached_property

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap


class BoundRows:
    """`rows` X ≥ `sides` for the entries at `low` and `high`, then equalities for those `fixed`.

    Each array has one position of a mirrored pair. A bound that the cone or an equality on its
    entry implies needs no row: on an edge in theta-plus, that would leave the problem no interior.
    """

    def __init__(self, problem: ConicProblem, keep_implied: bool = False) -> None:
        self._cone = cone = problem.cone
        bounds = problem.bounds or Bounds()
        self.lower, self.upper = (
            np.broadcast_to(b, cone.size) for b in (bounds.lower, bounds.upper)
        )
        self.low = self.high = self.fixed = np.arange(0)
        if problem.bounds is not None:
            floor, ceiling = (-np.inf, np.inf) if keep_implied else _implied(problem)
            low, high, equal = self.lower > floor, self.upper < ceiling, self.lower == self.upper
            masks = (low & ~equal, high & ~equal, equal & (low | high))
            self.low, self.high, self.fixed = (
                at[at <= cone.mirror(at)] for at in map(np.flatnonzero, masks)
            )
        self.positions = np.concatenate([self.low, self.high, self.fixed])
        self.inequalities = len(self.low) + len(self.high)

    @cached_property
    def rows(self) -> LinearMap:
        signs = np.repeat([1.0, -1.0, 1.0], [len(self.low), len(self.high), len(self.fixed)])
        return LinearMap.selection(self._cone, self.positions).scaled_rows(signs)

    @cached_property
    def sides(self) -> Array:
        return np.concatenate(
            [self.lower[self.low], -self.upper[self.high], self.lower[self.fixed]]
        )


def _implied(problem: ConicProblem) -> tuple[Array, Array]:
    """The lower and upper bounds that the cone, and equalities on single entries, give."""
    cone, A = problem.cone, problem.A.matrix
    floor, ceiling = np.full(cone.size, -np.inf), np.full(cone.size, np.inf)
    floor[cone.unit] = 0
    counts = np.diff(A.indptr)
    rows = np.flatnonzero(problem.A.row_norms > 0)
    position, value = A.indices[A.indptr[rows]].astype(np.int64), A.data[A.indptr[rows]]
    single = (counts[rows] == 1 + (cone.mirror(position) != position)) & (value != 0)
    rows, position, value = rows[single], position[single], value[single]
    floor[position] = ceiling[position] = problem.b[rows] / (counts[rows] * value)
    return floor, ceiling
