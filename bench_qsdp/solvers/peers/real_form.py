"""A problem for the programs that take only real semidefinite and nonnegative blocks."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.model.blocks import Block
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import OTHER_CONES, ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.transforms.base import Chain, Transform
from bench_qsdp.transforms.forms.embedding import Embedding

# An arrow matrix costs the cube of its order, where the cone itself costs the order.
LARGEST_ARROW = 1000


def in_real_blocks(
    problem: ConicProblem, one_orthant: bool = False, margin: float = 0
) -> Transform:
    """`one_orthant` puts all numbers in a last block."""
    scattered = not all(block.psd for block in problem.cone.blocks[:-1])
    if problem.features & OTHER_CONES or (one_orthant and scattered):
        return Embedding(problem, margin=margin)
    return Chain(problem)


class Padded(Transform):
    """One more number in the last block. It is in no constraint, and its cost keeps it at zero."""

    def __init__(self, original: ConicProblem) -> None:
        *blocks, last = original.cone.blocks
        self.original = original
        self.problem = dataclasses.replace(
            original,
            cone=Cone((*blocks, Block(last.order + 1, psd=False))),
            C=np.append(original.c, original.cost_norm or 1.0),
            A=LinearMap(sp.hstack([original.A.matrix, sp.csr_array((original.m, 1))], "csr")),
        )

    def restored(self, point: ConicSolution) -> ConicSolution:
        assert point.S is not None
        return ConicSolution(point.X[:-1], point.y, point.S[:-1])
