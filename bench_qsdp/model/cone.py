"""Products of semidefinite and nonnegative blocks, and the flat vectors that live in them.

A point is one flat vector: each semidefinite block whole and row by row, each nonnegative block as
it is. Dot products and norms of such vectors are the trace inner product and the Frobenius norm.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.psd import (
    OrthantProjection,
    Projection,
    PsdProjection,
    StackedPsdProjection,
)

_LARGEST_STACKED_ORDER = 32


@dataclass(frozen=True)
class Block:
    """One factor of the cone: matrices of this order, or as many nonnegative numbers."""

    order: int
    psd: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.order, self.order) if self.psd else (self.order,)

    @property
    def size(self) -> int:
        return self.order**2 if self.psd else self.order


@dataclass(frozen=True)
class Run:
    """Neighbouring blocks that one array operation can treat: a vector, a matrix or a stack."""

    span: slice
    shape: tuple[int, ...]

    def view(self, x: Array) -> Array:
        return x[self.span].reshape(self.shape)


@dataclass(frozen=True)
class Cone:
    blocks: tuple[Block, ...]

    def __post_init__(self) -> None:
        if not self.blocks or any(block.order < 1 for block in self.blocks):
            raise InputError("a cone needs at least one block, each of order 1 or more")

    @classmethod
    def of(cls, *orders: int) -> "Cone":
        """From block orders as SDPA writes them: a negative one is a nonnegative block."""
        return cls(tuple(Block(abs(int(order)), psd=bool(order > 0)) for order in orders))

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
        """The order n of the whole block-diagonal matrix."""
        return sum(block.order for block in self.blocks)

    @property
    def is_single_psd(self) -> bool:
        return len(self.blocks) == 1 and self.blocks[0].psd

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        runs, start = [], 0
        for order, group in itertools.groupby(self.blocks, lambda b: b.order if b.psd else 1):
            size = sum(block.size for block in group)
            count = size // order**2
            shapes: list[tuple[int, ...]] = [(order, order)] * count
            if order == 1:
                shapes = [(size,)]
            elif count > 1 and order <= _LARGEST_STACKED_ORDER:
                shapes = [(count, order, order)]
            for shape in shapes:
                runs.append(Run(slice(start, start + size // len(shapes)), shape))
                start = runs[-1].span.stop
        return tuple(runs)

    def split(self, x: Array) -> list[Array]:
        """Views of a flat vector, one per block."""
        return [
            x[start : start + block.size].reshape(block.shape)
            for start, block in zip(self.offsets, self.blocks, strict=False)
        ]

    def flatten(self, point: Array | Sequence[Array], name: str = "the point") -> Array:
        """A flat float64 vector from a flat vector, one matrix, or a list with one per block."""
        parts = [point] if isinstance(point, np.ndarray) or sp.issparse(point) else point
        flat = join(_real_array(part, name) for part in parts)
        if flat.size != self.size:
            raise InputError(f"{name} has {flat.size} entries, but the cone has {self.size}")
        return flat

    def identity(self) -> Array:
        point = np.zeros(self.size)
        point[self.diagonal] = 1
        return point

    @cached_property
    def diagonal(self) -> Array:
        """The flat positions of the diagonal."""
        return np.concatenate(
            [
                start + np.arange(block.order) * (block.order + 1 if block.psd else 1)
                for start, block in zip(self.offsets, self.blocks, strict=False)
            ]
        )

    def position(self, block: Array | int, row: Array, column: Array) -> Array:
        """The flat positions of entries, all counted from 0."""
        flat: Array = self._starts[block] + row * self._strides[block] + column
        return flat

    def locate(self, position: Array) -> tuple[Array, Array, Array]:
        """Block, row and column of flat positions. In a nonnegative block, row equals column."""
        block = np.searchsorted(self._starts, position, side="right") - 1
        local, stride = position - self._starts[block], self._strides[block]
        row, column = np.divmod(local, np.maximum(stride, 1))
        return block, row, np.where(stride > 0, column, row)

    def mirror(self, position: Array) -> Array:
        """The flat positions of the transposed entries."""
        block, row, column = self.locate(position)
        return self.position(block, column, row)

    def symmetrised(self, x: Array) -> Array:
        views = (run.view(x) for run in self.runs)
        return join(v if v.ndim == 1 else (v + v.swapaxes(-1, -2)) * 0.5 for v in views)

    def eigenvalues(self, x: Array) -> Array:
        """The eigenvalues of all blocks together, in no particular order."""
        views = (run.view(x) for run in self.runs)
        return join(v if v.ndim == 1 else np.linalg.eigvalsh(v) for v in views)

    def project(self, x: Array) -> Array:
        return ConeProjection(self, x).positive()

    @cached_property
    def _starts(self) -> Array:
        return np.array(self.offsets[:-1], dtype=np.int64)

    @cached_property
    def _strides(self) -> Array:
        return np.array([block.order * block.psd for block in self.blocks], dtype=np.int64)


def _real_array(part: Any, name: str) -> Array:
    dense = np.asarray(part.toarray() if sp.issparse(part) else part)
    if np.iscomplexobj(dense):
        raise InputError(f"{name} has complex entries")
    return dense.astype(float, copy=False)


def join(parts: Iterable[Array]) -> Array:
    """One flat vector from blocks; a view, and no copy, when there is only one."""
    flat = [part.ravel() for part in parts]
    return flat[0] if len(flat) == 1 else np.concatenate(flat)


class ConeProjection:
    """The `Projection` onto a whole cone at a flat vector, which must stay unchanged."""

    def __init__(
        self, cone: Cone, x: Array, psd: Callable[[Array], Projection] = PsdProjection
    ) -> None:
        kinds = {1: OrthantProjection, 2: psd, 3: StackedPsdProjection}
        self._runs = cone.runs
        self.parts: list[Projection] = [kinds[len(r.shape)](r.view(x)) for r in cone.runs]

    def positive(self) -> Array:
        return join(part.positive() for part in self.parts)

    def squared_norm(self) -> float:
        return sum(part.squared_norm() for part in self.parts)

    def jacobian(self, direction: Array) -> Array:
        pairs = zip(self.parts, self._runs, strict=True)
        return join(part.jacobian(run.view(direction)) for part, run in pairs)

    def jacobian_diagonal(self) -> Array:
        return join(part.jacobian_diagonal() for part in self.parts)
