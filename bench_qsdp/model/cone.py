"""Products of symmetric cones and free variables, and the flat vectors that live in them.

A point is one real flat vector: each matrix block whole and row by row, each other block as it is.
Dot products and norms of such vectors are the trace inner product and the Frobenius norm.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.linalg.projections.hermitian import packed, unpacked
from bench_qsdp.linalg.projections.psd import Projection, PsdProjection
from bench_qsdp.model.blocks import Block, Kind, runs_of
from bench_qsdp.model.cones.run import Run

ASYMMETRY = 1e-10  # what rounding may leave in symmetric data, as a share of the largest entry
NOISE = 1e-14  # what it may leave of a zero, as a share of the numbers around that


@dataclass(frozen=True)
class Cone:
    blocks: tuple[Block, ...]

    def __post_init__(self) -> None:
        if not self.blocks or any(block.order < 1 for block in self.blocks):
            raise InputError("a cone needs at least one block, each of order 1 or more")

    @classmethod
    def of(
        cls,
        *orders: int,
        hermitian: Sequence[int] = (),
        second_order: Sequence[int] = (),
        free: int = 0,
    ) -> "Cone":
        """From block orders as SDPA writes them: a negative one is a nonnegative block.

        The other kinds follow in the order of the keywords.
        """
        blocks = [Block(abs(int(order)), psd=bool(order > 0)) for order in orders]
        blocks += [Block.of(Kind.HERMITIAN, order) for order in np.atleast_1d(hermitian)]
        blocks += [Block.of(Kind.SECOND_ORDER, order) for order in np.atleast_1d(second_order)]
        return cls((*blocks, Block.of(Kind.FREE, free)) if free else tuple(blocks))

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """Where each block starts in a flat vector, and where the last one ends."""
        return (0, *itertools.accumulate(block.size for block in self.blocks))

    @property
    def size(self) -> int:
        """The length of a flat vector."""
        return self.offsets[-1]

    @cached_property
    def order(self) -> int:
        """The order n of the whole block-diagonal matrix, with any vector along the diagonal."""
        return sum(block.order for block in self.blocks)

    @cached_property
    def kinds(self) -> frozenset[Kind]:
        return frozenset(block.kind for block in self.blocks)

    @property
    def is_single_psd(self) -> bool:
        return len(self.blocks) == 1 and self.blocks[0].psd

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        return tuple(runs_of(self.blocks))

    def split(self, x: Array) -> list[Array]:
        """Views of a flat vector, one per block. A Hermitian block comes as a complex copy."""
        views = self.stored_blocks(x)
        if Kind.HERMITIAN not in self.kinds:
            return views
        pairs = zip(views, self.blocks, strict=True)
        return [unpacked(view) if block.kind is Kind.HERMITIAN else view for view, block in pairs]

    def stored_blocks(self, x: Array) -> list[Array]:
        """Real views of a flat vector, one per block."""
        return [
            x[start : start + block.size].reshape(block.shape)
            for start, block in zip(self.offsets, self.blocks, strict=False)
        ]

    def flatten(self, point: Array | Sequence[Array], name: str = "the point") -> Array:
        """A flat float64 vector from a flat vector, one matrix, or a list with one per block."""
        flat = as_flat(point)
        if flat.size != self.size:
            raise InputError(f"{name} has {flat.size} entries, but the cone has {self.size}")
        if not np.iscomplexobj(flat):
            return flat.astype(float, copy=False)
        stored = flat.real.astype(float)
        for run in self.runs:
            part = run.view(flat)
            if run.kind is Kind.HERMITIAN:
                run.view(stored)[...] = packed(part + part.conj().mT) / 2
            elif np.abs(part.imag).max() > ASYMMETRY * np.abs(part).max():
                raise InputError(f"{name} has complex entries outside the Hermitian blocks")
        return stored

    def identity(self) -> Array:
        """I in a matrix block, ones in a nonnegative one, (1, 0, …) in a second-order cone."""
        point = np.zeros(self.size)
        point[self.unit] = 1
        return point

    @cached_property
    def unit(self) -> Array:
        """The flat positions at which the identity is one."""
        if not any(kind.is_indivisible or kind is Kind.FREE for kind in self.kinds):
            return self.diagonal
        leading = self.leading_rows == np.arange(self.order)
        positions: Array = self.diagonal[leading & ~np.repeat(self.is_kind(Kind.FREE), self.orders)]
        return positions

    @cached_property
    def leading_rows(self) -> Array:
        """For each row of the whole matrix, itself, or the first of its indivisible block."""
        first = np.repeat(np.cumsum(self.orders) - self.orders, self.orders)
        return np.where(np.repeat(self.is_indivisible, self.orders), first, np.arange(self.order))

    @cached_property
    def is_indivisible(self) -> Array:
        return self.is_kind(*(kind for kind in self.kinds if kind.is_indivisible))

    def is_free(self) -> Array:
        """For each flat position, whether it is a free variable."""
        return np.repeat(self.is_kind(Kind.FREE), np.diff(self.offsets))

    @cached_property
    def diagonal(self) -> Array:
        """The flat positions of the diagonal, which holds every entry of a vector block."""
        block = np.repeat(np.arange(len(self.blocks)), self.orders)
        row = np.arange(self.order) - (np.cumsum(self.orders) - self.orders)[block]
        return self.position(block, row, row)

    @cached_property
    def orders(self) -> Array:
        return np.array([block.order for block in self.blocks], dtype=np.int64)

    def is_kind(self, *kinds: Kind) -> Array:
        """For each block, whether it is of one of these kinds."""
        return np.array([block.kind in kinds for block in self.blocks])

    def position(self, block: Array | int, row: Array, column: Array) -> Array:
        """The flat positions of entries, all counted from 0."""
        flat: Array = self._starts[block] + row * self._strides[block] + column
        return flat

    def locate(self, position: Array) -> tuple[Array, Array, Array]:
        """Block, row and column of flat positions. In a vector block, row equals column."""
        block = np.searchsorted(self._starts, position, side="right") - 1
        local, stride = position - self._starts[block], self._strides[block]
        row, column = np.divmod(local, np.maximum(stride, 1))
        return block, row, np.where(stride > 0, column, row)

    def transposed(self, position: Array) -> Array:
        """The flat positions of the transposed entries."""
        block, row, column = self.locate(position)
        return self.position(block, column, row)

    def mirror(self, position: Array) -> Array:
        """The positions that hold the same number. No two do in a Hermitian block."""
        if Kind.HERMITIAN not in self.kinds:
            return self.transposed(position)
        hermitian = self.is_kind(Kind.HERMITIAN)[self.locate(position)[0]]
        return np.where(hermitian, position, self.transposed(position))

    def symmetrised(self, x: Array) -> Array:
        return join(
            symmetric_part(run.view(x)) if run.kind is Kind.SEMIDEFINITE else x[run.span]
            for run in self.runs
        )

    def eigenvalues(self, x: Array, *, dual: bool = False) -> Array:
        """Of all blocks together. Their norm is ‖x‖, and that of the negative ones is the distance
        from the cone, or from its dual.
        """
        return join(run.eigenvalues(run.view(x), dual) for run in self.runs)

    def product(self, u: Array, v: Array) -> Array:
        """The Jordan product, which is (UV + VU)/2 in a matrix block."""
        return join(run.product(run.view(u), run.view(v)) for run in self.runs)

    def project(self, x: Array) -> Array:
        return ConeProjection(self, x).positive()

    @cached_property
    def _starts(self) -> Array:
        return np.array(self.offsets[:-1], dtype=np.int64)

    @cached_property
    def _strides(self) -> Array:
        strides: Array = self.orders * self.is_kind(Kind.SEMIDEFINITE, Kind.HERMITIAN)
        return strides


def as_flat(point: Any) -> Array:
    """The entries of an array or of a list of blocks, real or complex as they are given."""
    parts = [point] if isinstance(point, np.ndarray) or sp.issparse(point) else point
    return join(np.asarray(part.toarray() if sp.issparse(part) else part) for part in parts)


def join(parts: Iterable[Array]) -> Array:
    """One flat vector from blocks; a view, and no copy, when there is only one."""
    flat = [part.ravel() for part in parts]
    return flat[0] if len(flat) == 1 else np.concatenate(flat)


class ConeProjection:
    """The `Projection` onto a whole cone at a flat vector, which must stay unchanged.

    `psd` treats each real matrix that is in no stack.
    """

    def __init__(
        self, cone: Cone, x: Array, psd: Callable[[Array], Projection] = PsdProjection
    ) -> None:
        self._runs = cone.runs
        self.parts: list[Projection] = []
        for run in cone.runs:
            alone = run.kind is Kind.SEMIDEFINITE and len(run.shape) == 2
            self.parts.append((psd if alone else run.projection)(run.view(x)))

    def positive(self) -> Array:
        return join(part.positive() for part in self.parts)

    def squared_norm(self) -> float:
        return sum(part.squared_norm() for part in self.parts)

    def jacobian(self, direction: Array) -> Array:
        pairs = zip(self.parts, self._runs, strict=True)
        return join(part.jacobian(run.view(direction)) for part, run in pairs)

    def jacobian_diagonal(self) -> Array:
        return join(part.jacobian_diagonal() for part in self.parts)
