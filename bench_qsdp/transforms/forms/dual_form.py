"""The dual problem, written as a primal one.

With X = X₀ + Nz for all solutions of AX = b, the slack S = C − A*y is any point with N*S = N*C.
The dual is then: minimise ⟨X₀, S⟩ − ⟨X₀, C⟩ over those S in the cone. Its own slack is X, and it
has as many constraints as AX = b leaves X degrees of freedom.

An inequality's slack counts as one more entry of X, and so does each t of an objective ½Σt². The
S of such a t is free, and adds ½S² to the dual's objective.
"""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.linalg.sparse.pivoting import Limits, Pivoting, without_rounding
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.transforms.base import Homogeneous
from bench_qsdp.transforms.entries import sides
from bench_qsdp.transforms.forms.squares import squares
from bench_qsdp.transforms.placement import DROPPED, FREE, Placement, line_kinds
from bench_qsdp.transforms.presolve.free import Table

_ROUNDS_OF_WORK, _LEAST_WORK, _MOST_GROWTH = 40, 5e5, 10


class _Further:
    """The further entries `rows`·X − `sides`: the slacks of the inequalities and of the `kept`
    equalities, each for a row of unit length, and then the t of each square.
    """

    def __init__(self, problem: ConicProblem, positions: Array, kept: Array) -> None:
        cone, L = problem.cone, squares(problem)
        G, A = problem.A_ineq or LinearMap.empty(cone), LinearMap(problem.A.matrix[kept])
        self.copies = np.where(cone.mirror(positions) == positions, 1, 2)
        self.rows = sp.vstack([part.matrix[:, positions] for part in (G, A, L)], format="csr")
        lengths = np.concatenate([G.row_norms, A.row_norms, np.ones(L.count)])
        self.lengths = lengths = np.where(lengths > 0, lengths, 1)
        self.rows.data *= self.copies[self.rows.indices] / lengths.repeat(np.diff(self.rows.indptr))
        b = sides(problem)
        self.sides = np.concatenate([b[problem.m :], b[kept], np.zeros(L.count)]) / lengths
        sizes = {Kind.NONNEGATIVE: G.count, Kind.FREE: A.count + L.count}
        self.cone = Cone((*cone.blocks, *(Block.of(kind, n) for kind, n in sizes.items() if n)))
        self.positions = np.append(positions, np.arange(cone.size, self.cone.size))
        self.inequalities, self.squares = G.count, L.count


class DualForm(Homogeneous):
    dualises = True

    def __init__(
        self,
        original: ConicProblem,
        table: Table,
        pivoting: Pivoting,
        solutions: tuple[Array, sp.csr_array],
    ) -> None:
        self.original, self._table, self._pivoting = original, table, pivoting
        self._x, self._basis = x, basis = solutions
        self._kept = _left(pivoting)
        self._further = further = _Further(original, table.positions, self._kept)
        kinds = line_kinds(further.cone)
        kinds[np.flatnonzero(kinds[: original.n] == FREE)] = DROPPED
        self._placement = placement = Placement(further.cone, kinds)
        cone, spread = placement.cone, _spread(placement, further.positions)
        cost = table.matrix[[-1]].toarray().ravel()
        b = without_rounding(cost @ basis, np.abs(cost) @ abs(basis))
        terms = abs(further.rows) @ np.abs(x) + np.abs(further.sides)
        c = np.append(x, without_rounding(further.rows @ x - further.sides, terms)) @ spread
        N = sp.vstack([basis, further.rows @ basis], format="csr")
        weights = np.arange(cone.size) >= cone.size - further.squares
        self.problem = ConicProblem(
            cone,
            SparseCost(cone.size, np.flatnonzero(c), c[c != 0]),
            LinearMap((spread.T.tocsr() @ N).T),
            b,
            Q=Hadamard(weights) if further.squares else None,
            constant=-original.constant - inner(cost, x),
        )

    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        assert point.y is not None and point.S is not None
        p, table, pivoting, further = self.original, self._table, self._pivoting, self._further
        X = self._placement.scattered(point.S)[: p.cone.size]
        S, prices = np.split(self._placement.scattered(point.X), [p.cone.size])
        X[table.positions[table.is_free]] = (share * self._x - self._basis @ point.y)[table.is_free]
        wanted = share * table.matrix[[-1]].toarray().ravel() - further.copies * S[table.positions]
        y = np.zeros(p.m)
        y[pivoting.rows] = self._solve((wanted - prices @ further.rows)[pivoting.columns], "T")
        ends = np.cumsum([further.inequalities, len(self._kept)])
        y_ineq, y[self._kept], _ = np.split(prices / further.lengths, ends)
        return ConicSolution(X, y, S, y_ineq=y_ineq if p.A_ineq else None)

    @functools.cached_property
    def _solve(self) -> Callable[..., Array]:
        return self._table.solver(self._pivoting)


def _spread(placement: Placement, positions: Array) -> sp.csr_array:
    """Row k puts an upper entry at its new position and at the mirrored one, if it has any."""
    cone, position = placement.cone, placement.forward(positions)
    kept = np.flatnonzero(position >= 0)
    return LinearMap.from_entries(cone, len(positions), kept, position[kept], 1.0).matrix


def _left(pivoting: Pivoting) -> Array:
    """The equalities that are neither solved nor implied."""
    is_left = ~pivoting.redundant()[:-1]
    is_left[pivoting.rows] = False
    return np.flatnonzero(is_left)


def _definitions(table: Table) -> Array:
    """The equalities that tie two entries together, or hold an entry that no other one has."""
    matrix = table.matrix[:-1]
    is_private = np.bincount(matrix.indices, minlength=matrix.shape[1]) == 1
    return np.append((np.diff(matrix.indptr) <= 2) | (abs(matrix) @ is_private > 0), False)


def dual_form(problem: ConicProblem, partial: bool = False) -> DualForm | None:
    """Of a problem that `is_least_squares`. None if no sparse basis N is found.

    A `partial` one solves only the equalities that define an entry, so N is as sparse as they are.
    The others keep their multipliers, as free variables.
    """
    cone = problem.cone
    if np.all(line_kinds(cone) == FREE) and problem.A_ineq is None:
        return None
    positions = np.arange(cone.size)
    equalities = dataclasses.replace(problem, A_ineq=None, b_ineq=None)
    table = Table(equalities, positions[positions <= cone.mirror(positions)])
    size, every = table.matrix.nnz + len(table.positions), np.ones(len(table.positions), dtype=bool)
    limits = Limits(_ROUNDS_OF_WORK * size + _LEAST_WORK, _MOST_GROWTH * size)
    solved = _definitions(table) if partial else table.is_equality
    pivoting = Pivoting(table.matrix, table.rhs, solved, every, by_rows=not partial).run(limits)
    if len(_left(pivoting)) and not partial:
        return None
    solutions = pivoting.solutions(limits.entries)
    if solutions is None or not solutions[1].shape[1]:
        return None
    return DualForm(problem, table, pivoting, solutions)
