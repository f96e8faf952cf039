"""Constraints such as u + s = 1, which only cap a scalar u that has a long column.

Their part of the Schur matrix is diagonal, and eliminating it only lowers the weight of u. So the
long columns can enter what is left together, as one matrix product.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, Operator
from bench_qsdp.model.cone import Cone
from bench_qsdp.solvers.interior.ipm.cones.part import Part
from bench_qsdp.solvers.interior.ipm.cones.scalars import Scalars
from bench_qsdp.transforms.forms.finest_blocks import scalar_entries

_SHORTEST_COLUMN = 30


class Caps:
    """Each of the `rows` has its u, and then its s, at the `positions`. `rest` lists the others."""

    def __init__(self, cone: Cone, A: sp.csr_array, rows: Array, entries: Array) -> None:
        self._cone, self._rows, self.rest = cone, rows, np.setdiff1d(np.arange(A.shape[0]), rows)
        self._positions, self._values = A.indices[entries], A.data[entries]
        self.others = A[self.rest]
        self._columns = self.others[:, self._positions[0]]

    @classmethod
    def of(cls, cone: Cone, A: sp.csr_array) -> "Caps | None":
        rows = np.flatnonzero(np.diff(A.indptr) == 2)
        if not len(rows) or not any(run.kind.is_scalar for run in cone.runs):
            return None
        uses = np.bincount(A.indices, minlength=cone.size) * scalar_entries(cone)
        entries = A.indptr[rows] + np.arange(2)[:, None]
        entries = np.take_along_axis(entries, np.argsort(-uses[A.indices[entries]], axis=0), 0)
        u, s = A.indices[entries]
        found = np.flatnonzero(
            (uses[u] > _SHORTEST_COLUMN) & (uses[s] == 1) & A.data[entries].all(0)
        )
        found = found[np.unique(u[found], return_index=True)[1]]
        return cls(cone, A, rows[found], entries[:, found]) if len(found) else None

    def eliminated(self, parts: list[Part], damping: Array | None) -> tuple[Array, Array]:
        """The damping of W for the other rows, and the weights of each u and s."""
        damping = np.ones(self._cone.size) if damping is None else damping.copy()
        weights = damping.copy()
        for part, run in zip(parts, self._cone.runs, strict=True):
            if isinstance(part, Scalars):
                weights[run.span] *= part.weights
        weights = weights[self._positions]
        shares = weights * np.square(self._values)
        damping[self._positions[0]] *= shares[1] / shares.sum(axis=0)
        return damping, weights

    def solve(self, weights: Array, solve_rest: Operator, rhs: Array) -> Array:
        pivots = (weights * np.square(self._values)).sum(axis=0)
        coupling, y = weights[0] * self._values[0] / pivots, np.empty(len(rhs))
        y[self.rest] = solve_rest(rhs[self.rest] - self._columns @ (coupling * rhs[self._rows]))
        y[self._rows] = rhs[self._rows] / pivots - coupling * (y[self.rest] @ self._columns)
        return y
