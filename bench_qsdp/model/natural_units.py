"""The units in which the terms of each row of a problem are alike.

This is Curtis and Reid's scaling, least squares in the logarithms of the data, so it follows any
change of units. Entries that stay far below their neighbours get Huber's weight, and little say.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.linalg.iterative.krylov import conjugate_gradient
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.data_table import (
    SIDE,
    Entries,
    constraint_count,
    constraint_entries,
    cost_entries,
    thinned,
)
from bench_qsdp.model.rows import coordinates

_MOST_ENTRIES, _SAMPLES = 20_000, 12  # beyond so many, about this many of each row and line do
_PER_LINE, _LONG_ROW = 6, 200  # of a longer row than they make, a sample is read
_ROUNDS, _SMALL = 4, 2.0  # of reweighting, and the binary exponent from which it sets in
_OBJECTIVE_WEIGHT = 0.25  # the constraints say more about the size of X than the cost does
_LARGEST_DIRECT = 300
_LARGEST_EXPONENT = 200


@dataclass(frozen=True, eq=False)
class Exponents:
    """Of 2. The rows are the equalities, the inequalities and the quadratic constraints.

    X = DX′D with D = Diag(2^`lines`), and each row and the objective are multiplied by theirs.
    """

    rows: Array
    lines: Array
    objective: int

    @property
    def spread(self) -> int:
        """Between the largest and the smallest unit, of the rows or of the entries of X."""
        return max(2 * int(np.ptp(self.lines)), int(np.ptp(self.rows)) if len(self.rows) else 0)


def natural_exponents(problem: ConicProblem, least_imbalance: float = 0.0) -> Exponents | None:
    """None if the mean exponents of all rows, and of all lines of X, are already that close."""
    count = constraint_count(problem) + len(problem.quadratic_constraints)
    linear, squares = _tables(problem, count)
    table = Entries.joined(linear + squares)
    if not len(table.size) or np.log2(table.size.max() / table.size.min()) < least_imbalance:
        return None
    power = np.ones(len(table.size))
    power[len(power) - sum(np.count_nonzero(part.size) for part in squares) :] = 2
    fit = _Fit(problem, table, power, count + 1)
    if fit.imbalance() < least_imbalance:
        return None
    rows, lines = fit.exponents()
    return Exponents(rows[:count], lines[problem.cone.leading_rows], int(rows[count]))


def _tables(p: ConicProblem, objective: int) -> tuple[list[Entries], list[Entries]]:
    """The linear terms and the quadratic ones. Each bound is a row after the objective's."""
    most, squares = _PER_LINE * p.n + _LONG_ROW, []
    linear = [*constraint_entries(p, most), cost_entries(p, objective, most)]
    if p.Q is not None:
        squares.append(Entries.of_vector(p.Q.diagonal(), objective, most))
    for row, g in enumerate(p.quadratic_constraints, constraint_count(p)):
        linear += [Entries.of_vector(g.C, row, most), Entries.of_sides(np.array([g.constant]), row)]
        squares.append(Entries.of_vector(g.Q.diagonal(), row, most))
    if p.bounds is not None and not p.bounds.is_nonnegativity:
        # A bound that admits zero may be any large number, so it counts only if nothing else does.
        anchored = any((part.column == SIDE).any() for part in linear)
        for bound, sign in ((p.bounds.lower, 1), (p.bounds.upper, -1)):
            values = np.broadcast_to(bound, p.cone.size)
            counted = sign * values > 0 if anchored else np.isfinite(values) & (values != 0)
            column = thinned(np.flatnonzero(counted), most)
            linear.append(Entries(np.full(len(column), -1), column, 1 / np.abs(values[column])))
    return linear, squares


