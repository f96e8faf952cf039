"""A problem with bounded scalars and ranged rows, and its conic form."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.general.scalars import Scalars
from bench_qsdp.formats.limits import LARGEST_SIZE
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import LeastSquares


class MatrixTerms(NamedTuple):
    """Entry (i, j) of the matrix M by which a form weighs a block X: it adds Re tr(MᴴX)."""

    form: Array
    block: Array
    i: Array
    j: Array
    value: Array

    @classmethod
    def of_triangle(
        cls, form: Array, block: Array, i: Array, j: Array, value: Array
    ) -> "MatrixTerms":
        """Where an entry off the diagonal also stands for its mirror image."""
        with np.errstate(over="ignore", invalid="ignore"):  # `Statement` refuses the result
            return cls(form, block, i, j, np.where(i == j, value, 2 * value))

    @classmethod
    def joined(cls, parts: "list[MatrixTerms]") -> "MatrixTerms":
        nothing = cls(*[np.empty(0, dtype=np.int64)] * 5)
        return cls(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def matrix_blocks(orders: Array, hermitian: Array) -> list[Block]:
    """Real blocks, but for those whose indices are listed."""
    listed = np.bincount(hermitian, minlength=len(orders))
    kinds = (Kind.HERMITIAN if count else Kind.SEMIDEFINITE for count in listed)
    return list(map(Block.of, kinds, orders))


def triangle_entry(index: Array) -> tuple[Array, Array]:
    """The row and column of entries of a lower triangle that is listed row by row."""
    row = ((np.sqrt(8.0 * index + 1) - 1) / 2).astype(np.int64)
    return row, index - row * (row + 1) // 2


@dataclass(frozen=True, eq=False)
class Statement:
    """Minimise form 0 plus the constant, with lower ≤ forms 1, 2, … ≤ upper.

    A form is a row of `linear` times the scalars, plus its `terms` in the matrices. Half the
    squares of the last `squares` forms join the objective.
    """

    scalars: Scalars
    linear: sp.csr_array
    matrices: list[Block]
    terms: MatrixTerms
    lower: Array
    upper: Array
    constant: float = 0.0
    squares: int = 0

    def problem(self) -> ConicProblem:
        """The blocks are free, nonnegative, second-order, then the matrices in their order."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self._problem()

    def _problem(self) -> ConicProblem:
        change = self.scalars.substitution()
        if not change.blocks and not self.matrices:
            raise InputError("the problem has no variable that is not fixed")
        cone = Cone((*change.blocks, *self.matrices))
        if cone.size > LARGEST_SIZE:
            raise InputError(f"X has {cone.size:,} entries, above the limit of {LARGEST_SIZE:,}")
        linear = sp.vstack([self.linear, change.bounded], format="csr")
        at_origin = linear @ change.origin
        forms = self._forms(cone, (linear @ change.matrix).tocoo())
        constant, cost, Q = self.constant + float(at_origin[0]), forms[:1], None
        if self.squares:
            squared = slice(self.linear.shape[0] - self.squares, self.linear.shape[0])
            Q, shift = LeastSquares(LinearMap(forms[squared])), at_origin[squared]
            if shift.any():
                cost = (cost + sp.csr_array(shift[None]) @ Q.L.matrix).sorted_indices()
                constant += float(shift @ shift) / 2
        if not all(
            np.isfinite(each).all() for each in (forms.data, cost.data, at_origin, constant)
        ):
            raise InputError("the numbers are so large that their sums overflow")
        lower = np.concatenate([self.lower, change.lower]) - at_origin[1:]
        upper = np.concatenate([self.upper, change.upper]) - at_origin[1:]
        equal = np.flatnonzero(lower == upper)
        if np.isinf(lower[equal]).any():
            raise InputError("a constraint is to equal an infinite number")
        above = np.flatnonzero((lower != upper) & (lower > -np.inf))
        below = np.flatnonzero((lower != upper) & (upper < np.inf))
        sides = np.concatenate([lower[above], -upper[below]])
        if np.isinf(sides).any():
            raise InputError("no number meets a lower bound of ∞ or an upper bound of −∞")
        signs = np.repeat([1.0, -1.0], [len(above), len(below)])
        inequalities = LinearMap(forms[np.concatenate([above, below]) + 1]).scaled_rows(signs)
        return ConicProblem(
            cone,
            SparseCost(cone.size, cost.indices.astype(np.int64), cost.data.copy()),
            LinearMap(forms[equal + 1]),
            lower[equal],
            Q=Q,
            constant=constant,
            A_ineq=inequalities if len(sides) else None,
            b_ineq=sides if len(sides) else None,
        )

    def _forms(self, cone: Cone, linear: sp.coo_array) -> sp.csr_array:
        """Only the symmetric or Hermitian part of a matrix counts."""
        form, block, i, j, value = self.terms
        block = block + len(cone.blocks) - len(self.matrices)
        real, skew = value.real / 2, value.imag / 2 * cone.is_kind(Kind.HERMITIAN)[block]
        rows = np.concatenate([linear.row, form, form], dtype=np.int64)
        columns = [linear.col, cone.position(block, i, j), cone.position(block, j, i)]
        data = np.concatenate([linear.data, real + skew, real - skew])
        forms = sp.csr_array((data, (rows, np.concatenate(columns))), (linear.shape[0], cone.size))
        forms.eliminate_zeros()
        return forms
