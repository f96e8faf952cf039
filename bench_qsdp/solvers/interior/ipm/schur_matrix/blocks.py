"""The share of the Schur matrix that matrix blocks give, by the cheaper kernel for each piece."""

from collections.abc import Collection

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels.schur.matrix_blocks import (
    Plan,
    Workspace,
    add_heavy,
    add_light,
)
from bench_qsdp.kernels.schur.terms import Terms
from bench_qsdp.kernels.sparse.panels import Panels
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.solvers.interior.ipm.cones.matrices import Matrices
from bench_qsdp.solvers.interior.ipm.cones.part import Part
from bench_qsdp.solvers.interior.ipm.schur_matrix.pieces import entries_by_piece, located

# In the units of costs.py: a term against an entry, an entry of a product that is read alone or
# in a batch, an entry of M, an entry of a term's image, and a piece.
_PAIR, _GATHERED, _IN_BATCH, _STORED, _IMAGE, _PIECE = 12, 60, 6, 60, 8, 5e3
_COMPLEX = 5
_RECURRING = 3


def block_layout(cone: Cone, *kinds: Kind) -> tuple[Array, Array, Array]:
    """The flat position, the order and the run of each block of these kinds."""
    found = [
        (start, run.shape[-1], index)
        for index, run in enumerate(cone.runs)
        if run.kind in kinds
        for start in range(run.span.start, run.span.stop, run.shape[-1] ** 2)
    ]
    starts, orders, runs = np.array(found, dtype=np.int64).reshape(-1, 3).T.copy()
    return starts, orders, runs


def incidence(cone: Cone, A: sp.csr_array) -> sp.csc_array:
    """Which constraints have entries in which matrix block."""
    starts, orders, _ = block_layout(cone, Kind.SEMIDEFINITE, Kind.HERMITIAN)
    if not len(starts):
        return sp.csc_array((A.shape[0], 0))
    owner, block, _ = located(A, starts, orders)
    new = np.diff(owner * len(starts) + block, prepend=-1) > 0
    shape = (A.shape[0], len(starts))
    return sp.csc_array((np.ones(new.sum()), (owner[new], block[new])), shape=shape)


class Blocks:
    """All blocks of one kind. `proxy` is a sparser map that gives the same matrix against A."""

    def __init__(
        self,
        cone: Cone,
        kind: Kind,
        A: sp.csr_array,
        proxy: sp.csr_array | None,
        hkm: Collection[int],
    ) -> None:
        starts, orders, runs = block_layout(cone, kind)
        self._runs, self._is_complex = np.unique(runs), kind is Kind.HERMITIAN
        keys, whole = entries_by_piece(A, starts, orders, self._is_complex)
        block, constraint = np.divmod(keys, max(A.shape[0], 1))
        sparser = whole
        if proxy is not None:
            sparser = entries_by_piece(proxy, starts, orders, self._is_complex, keys)[1]
        self._entries = whole.upper()
        self._terms = Terms.of(sparser, int(orders.max()), np.isin(runs, list(hkm))[block])
        heavy, shared, flops = self._choose(block, orders)
        self.flops = flops * (_COMPLEX if self._is_complex else 1)
        members = np.lexsort((heavy, block))
        bounds = 2 * np.arange(len(orders))[:, None] + np.arange(3)
        cuts = np.searchsorted((2 * block + heavy)[members], bounds)
        offsets = np.cumsum(orders**2) - orders**2
        is_exact = np.diff(whole.start) == np.diff(sparser.start)
        shared &= cuts[:, 1] < cuts[:, 2]
        self._plan = Plan(orders, offsets, cuts, shared, members, constraint, is_exact)

    def add(self, parts: list[Part], panels: Panels, values: Array) -> None:
        dtype = np.dtype(complex) if self._is_complex else values.dtype
        own = [part for index in self._runs if isinstance(part := parts[index], Matrices)]
        U = V = join(part.sides[0] for part in own).astype(dtype, copy=False)
        if any(part.sides[0] is not part.sides[1] for part in own):
            V = join(part.sides[1] for part in own).astype(dtype, copy=False)
        entries = self._entries._replace(value=self._entries.value.astype(dtype, copy=False))
        work = Workspace.of(self._plan, self._terms, dtype)
        add_light(self._plan, entries, self._terms, U, V, panels, values, work)
        add_heavy(self._plan, entries, self._terms, U, V, panels, values, work)

    def _choose(self, block: Array, orders: Array) -> tuple[Array, Array, float]:
        """In each block, the pieces with the most entries are heavy: as many as cost the least."""
        entries, terms = np.diff(self._entries.start), np.diff(self._terms.start)
        ranked, n = np.lexsort((-entries, block)), orders[block].astype(float)
        entries, terms = entries[ranked].astype(float), terms[ranked].astype(float)
        counts = np.bincount(block, minlength=len(orders))
        first = np.cumsum(counts) - counts

        def from_here_on(values: Array) -> Array:
            totals = np.append(0, np.cumsum(values))
            return np.asarray(totals[(first + counts)[block]] - totals[:-1])

        in_all = np.bincount(block, entries, len(orders))
        shared = in_all > _RECURRING * orders * (orders + 1) / 2
        left = from_here_on(entries)
        read = np.where(shared[block], _IN_BATCH * left + _GATHERED * n * n, _GATHERED * left)
        product = _PIECE + n * n * (2 * terms + 12) + _GATHERED * entries + read
        pairs = _PAIR * left * (from_here_on(terms) + 32) / 2
        # What it costs to treat the pieces from here on as light ones, less what products would.
        excess = pairs - from_here_on(product)
        best = np.zeros(len(orders))
        np.minimum.at(best, block, excess)
        light = from_here_on(1.0 * (excess == best[block]))
        is_light = (light == 0) | (excess == best[block])
        # Entries would lose a full matrix of low rank, such as eeᵀ, to cancellation.
        is_full = (entries > n * (n - 1) / 2) & (n > 3) & (terms == 1)
        heavy = np.empty(len(block), bool)
        heavy[ranked] = ~is_light | (best[block] == 0) | is_full
        images = _IMAGE * n @ (2 * entries + 10 * terms)
        flops = product.sum() + best.sum() + images + _STORED * (counts @ counts) / 2
        return heavy, shared, float(flops)
