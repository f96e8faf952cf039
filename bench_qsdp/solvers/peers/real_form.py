"""A problem for the programs that take only real semidefinite and nonnegative blocks."""

from bench_qsdp.model.conic import OTHER_CONES, ConicProblem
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
