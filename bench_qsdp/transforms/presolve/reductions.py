"""The reductions that pay whichever method follows. See docs/methods/presolve.md."""

import math

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.structure import row_count
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.entries import is_linear
from bench_qsdp.transforms.presolve.complex_blocks import real_where_possible, undoubled
from bench_qsdp.transforms.presolve.free import merged_pairs, without_free, without_implied
from bench_qsdp.transforms.presolve.operators import with_product_operator
from bench_qsdp.transforms.presolve.repeats import without_repeats
from bench_qsdp.transforms.presolve.rows import distinct_inequalities, independent_equalities
from bench_qsdp.transforms.presolve.slacks import as_inequalities, with_slacks
from bench_qsdp.transforms.presolve.subspace import invariant_blocks

# Below this sum of cubes a step of any method costs its calls, and a search would not pay back.
_TINY = 4e5
_PASSES = 3


def presolved(problem: ConicProblem) -> Chain:
    """A smaller problem with the same optimum. Where there is none, `problem` is `original`."""
    chain = Chain(problem).then(with_product_operator, merged_pairs)
    if _is_tiny(problem):
        return chain.then(without_free)
    return chain.then(reduced)


def reduced(problem: ConicProblem) -> Chain:
    """All the reductions but the merging of pairs, whatever the problem's size."""
    if not is_linear(problem):
        return Chain(problem).then(distinct_inequalities, independent_equalities)
    chain = Chain(problem).then(_linear_parts, undoubled, real_where_possible)
    split = chain.then(invariant_blocks)
    if split is not chain:  # there may be new nonnegative numbers
        split = split.then(merged_pairs, _linear_parts)
    return split.then(without_repeats, independent_equalities)


def _linear_parts(problem: ConicProblem) -> Chain:
    chain = Chain(problem).then(distinct_inequalities, _distinct_slack_rows, without_free)
    for _ in range(_PASSES):  # a number that is fixed can fix the next
        before, chain = chain, chain.then(without_implied)
        if chain is before:
            break
    return chain


def _distinct_slack_rows(problem: ConicProblem) -> Chain | None:
    chain = Chain(problem).then(lambda p: as_inequalities(p, 2 if p.A_ineq is None else 1))
    if not chain.steps:
        return None
    shorter = chain.then(distinct_inequalities)
    return None if shorter is chain else shorter.then(with_slacks)


def _is_tiny(problem: ConicProblem) -> bool:
    rows = row_count(problem)
    matrices = (run.shape for run in problem.cone.runs if run.kind.is_matrix)
    return rows**3 / 30 + sum(math.prod(shape) * shape[-1] for shape in matrices) < _TINY
