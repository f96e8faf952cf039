"""Any cone inside real semidefinite and nonnegative blocks, with no further constraint.

Each kind of cone says how its dual slack is embedded. X comes back by the adjoint, which maps the
new cone onto the old.
"""

import functools
from collections.abc import Collection

import numpy as np
import scipy.sparse as sp

from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones import CONES
from bench_qsdp.model.cones.run import Embedded
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.transforms.base import Transform


class Embedding(Transform):
    """Of a problem with equalities alone, and a Q only on kept numbers.

    Blocks of the `kept` kinds stay as they are. `margin` is added to the cost of both halves of a
    free variable, so the dual has an interior.
    """

    def __init__(
        self, original: ConicProblem, kept: Collection[Kind] = (), margin: float = 0
    ) -> None:
        self.original = original
        cone, self._map = embedding(original.cone, kept)
        cost = self._map @ original.c
        if margin:
            cost += margin * (abs(self._map) @ original.cone.is_free())
        A = LinearMap(original.A.matrix @ self._map.T)
        Q = original.Q and Hadamard(self._map @ original.Q.diagonal())
        self.problem = ConicProblem(cone, cost, A, original.b, Q=Q, constant=original.constant)

    def restored(self, point: ConicSolution) -> ConicSolution:
        E = self._map
        squares = np.bincount(E.indices, np.square(E.data))  # the columns of E are orthogonal
        return ConicSolution(point.X @ E, point.y, point.S @ E / squares)


def real_block(block: Block) -> Block:
    if block.order == 1 and block.kind is not Kind.FREE:
        return Block(1, psd=False)
    order = CONES[block.kind].real_order(block.order)
    return Block(abs(order), psd=order > 0)


def embedding(cone: Cone, kept: Collection[Kind] = ()) -> tuple[Cone, sp.csr_array]:
    """The new cone, and the map of a dual slack into it.

    Where no kind is kept, the matrices come first and all numbers form one last block.
    """

    @functools.cache
    def of_block(block: Block) -> tuple[Block, Embedded]:
        image = block if block.kind in kept else real_block(block)
        if image.size != block.size:
            return image, CONES[block.kind].embedded(block.order)
        return image, Embedded.of((np.arange(block.size), np.arange(block.size), 1.0))

    parts = [
        (*of_block(block), start) for block, start in zip(cone.blocks, cone.offsets, strict=False)
    ]
    if not kept:
        parts.sort(key=lambda part: not part[0].psd)
    entries, size = [], 0
    for image, (rows, columns, values), start in parts:
        entries.append((rows + size, columns + start, values))
        size += image.size
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    matrix = sp.csr_array((values, (rows, columns)), (size, cone.size))
    matrix.eliminate_zeros()
    images = [image for image, *_ in parts]
    if not kept and (numbers := sum(image.order for image in images if not image.psd)):
        images = [*(image for image in images if image.psd), Block(numbers, psd=False)]
    return Cone(tuple(images)), matrix
