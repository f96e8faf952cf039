"""Cone programs over free variables, as a modelling language states them, and their reductions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.coordinates import length
from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.blocks import Block, Kind

# A sum below this share of its terms' sizes is what rounding left of a zero.
_CANCELLED = 1e-14


@dataclass(frozen=True, eq=False)
class ProgramSolution:
    """x ends in 1 for a solution and in 0 for a ray. z has a multiplier for each row."""

    x: Array
    z: Array


@dataclass(frozen=True, eq=False)
class Program:
    """min ⟨cost, x⟩ + ½‖squares·x‖² subject to rows·x in a cone.

    The last entry of x is 1, so the last column of everything holds the constants. The rows are
    first zero, then nonnegative, then the coordinates of each block. At a solution the gradient
    is rowsᵀz.
    """

    cost: Array
    squares: sp.csr_array
    rows: sp.csr_array
    equalities: int
    inequalities: int
    blocks: tuple[Block, ...]

    @property
    def variables(self) -> int:
        return len(self.cost) - 1

    @cached_property
    def coefficients(self) -> sp.csr_array:
        """The rows without their constants."""
        return sp.csr_array(self.rows[:, :-1])

    @cached_property
    def starts(self) -> Array:
        """The first row of each block, and the number of rows."""
        return np.cumsum([self.equalities + self.inequalities, *map(length, self.blocks)])

    def rows_of(self, *kinds: Kind) -> Array:
        """For each row, whether it is in a block of one of these kinds."""
        wanted = [False, *(block.kind in kinds for block in self.blocks)]
        return np.repeat(wanted, np.diff(self.starts, prepend=0))

    @cached_property
    def in_matrix(self) -> Array:
        return self.rows_of(Kind.SEMIDEFINITE, Kind.HERMITIAN)

    def gradient(self, x: Array) -> Array:
        """It is zero for a ray, whose multipliers balance each other."""
        gradient: Array = x[-1] * (self.cost + self.squares.T @ (self.squares @ x))
        return gradient

    def dual_error(self, point: ProgramSolution) -> float:
        """The larger of the relative errors in stationarity and in the duality gap."""
        gradient, pull = self.gradient(point.x)[:-1], (self.rows.T @ point.z)[:-1]
        value = inner(self.cost, point.x) + norm(self.squares @ point.x) ** 2 / 2
        gap = abs(inner(point.z, self.rows @ point.x))
        return max(norm(gradient - pull) / (1 + norm(gradient)), gap / (1 + 2 * abs(value)))

    def substituted(self, change: sp.csr_array) -> "Program":
        """In the variables v of x = change·v."""
        cost = product(sp.csr_array(self.cost[None]), change).toarray()[0]
        squares, rows = product(self.squares, change), product(self.rows, change)
        return replace(self, cost=cost, squares=squares, rows=rows)


@dataclass(frozen=True, eq=False)
class Reduction:
    """An equivalent program, and the map from its solutions and rays to the original's."""

    program: Program
    back: Callable[[ProgramSolution], ProgramSolution] = lambda point: point

    def then(self, step: Callable[[Program], "Reduction | None"]) -> "Reduction":
        """With one more step, which gives None where it has nothing to do."""
        following = step(self.program)
        if following is None:
            return self
        first, second = self.back, following.back
        return Reduction(following.program, lambda point: first(second(point)))


def product(left: sp.csr_array, right: sp.csr_array) -> sp.csr_array:
    """The product without the entries that cancel."""
    result = left @ right
    result = sp.csr_array(result.multiply(abs(result) > _CANCELLED * (abs(left) @ abs(right))))
    result.eliminate_zeros()
    result.sort_indices()
    return result


def selection(indices: Array, count: int) -> sp.csr_array:
    """These rows of the identity."""
    size = len(indices)
    return sp.csr_array((np.ones(size), indices, np.arange(size + 1)), shape=(size, count))


def diagonal(values: Array) -> sp.csr_array:
    size = len(values)
    return sp.csr_array((values, np.arange(size), np.arange(size + 1)), shape=(size, size))


def best_of_each(group: Array, *scores: Array) -> Array:
    """For each group the index of its least scores, compared in order; the first of equals."""
    order = np.lexsort((*scores[::-1], group))
    return order[np.diff(group[order], prepend=-1) != 0]