class _Fit:
    """log₂ size + the row's exponent + power·(the exponents of both lines) should be zero.

    A bound has the row −1, whose exponent is zero.
    """

    def __init__(self, problem: ConicProblem, table: Entries, power: Array, rows: int) -> None:
        cone, self._count, self._order = problem.cone, rows, problem.cone.order
        if len(power) > _MOST_ENTRIES:
            kept = _sample(problem, table)
            table, power = table.only(kept), power[kept]
        self._is_side = table.column == SIDE
        i, j = coordinates(cone, np.maximum(table.column, 0).astype(np.int64))
        self._lines = cone.leading_rows[i], cone.leading_rows[j]
        self._row, self._power = table.row, power * ~self._is_side
        self._logarithms = np.log2(table.size)

    def imbalance(self) -> float:
        """The range of the mean exponents, by row and by line, with the cost apart."""
        logarithms, row = self._logarithms / np.maximum(self._power, 1), self._row
        is_cost, is_side = (row == self._count - 1) | (row < 0), self._is_side
        kind = 2 * is_cost + is_side + 2 * (self._power > 1) + 3 * (row < 0)
        means = np.bincount(kind, logarithms) / np.maximum(np.bincount(kind), 1)
        centred = logarithms - means[kind]
        # An entry off the diagonal shows half of the change in its line's diagonal entry.
        of_line = centred * np.where(self._lines[0] == self._lines[1], 1, 2)
        ranges = [0.0]
        for group, values, counted in (
            (row, centred, ~is_cost),
            (self._lines[0], of_line, ~is_side),
        ):
            numbers = np.bincount(group[counted])
            if len(numbers):
                totals = np.bincount(group[counted], values[counted])
                ranges.append(float(np.ptp(totals[numbers > 0] / numbers[numbers > 0])))
        return max(ranges)

    def exponents(self) -> tuple[Array, Array]:
        count, row, size = self._count, self._row, self._count + self._order
        columns = np.column_stack([np.maximum(row, 0), *(count + line for line in self._lines)])
        values = np.column_stack([row >= 0, self._power, self._power])
        starts = 3 * np.arange(len(row) + 1)
        system = sp.csr_array((values.ravel(), columns.ravel(), starts), (len(row), size))
        system = system.toarray() if size <= _LARGEST_DIRECT and len(row) <= 2000 else system
        # Each row has about one say for each of its lines, however many entries it has there.
        lengths = np.bincount(row + 1)[row + 1]
        prior = np.where(self._is_side, 1.0, np.minimum(self._order / lengths, 1.0))
        prior *= np.where(row == count - 1, _OBJECTIVE_WEIGHT, 1.0)
        found, weights = np.zeros(size), prior
        for _ in range(_ROUNDS):
            found += _least_squares(system, weights, self._logarithms + system @ found)
            weights = prior * _SMALL / np.maximum(-self._logarithms - system @ found, _SMALL)
        used = np.bincount(columns.ravel(), values.ravel(), size) > 0
        for part in (slice(count - 1), slice(count, None)):
            if used[part].any():
                found[part][~used[part]] = np.median(found[part][used[part]])
        exponents = np.rint(np.clip(found, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)).astype(int)
        exponents[count - 1] -= exponents[count - 1] % 2  # a least-squares term takes its root
        return exponents[:count], exponents[count:]


def _least_squares(system: Array | sp.csr_array, weights: Array, residual: Array) -> Array:
    """The step that minimises the weighted residual. A slight damping makes it unique."""
    weighted = system.T * weights
    normal, pull = weighted @ system, -(weighted @ residual)
    diagonal = normal.diagonal() + 1e-8
    if len(pull) <= _LARGEST_DIRECT:
        dense = normal if isinstance(normal, np.ndarray) else normal.toarray()
        dense[np.diag_indices(len(pull))] = diagonal
        return np.asarray(scipy.linalg.lapack.dposv(dense, pull)[1])
    return conjugate_gradient(
        lambda step: normal @ step + 1e-8 * step,
        pull,
        preconditioner=lambda step: step / diagonal,
        tolerance=1e-4 * norm(pull),
        max_iterations=100,
    ).x


def _sample(problem: ConicProblem, table: Entries) -> Array:
    """It goes by the pattern alone, which no change of units alters."""
    line = coordinates(problem.cone, np.maximum(table.column, 0).astype(np.int64))[0]
    group = np.where(table.row == table.row.max(), line + problem.cone.order, line)
    fewest = np.minimum(np.bincount(table.row + 1)[table.row + 1], np.bincount(group)[group])
    draws = np.random.default_rng(0).random(len(line), dtype=np.float32)
    return np.asarray((draws * fewest < _SAMPLES) | (table.column == SIDE))
