"""Real and complex Hermitian semidefinite matrices, alone or in a stack."""

import math

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.linalg.projections.hermitian import HermitianProjection, packed, unpacked
from bench_qsdp.linalg.projections.psd import Projection, PsdProjection, StackedPsdProjection
from bench_qsdp.model.cones.run import (
    DEFINITE,
    ROUNDING,
    WELL_SEPARATED,
    BlockFace,
    Embedded,
    Kind,
    Run,
    unless_marginal,
)

_LARGEST_STACKED_ORDER = 32
_LARGEST_LIFT = 2000  # entries of a null space's basis, whose square the face must hold


class Semidefinite(Run):
    kind = Kind.SEMIDEFINITE

    @classmethod
    def shapes(cls, order: int, size: int) -> list[tuple[int, ...]]:
        count = size // order**2
        stacked = count > 1 and order <= _LARGEST_STACKED_ORDER
        return [(count, order, order)] if stacked else [(order, order)] * count

    @staticmethod
    def matrices(stored: Array) -> Array:
        return stored

    def eigenvalues(self, x: Array, dual: bool = False) -> Array:
        return np.linalg.eigvalsh(self.matrices(x)).reshape(-1, self.shape[-1])

    def projection(self, x: Array) -> Projection:
        return PsdProjection(x) if x.ndim == 2 else StackedPsdProjection(x)

    def product(self, u: Array, v: Array) -> Array:
        return symmetric_part(u @ v)

    def envelope(self, size: Array) -> Array:
        root = np.sqrt(np.diagonal(size, axis1=-2, axis2=-1))
        return np.asarray(root[..., :, None] * root[..., None, :])

    def shortfall(self, value: Array, size: Array, dual: bool) -> float:
        """Rows that cancel to rounding count as zero. In the rest, only the diagonal may change."""
        size, value = np.maximum(size, size.mT), self.matrices(value)
        value = (value + value.conj().mT) / 2
        share = np.abs(value) / np.where(size > 0, size, 1)
        cancelled = share.max(axis=-1) <= ROUNDING
        root = np.sqrt(np.diagonal(size, axis1=-2, axis2=-1))
        if (root[~cancelled] == 0).any():
            return math.inf
        factors = np.where(cancelled, 0, 1 / np.where(cancelled, 1, root))
        left, right = factors[..., :, None], factors[..., None, :]
        scaled = value * left * right + cancelled[..., None] * np.eye(value.shape[-1])
        if not np.isfinite(scaled).all():
            return math.inf
        spectrum = np.linalg.eigvalsh(scaled)
        least = float(np.max(-spectrum[..., 0] / np.maximum(spectrum[..., -1], 1)))
        least = unless_marginal(least, (size * left * right).sum(axis=-1).max())
        return max(least, share[cancelled].max()) if size[cancelled].any() else least

    @classmethod
    def orthogonal_face(cls, value: Array, size: Array) -> BlockFace | None:
        order, matrix = len(value), cls.matrices(value)
        entries = np.count_nonzero(matrix, axis=1)
        if (np.diag(value) <= DEFINITE * np.diag(size))[entries > 0].any():
            return None
        coupled, rows, lift = np.flatnonzero(entries > 1), np.flatnonzero(entries == 0), None
        root = np.sqrt(np.diag(size)[coupled])
        scaled = matrix[np.ix_(coupled, coupled)] / root / root[:, None]
        spectrum = np.linalg.eigvalsh(scaled)
        if len(coupled) and spectrum[0] <= DEFINITE:
            null = spectrum < WELL_SEPARATED
            if np.iscomplexobj(matrix) or np.abs(spectrum[null]).max() > ROUNDING * spectrum[-1]:
                return None
            # The rows of X at the pivots follow from the others, by slack·X = 0.
            pivoted = scipy.linalg.qr(scaled, mode="r", pivoting=True)[1]
            pivots, rest = np.split(pivoted, [np.count_nonzero(~null)])
            solved = np.linalg.solve(scaled[np.ix_(pivots, pivots)], -scaled[np.ix_(pivots, rest)])
            solved[np.abs(solved) < ROUNDING] = 0
            whole = np.eye(order)
            whole[np.ix_(coupled[pivots], coupled[rest])] = solved * root[rest] / root[pivots, None]
            rows = np.union1d(rows, coupled[rest])
            basis = sp.coo_array(whole[:, rows])
            if basis.nnz > _LARGEST_LIFT:
                return None
            lift = sp.kron(basis, basis, format="coo")
        return BlockFace(cls.kind, len(rows), (rows[:, None] * order + rows).ravel(), lift)


class Hermitian(Semidefinite):
    """H is stored as Re H + Im H, and embedded as [[Re H, −Im H], [Im H, Re H]]."""

    kind = Kind.HERMITIAN

    @staticmethod
    def matrices(stored: Array) -> Array:
        return unpacked(stored)

    def projection(self, x: Array) -> Projection:
        return HermitianProjection(x)

    def product(self, u: Array, v: Array) -> Array:
        whole = unpacked(u) @ unpacked(v)
        return packed(whole + whole.conj().mT) / 2

    @classmethod
    def real_order(cls, order: int) -> int:
        return 2 * order

    @classmethod
    def embedded(cls, order: int) -> Embedded:
        n, each = order, np.arange(order**2)
        i, j = np.divmod(each, n)
        corner, transposed = 2 * n * i + j, j * n + i
        # Re H and Im H are the symmetric and the skew part of what is stored.
        quarters = ((0, 1, 1), (n, -1, 1), (2 * n * n, 1, -1), (2 * n * n + n, 1, 1))
        return Embedded.of(
            *((corner + start, each, own / 2) for start, own, _ in quarters),
            *((corner + start, transposed, other / 2) for start, _, other in quarters),
        )
