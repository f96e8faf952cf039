"""Disjoint groups of rows of the factor, each with a fixed weighted sum of squares.

A fixed diagonal has a group for each row, and a fixed trace has one group.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array, row_products
from bench_qsdp.solvers.own.oblique.entries import Entries
from bench_qsdp.solvers.own.oblique.frames import complements


@dataclass(frozen=True)
class Spheres:
    """Σ weight[i]·‖Rᵢ‖² = 1 over each group. The rows on no sphere form a last one, of weight 0."""

    constraints: Array
    b: Array
    group: Array
    weight: Array

    @classmethod
    def find(cls, entries: Entries, n: int, taken: Array) -> "Spheres":
        """Where constraints share a row, the one with the fewest entries has it."""
        m = len(entries.b)
        candidates = entries.only((entries.bounding & (entries.sense == 0))[entries.constraint])
        k, i = candidates.constraint, candidates.row
        claim, best = candidates.counts[k] * m + k, np.full(n, np.iinfo(np.int64).max)
        np.minimum.at(best, i, claim)
        best[taken] = -1
        chosen = (candidates.total(claim != best[i]) == 0) & (candidates.counts > 0)
        constraints, members = np.flatnonzero(chosen), candidates.only(chosen[k])
        group, weight = np.full(n, len(constraints)), np.zeros(n)
        group[members.row] = np.searchsorted(constraints, members.constraint)
        weight[members.row] = members.value / entries.b[members.constraint]
        return cls(constraints, entries.b[constraints], group, weight)

    def retract(self, R: Array) -> None:
        if len(self.b):
            squares = self._sums(self.weight * row_products(R, R))
            R /= np.sqrt(np.append(squares, 1.0))[self.group, None]

    def multipliers(self, R: Array, gradient: Array) -> Array:
        """Those that make ⟨X, S⟩ vanish on each group."""
        y: Array = self._sums(row_products(R, gradient)) / self.b
        return y

    def normal_scales(self, R: Array, inverse_metric: Array) -> Array:
        """One over the squared length of each group's normal."""
        lengths = self._sums(self.weight**2 * inverse_metric * row_products(R, R))
        return np.append(1 / lengths, 0.0)

    def tangents(self, R: Array) -> Iterator[tuple[Array, Array]]:
        """By size of group: the rows, and bases of the tangent spaces in flattened rows."""
        rows = np.argsort(self.group, kind="stable")[: np.count_nonzero(self.weight)]
        sizes = np.bincount(self.group)[self.group[rows]]
        for size in np.unique(sizes):
            members = rows[sizes == size].reshape(-1, size)
            normals = self.weight[members, None] * R[members]
            yield members, complements(normals.reshape(len(members), 1, -1))

    def _sums(self, numbers: Array) -> Array:
        return np.bincount(self.group, numbers, len(self.b) + 1)[:-1]
