"""Second-order cones as semidefinite blocks: (t, u) is in one if [[t, uᵀ], [u, tI]] ⪰ 0."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.transforms.base import Transform


class Arrows(Transform):
    """The dual slack becomes that arrow matrix, and X any matrix that its adjoint maps to x.

    For a linear problem with equations only.
    """

    def __init__(self, original: ConicProblem) -> None:
        self.original, blocks = original, original.cone.blocks
        cone = Cone(tuple(Block(b.order) if b.kind is Kind.SECOND_ORDER else b for b in blocks))
        starts = zip(blocks, original.cone.offsets, cone.offsets, strict=False)
        pairs = np.hstack([_copies(block) + np.array([[old], [new]]) for block, old, new in starts])
        shape = (original.cone.size, cone.size)
        self._sums = sums = sp.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=shape)
        A = LinearMap(original.A.matrix @ sums)
        self.problem = dataclasses.replace(original, cone=cone, C=original.c @ sums, A=A)

    def restored(self, point: ConicSolution) -> ConicSolution:
        sums = self._sums
        return ConicSolution(sums @ point.X, point.y, sums @ point.S / np.diff(sums.indptr))


def _copies(block: Block) -> Array:
    """Positions in the block, above the positions in the new block that hold a copy."""
    each, n = np.arange(block.size), block.order
    if block.kind is not Kind.SECOND_ORDER:
        return np.array([each, each])
    return np.hstack([[0 * each, each * (n + 1)], [each[1:]] * 2, [each[1:], each[1:] * n]])
