"""The factors of a cone, and their grouping into runs."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bench_qsdp.model.cones import CONES
from bench_qsdp.model.cones.run import Kind, Run


@dataclass(frozen=True)
class Block:
    """Real semidefinite matrices of this order, or as many nonnegative numbers.

    The other kinds are subclasses, for which `psd` is false; `kind` tells all five apart.
    """

    order: int
    psd: bool = True

    @staticmethod
    def of(kind: Kind, order: int) -> "Block":
        return _TYPES.get(kind, Block)(int(order), kind is Kind.SEMIDEFINITE)

    @property
    def kind(self) -> Kind:
        return Kind.SEMIDEFINITE if self.psd else Kind.NONNEGATIVE

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.order, self.order) if self.kind.is_matrix else (self.order,)

    @property
    def size(self) -> int:
        return self.order**2 if self.kind.is_matrix else self.order


class _Free(Block):
    kind = Kind.FREE


class _SecondOrder(Block):
    kind = Kind.SECOND_ORDER


class _Hermitian(Block):
    kind = Kind.HERMITIAN


_TYPES: dict[Kind, type[Block]] = {
    Kind.FREE: _Free,
    Kind.SECOND_ORDER: _SecondOrder,
    Kind.HERMITIAN: _Hermitian,
}


def runs_of(blocks: Iterable[Block]) -> Iterator[Run]:
    start = 0
    for (kind, order), group in itertools.groupby(blocks, _kind_and_order):
        size = sum(block.size for block in group)
        shapes = CONES[kind].shapes(order, size)
        for shape in shapes:
            yield CONES[kind](slice(start, start + size // len(shapes)), shape)
            start += size // len(shapes)


def _kind_and_order(block: Block) -> tuple[Kind, int]:
    """Any cone of order 1 counts as a nonnegative number."""
    if block.kind is Kind.FREE:
        return Kind.FREE, 1
    scalars = block.kind is Kind.NONNEGATIVE or block.order == 1
    return (Kind.NONNEGATIVE, 1) if scalars else (block.kind, block.order)
