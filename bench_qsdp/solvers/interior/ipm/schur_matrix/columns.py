"""The share of the Schur matrix that vector blocks give: a sum of weighted outer products."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.schur.outer_products import add_outer_products
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.solvers.interior.ipm.cones.part import Part
from bench_qsdp.solvers.interior.ipm.costs import SCATTERED, STREAMED
from bench_qsdp.solvers.interior.ipm.schur_matrix.pattern import Pattern

_NOTHING = np.zeros(0, np.int64)


class Columns:
    """Those of `Part.outer_products`: `matrix` has the columns of A, then Aw for each indivisible
    cone, and then Ae₀, which is stored with the pattern of Aw to share its fate.
    """

    def __init__(self, cone: Cone, A: sp.csr_array) -> None:
        runs = [run for run in cone.runs if not run.kind.is_matrix]
        spans = [np.arange(run.span.start, run.span.stop) for run in runs]
        self._positions = np.concatenate([_NOTHING, *spans])
        m, self._count = A.shape[0], len(self._positions)
        self.matrix = own = sp.csc_array(A[:, self._positions] if runs else (m, 0))
        pairs = zip(spans, runs, strict=True)
        cones = [span.reshape(run.shape) for span, run in pairs if run.kind.is_indivisible]
        self._mixing: sp.csr_array | None = None
        self._long: Array | None = None
        if cones:
            orders = np.concatenate([np.full(len(rows), rows.shape[1]) for rows in cones])
            entries = own[:, np.searchsorted(self._positions, join(cones))].tocoo()
            owner = np.repeat(np.arange(len(orders)), orders)[entries.col]
            keys, pair = np.unique(owner * m + entries.row, return_inverse=True)
            shape = (len(keys), int(orders.sum()))
            self._mixing = sp.csr_array((entries.data, (pair, entries.col)), shape=shape)
            heads = np.bincount(np.cumsum(orders) - orders, minlength=shape[1])
            starts = np.searchsorted(keys, np.arange(len(orders) + 1) * m)
            extra = sp.csc_array((self._mixing @ heads, keys % m, starts), (m, len(orders)))
            self._mixed = slice(own.nnz, own.nnz + extra.nnz)
            self.matrix = sp.hstack([own, extra, extra], format="csc")

    def flops(self, pattern: Pattern) -> float:
        scattered, multiplied = self._costs()
        cheapest = np.minimum(scattered, multiplied) if pattern.is_dense else scattered
        return float(cheapest[~pattern.apart].sum())

    def add(
        self, parts: list[Part], damping: Array | None, pattern: Pattern, values: Array
    ) -> tuple[Array, Array]:
        """Returns the columns that the pattern keeps apart, as rows, and their weights."""
        matrix, weights = self.matrix, self._weights(parts, damping)
        long = pattern.apart | (pattern.is_dense & np.greater(*self._costs()))
        if matrix.nnz:
            short = np.where(long, 0, weights)
            add_outer_products(pattern.panels, values, *self._indices, matrix.data, short)
        if self._long is None or self._mixing is not None:
            self._long = (
                matrix[:, long].T.toarray() if long.any() else np.zeros((0, matrix.shape[0]))
            )
        rows = self._long
        if not (pattern.is_dense and len(rows)):
            return rows, weights[long]
        first, scale = pattern.panels.first, weights[long, None]
        for s in range(len(first) - 1):
            panel = pattern.panels.view(values, s)
            panel += (scale * rows[:, first[s] : first[s + 1]]).T @ rows[:, first[s] :]
        return rows[:0], weights[:0]

    def _costs(self) -> tuple[Array, float]:
        lengths, m = np.diff(self.matrix.indptr).astype(float), self.matrix.shape[0]
        return SCATTERED / 4 * lengths * (lengths + 5), m * (1.3 * m + 6.0 * STREAMED)

    def _weights(self, parts: list[Part], damping: Array | None) -> Array:
        """Also brings the columns Aw up to date."""
        own, axes, along = map(join, zip(*(part.outer_products() for part in parts), strict=True))
        weights = own if damping is None else own * damping[self._positions]
        if self._mixing is None:
            return weights
        self.matrix.data[self._mixed] = self._mixing @ axes
        return join([weights, along, -along])

    @cached_property
    def _indices(self) -> tuple[Array, Array]:
        return self.matrix.indptr.astype(np.int64), self.matrix.indices.astype(np.int64)
