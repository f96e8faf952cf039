"""The smallest set of entries that holds a solution, and the blocks into which it falls.

Start from the entries of C and of the constraints that zero violates. Fill each connected part up
to a block, add all entries of any constraint that touches one, and repeat. Setting the other
entries of X to zero keeps it in the cone and meets the other constraints, whose multipliers are
zero. This finds blocks that no data connect, and those that sign symmetries give.
"""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.rows import coordinates
from bench_qsdp.transforms.base import Chain, Homogeneous
from bench_qsdp.transforms.entries import Entries, sides
from bench_qsdp.transforms.placement import (
    DROPPED,
    HERMITIAN,
    Placement,
    line_blocks,
    line_kinds,
    placed,
)
from bench_qsdp.transforms.presolve.rows import without_rows

_ROUNDS = 25
_RUN = 1e5  # the array calls for one run of blocks, in the units of a block's order cubed
_USEFUL_SHARE = 0.9


class Restriction(Homogeneous):
    """The problem on the blocks of a placement, outside which it has no data."""

    def __init__(self, original: ConicProblem, placement: Placement) -> None:
        self.original, self._placement = original, placement
        self.problem = placed(original, placement)

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        assert point.S is not None
        X, S = map(self._placement.scattered, (point.X, point.S))
        return ConicSolution(X, point.y, S, y_ineq=point.y_ineq)

    def restored_factor(self, point: FactoredSolution) -> FactoredSolution | None:
        factor = self._placement.scattered_rows(point.factor)
        return FactoredSolution(factor, point.y, y_ineq=point.y_ineq)


class _Symmetric(Restriction):
    """Dropped constraints need the zeros between the blocks, which a common factor would fill."""

    def restored_factor(self, point: FactoredSolution) -> None:
        return None


def invariant_blocks(problem: ConicProblem) -> Chain | None:
    cone, b = problem.cone, sides(problem)
    if cone.is_single_psd and _is_plainly_whole(problem):
        return None
    entries = Entries.of(problem)
    active = np.append(b != 0, True)
    active[problem.m : -1] = b[problem.m :] > 0
    kinds = line_kinds(cone)
    labels, used, active = _closure(cone, entries, active)
    if not used.any():
        return None
    placement = Placement(cone, np.where(used, kinds, DROPPED), labels)
    # A diagonal block may hide slack variables and pairs from the other reductions.
    in_matrices = line_blocks(cone)[(kinds <= HERMITIAN) & (np.bincount(labels)[labels] > 1)]
    is_diagonal = ~np.isin(line_blocks(cone)[kinds <= HERMITIAN], in_matrices)
    is_cheaper = _cost(placement.cone) <= _USEFUL_SHARE * _cost(cone)
    if active.all() and not is_cheaper and not is_diagonal.any():
        return None
    restriction = Restriction if active.all() else _Symmetric
    return Chain(problem).then(
        lambda p: without_rows(p, ~active[:-1]), lambda p: restriction(p, placement)
    )


def _is_plainly_whole(problem: ConicProblem) -> bool:
    """Whether C or one full constraint alone ties a single block together."""
    cost, n = problem.C, problem.n
    if np.diff(problem.A.matrix.indptr).max(initial=0) == problem.cone.size:
        return True
    if isinstance(cost, np.ndarray):
        return bool(cost[1:n].all())
    if cost.offset:
        return not np.any(cost.value[cost.position < n] == -cost.offset)
    return not _components(*np.divmod(cost.position, n), n).any()


def _closure(cone: Cone, entries: Entries, active: Array) -> tuple[Array, Array, Array]:
    """A label for each line, and which lines and which rows are reached."""
    i, j = coordinates(cone, entries.position)
    row = entries.row
    labels = cone.leading_rows
    reached, groups = np.zeros(cone.order, dtype=bool), None  # by label
    for done in range(_ROUNDS + 1):
        now = active[row]
        ends = labels[i[now]], labels[j[now]]
        merged = _components(*ends, cone.order)
        touched = np.concatenate([np.flatnonzero(reached), ends[0]])
        labels, reached = merged[labels], np.zeros(cone.order, dtype=bool)
        reached[merged[touched]] = True
        row, i, j = row[~now], i[~now], j[~now]
        inside = (labels[i] == labels[j]) & reached[labels[i]]
        if not inside.any():
            break
        active[row[inside]] = True
        if done == 1:
            groups = _rows_that_share_entries(entries, len(active))
        if groups is not None:
            active = np.bincount(groups, active)[groups] > 0
        if done == _ROUNDS - 1:
            active[:] = True
    return labels, reached[labels], active


def _rows_that_share_entries(entries: Entries, count: int) -> Array:
    """Labels that let a whole chain of such rows be reached in one round."""
    order = np.argsort(entries.position, kind="stable")
    row, shared = entries.row[order], np.diff(entries.position[order]) == 0
    return _components(row[:-1][shared], row[1:][shared], count)


def _components(one: Array, other: Array, count: int) -> Array:
    apart = one != other
    edges = (one[apart], other[apart])
    graph = sp.csr_array((np.ones(len(edges[0])), edges), shape=(count, count))
    labels: Array = connected_components(graph, directed=False)[1]
    return labels


def _cost(cone: Cone) -> float:
    return sum(
        _RUN + math.prod(run.shape) * (run.shape[-1] if run.kind.is_matrix else 1)
        for run in cone.runs
    )
