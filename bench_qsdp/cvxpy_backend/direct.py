"""A tiny model as the dual of a standard problem, with none of the reductions.

They take ten times as long as the whole solve. For min ½‖Lx‖² + cᵀx with b − Ax in a cone, the
problem is min ½‖u‖² + ⟨b, Z⟩ with AᵀZ + Lᵀu = −c and Z in the dual cone. Its multipliers are x.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.coordinates import embedding
from bench_qsdp.cvxpy_backend.reading import blocks_of, dense_factor
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones.run import ROUNDING
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard

_MOST_VARIABLES, _MOST_ROWS, _LONGEST_CONE = 120, 400, 50
# Rows and columns whose sizes lie outside 1/this … this may be rounding, or need new units.
_ORDINARY = 1e4


class _Layout(NamedTuple):
    cone: Cone
    row: Array  # of the data, for each flat position
    position: Array  # one for each row


class DirectForm(NamedTuple):
    problem: ConicProblem
    data: Array  # a row of A and b for each flat position
    positions: Array  # in Z, of the multipliers of CVXPY's own rows

    def solution(self, result: Any) -> tuple[Array, Array] | None:
        """x and those multipliers, unless their size shows that one side has no interior."""
        cone = self.problem.cone
        x, Z = result.y, cone.flatten(result.X).copy()
        for block, start in zip(cone.blocks, cone.offsets, strict=False):
            if block.psd and block.order % 2 == 0:
                _keep_complex_structure(
                    self.data[start : start + block.size], Z[start:], block.order
                )
        z = Z[self.positions]
        return (x, z) if max(np.abs(x).max(), np.abs(z).max()) < 10 * _ORDINARY else None


def direct_form(data: dict[str, Any], constant: float) -> DirectForm | None:
    """None unless the model is tiny, and its data are finite and of ordinary sizes."""
    dims, (count, n) = data["dims"], data["A"].shape
    if not (0 < n <= _MOST_VARIABLES and 0 < count <= _MOST_ROWS):
        return None
    if max(dims.soc, default=0) > _LONGEST_CONE:
        return None
    rows = [np.column_stack([data["A"].toarray(), data["b"]])]
    for key, sign in (("lower_bounds", -1), ("upper_bounds", 1)):
        if data[key] is not None:
            rows.append(sign * np.column_stack([np.eye(n), data[key]])[sign * data[key] < np.inf])
    bounds = sum(map(len, rows[1:]))
    L = np.zeros((0, n)) if data.get("P") is None else _factor(data["P"].toarray())
    if L is None:
        return None
    whole = np.vstack([*rows, np.column_stack([L, np.zeros(len(L))])])
    if not (np.isfinite(whole.sum() + data["c"].sum() + constant) and _is_ordinary(whole[:, :-1])):
        return None
    cone, row, position = _layout(dims.zero, dims.nonneg, blocks_of(dims), bounds, len(L))
    flat = whole[row]
    Q = Hadamard(row >= count + bounds) if len(L) else None
    A = LinearMap(_sparse(flat[:, :-1].T))
    problem = ConicProblem(cone, flat[:, -1], A, -data["c"], Q=Q, constant=-constant)
    return DirectForm(problem, flat, position[:count])


def _keep_complex_structure(data: Array, Z: Array, order: int) -> None:
    """A complex matrix comes as [[R, −I], [I, R]]. Its multiplier is unique only in that form."""
    other, sign = _quarter_turn(order)
    if np.abs(data - sign[:, None] * data[other]).max() <= ROUNDING * np.abs(data).max():
        Z[: len(other)] = (Z[: len(other)] + sign * Z[other]) / 2


@functools.cache
def _quarter_turn(order: int) -> tuple[Array, Array]:
    """M ↦ JMJᵀ for J = [[0, −I], [I, 0]], as a signed permutation of the entries."""
    rows, signs = np.roll(np.arange(order), order // 2), np.repeat([-1, 1], order // 2)
    return (order * rows[:, None] + rows).ravel(), np.outer(signs, signs).ravel()


def _factor(P: Array) -> Array | None:
    diagonal = np.diag(P)
    if not (np.isfinite(P).all() and diagonal.min() >= 0):
        return None
    if np.count_nonzero(P) == np.count_nonzero(diagonal):
        return np.asarray(np.diag(np.sqrt(diagonal))[diagonal > 0])
    L = dense_factor((P + P.T) / 2)
    return L if np.abs(L.T @ L - P).max() <= 1e-12 * diagonal.max() else None


def _is_ordinary(matrix: Array) -> bool:
    size = np.abs(matrix)
    rows, columns = size.max(axis=1), size.max(axis=0)
    largest = np.append(rows[rows > 0], columns)
    return bool(largest.min() >= 1 / _ORDINARY and largest.max() <= _ORDINARY)


@functools.lru_cache(maxsize=32)
def _layout(zero: int, signed: int, cones: tuple[Block, ...], bounds: int, squares: int) -> _Layout:
    """The rows are CVXPY's, then the bounds', then L's."""
    first = (Block.of(Kind.FREE, zero), Block.of(Kind.NONNEGATIVE, signed))
    last = (Block.of(Kind.NONNEGATIVE, bounds), Block.of(Kind.FREE, squares))
    cone = Cone(tuple(block for block in (*first, *cones, *last) if block.order))
    row = embedding(cone.blocks).indices
    return _Layout(cone, row, np.unique(row, return_index=True)[1])


def _sparse(dense: Array) -> sp.csr_array:
    """Several times quicker than SciPy's own conversion."""
    row, column = np.nonzero(dense)
    starts = np.searchsorted(row, np.arange(len(dense) + 1))
    return sp.csr_array((dense[row, column], column.copy(), starts), shape=dense.shape)
