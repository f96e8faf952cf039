"""Nonnegative and free variables."""

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.projections.psd import OrthantProjection, Projection
from bench_qsdp.model.cones.run import DEFINITE, BlockFace, Embedded, Kind, Run, relative_shortfall


class Nonnegative(Run):
    """Also any other cone of order 1."""

    kind = Kind.NONNEGATIVE

    def eigenvalues(self, x: Array, dual: bool = False) -> Array:
        return x[:, None]

    def projection(self, x: Array) -> Projection:
        return OrthantProjection(x)

    def shortfall(self, value: Array, size: Array, dual: bool) -> float:
        return relative_shortfall(value, size)

    @classmethod
    def orthogonal_face(cls, value: Array, size: Array) -> BlockFace | None:
        if (value < DEFINITE * size)[value != 0].any():
            return None
        kept = np.flatnonzero(value == 0)
        return BlockFace(cls.kind, len(kept), kept)

    @classmethod
    def real_order(cls, order: int) -> int:
        return -order


class Free(Run):
    """Numbers of any sign. Their dual slack is zero, and is embedded as (s, −s)."""

    kind = Kind.FREE

    def eigenvalues(self, x: Array, dual: bool = False) -> Array:
        return np.asarray(-np.abs(x) if dual else np.abs(x))[:, None]

    def projection(self, x: Array) -> Projection:
        return _Identity(x)

    def shortfall(self, value: Array, size: Array, dual: bool) -> float:
        return relative_shortfall(-np.abs(value) if dual else size, size)

    @classmethod
    def orthogonal_face(cls, value: Array, size: Array) -> None:
        return None

    @classmethod
    def real_order(cls, order: int) -> int:
        return -2 * order

    @classmethod
    def embedded(cls, order: int) -> Embedded:
        each = np.arange(order)
        return Embedded.of((each, each, 1.0), (each + order, each, -1.0))


class _Identity(OrthantProjection):
    def __init__(self, vector: Array) -> None:
        self._active, self._positive = np.ones(len(vector), dtype=bool), vector
