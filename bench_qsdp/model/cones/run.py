"""What the rest of the package may ask of a kind of cone."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.projections.psd import Projection

ROUNDING = 1e-14
# Eigenvalues of a point whose diagonal terms are scaled to 1.
DEFINITE = 1e-9
WELL_SEPARATED = 1e-3  # from zero, so that the null space is accurate


class Kind(Enum):
    SEMIDEFINITE = "semidefinite"
    NONNEGATIVE = "nonnegative"
    FREE = "free"
    SECOND_ORDER = "second-order"
    HERMITIAN = "hermitian"

    @property
    def is_matrix(self) -> bool:
        return self is Kind.SEMIDEFINITE or self is Kind.HERMITIAN

    @property
    def is_scalar(self) -> bool:
        """Whether each entry is a cone of its own."""
        return self is Kind.NONNEGATIVE or self is Kind.FREE

    @property
    def is_indivisible(self) -> bool:
        """Whether a block's entries can only be kept, and rescaled, all together."""
        return not (self.is_matrix or self.is_scalar)


class BlockFace(NamedTuple):
    """A face of one block. Without `lift`, the entries that are not kept are zero."""

    kind: Kind
    order: int
    kept: Array
    lift: sp.coo_array | None = None


class Embedded(NamedTuple):
    """A block's dual slack inside a real semidefinite or nonnegative block, as a sparse map."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, *parts: tuple[Array, Array, float]) -> "Embedded":
        rows, columns, values = zip(*parts, strict=True)
        repeated = np.repeat(values, list(map(len, rows)))
        return cls(np.concatenate(rows), np.concatenate(columns), repeated)


@dataclass(frozen=True)
class Run(ABC):
    """Neighbouring blocks of one kind and order, which one array operation can treat.

    Its methods take and give views, in its `shape`.
    """

    span: slice
    shape: tuple[int, ...]

    kind: ClassVar[Kind]
    identity_eigenvalue: ClassVar[float] = 1.0

    @classmethod
    def shapes(cls, order: int, size: int) -> list[tuple[int, ...]]:
        """Of the runs into which `size` entries in blocks of this order are cut."""
        return [(size,)]

    def view(self, x: Array) -> Array:
        return x[self.span].reshape(self.shape)

    @property
    def row_shape(self) -> tuple[int, ...]:
        """Of the rows that it has in the whole block-diagonal matrix."""
        return self.shape[:-1] if self.kind.is_matrix else self.shape

    @property
    def row_count(self) -> int:
        return math.prod(self.row_shape)

    @abstractmethod
    def eigenvalues(self, x: Array, dual: bool = False) -> Array:
        """An ascending row for each irreducible cone. Their norm is ‖x‖, and that of the negative
        ones is the distance from the cone, or from its dual.
        """

    @abstractmethod
    def projection(self, x: Array) -> Projection: ...

    def product(self, u: Array, v: Array) -> Array:
        """The Jordan product."""
        return np.asarray(u * v)

    def envelope(self, size: Array) -> Array:
        """How large each entry can be in a point of the cone with the diagonal of `size` ≥ 0."""
        return size

    @abstractmethod
    def shortfall(self, value: Array, size: Array, dual: bool) -> float:
        """By what share of `size` the entries must change to reach the cone, or its dual."""

    @classmethod
    @abstractmethod
    def orthogonal_face(cls, value: Array, size: Array) -> BlockFace | None:
        """Of one block. None unless `value`, a sum of terms of this `size`, is in the dual."""

    @classmethod
    def real_order(cls, order: int) -> int:
        """Of the block that `embedded` leads into; negative for a nonnegative one, as in SDPA."""
        return order

    @classmethod
    def embedded(cls, order: int) -> Embedded:
        each = np.arange(order ** (1 + cls.kind.is_matrix))
        return Embedded.of((each, each, 1.0))


def relative_shortfall(value: Array, size: Array) -> float:
    """For numbers that should be nonnegative."""
    return unless_marginal(np.max(-value[size > 0] / size[size > 0], initial=-1), 1)


def unless_marginal(error: float, terms: float) -> float:
    return 0.0 if -ROUNDING * terms <= error < 0 else float(error)
