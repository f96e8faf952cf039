"""How the bounds enter the prox."""

from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.squares import Sandwich

_FEW_SHARED = 0.25  # of the bounded entries


@dataclass(frozen=True, eq=False)
class Box:
    """On entries that no row has, the prox splits into the rows' part and a clipping.

    The other bounds are `left_out` while they seem implied, as in theta-plus and BIQ relaxations.
    Otherwise the box is `coupled`, and the prox is one symmetric Gauss–Seidel sweep over the rows,
    the bounds and the rows again, which starts from the last sweep's push.
    """

    bounds: Bounds
    left_out: Array
    coupled: bool

    @classmethod
    def first(cls, problem: ConicProblem, rows: LinearMap, coupled: bool) -> "Box | None":
        if problem.bounds is None:
            return None
        size, bounds = problem.cone.size, problem.bounds
        bounded = np.broadcast_to(np.isfinite(bounds.lower) | np.isfinite(bounds.upper), size)
        lengths = np.diff(rows.matrix.indptr)
        shared = np.zeros(size, dtype=bool)  # a row that reads one entry settles it
        shared[rows.matrix.indices[np.repeat(lengths > 2, lengths)]] = True
        many = np.count_nonzero(shared & bounded) > _FEW_SHARED * np.count_nonzero(bounded)
        if coupled or many or isinstance(problem.Q, Sandwich):
            return cls(bounds, np.zeros(0, dtype=int), coupled=True)
        lower = np.broadcast_to(bounds.lower, size).copy()
        lower[rows.support] = -np.inf
        if np.all(bounds.upper == np.inf):
            return cls(Bounds(lower), rows.support, coupled=False)
        upper = np.broadcast_to(bounds.upper, size).copy()
        upper[rows.support] = np.inf
        return cls(Bounds(lower, upper), rows.support, coupled=False)
