"""Rewritings that leave equalities only, on blocks that suit array operations."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares, QuadraticOperator
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.transforms.base import Transform
from bench_qsdp.transforms.forms.finest_blocks import FinestBlocks, is_separable, scalar_entries


@dataclass(frozen=True, eq=False)
class Padded(QuadraticOperator):
    """Q on the leading entries, and zero on the slack variables after them."""

    leading: QuadraticOperator
    slacks: int

    def __call__(self, x: Array) -> Array:
        return np.pad(self.leading(x[: self.leading.size]), (0, self.slacks))

    @property
    def size(self) -> int:
        return self.leading.size + self.slacks

    def diagonal(self) -> Array:
        return np.pad(self.leading.diagonal(), (0, self.slacks))

    def scaled(self, factor: float) -> "Padded":
        return Padded(self.leading.scaled(factor), self.slacks)


class StandardForm(Transform):
    """`problem` has rows for the bounds, and a slack block for them and the inequalities.

    If Q is a sum of at most `most_squares` squares, each becomes the square of a free variable,
    except those of the `curved` entries. Where Q is then zero or separable, the blocks are made as
    fine as the data allow.
    """

    def __init__(
        self,
        original: ConicProblem,
        most_squares: float = 0,
        curved: Callable[[Cone], Array] = scalar_entries,
    ) -> None:
        self.original = original
        p, self._bound_rows, self._inequalities = _with_slacks(original)
        self._equalities = p.m
        if not is_separable(p, curved) and square_count(original) <= most_squares:
            p = _with_free_squares(p, curved(p.cone))
        self._finest = FinestBlocks(p) if is_separable(p) else None
        self.problem = self._finest.problem if self._finest else p

    def restored(self, point: ConicSolution) -> ConicSolution:
        point = self._finest.restored(point) if self._finest else point
        assert point.y is not None and point.S is not None
        m, size = self.original.m, self.original.cone.size
        y, y_ineq, of_bounds, _ = np.split(point.y, [m, m + self._inequalities, self._equalities])
        Z = None if self._bound_rows is None else self._bound_rows.adjoint(of_bounds)
        return ConicSolution(point.X[:size], y, point.S[:size], y_ineq=y_ineq, Z=Z)


def square_count(p: ConicProblem) -> float:
    """About how many squares ⟨X, QX⟩ has, beside those of scalar variables."""
    if isinstance(p.Q, Hadamard):
        return np.count_nonzero(p.Q.weights[~scalar_entries(p.cone)]) / 2
    return p.Q.L.count if isinstance(p.Q, LeastSquares) else np.inf


def _with_slacks(p: ConicProblem) -> tuple[ConicProblem, LinearMap | None, int]:
    """Also the rows that stand for the bounds, and the number of p's own inequalities."""
    if p.A_ineq is None and p.bounds is None:
        return p, None, 0
    maps, sides, bound_rows = [p.A.matrix], [p.b], None
    own = count = 0
    if p.A_ineq is not None and p.b_ineq is not None:
        maps, sides = [*maps, p.A_ineq.matrix], [*sides, p.b_ineq]
        own = count = p.A_ineq.count
    if p.bounds is not None:
        bounds = BoundRows(p)
        maps, sides, bound_rows = [*maps, bounds.rows.matrix], [*sides, bounds.sides], bounds.rows
        count += bounds.inequalities
    A, b = LinearMap(sp.vstack(maps, format="csr")), np.concatenate(sides)
    bare = dataclasses.replace(p, A=A, b=b, A_ineq=None, b_ineq=None, bounds=None)
    if not count:
        return bare, bound_rows, own
    norms = A.row_norms[p.m : p.m + count]
    entries = (-np.where(norms > 0, norms, 1), (p.m + np.arange(count), np.arange(count)))
    A = LinearMap(sp.hstack([A.matrix, sp.csr_array(entries, (A.count, count))], format="csr"))
    cone, c = Cone((*p.cone.blocks, Block(count, psd=False))), np.pad(p.c, (0, count))
    Q = p.Q and Padded(p.Q, count)
    if isinstance(p.Q, Hadamard):
        Q = Hadamard(np.pad(p.Q.weights, (0, count)))
    return ConicProblem(cone, c, A, b, Q=Q, constant=p.constant), bound_rows, own


def _with_free_squares(p: ConicProblem, curved: Array) -> ConicProblem:
    """½‖LX‖² as ½Σ qₖtₖ², with rows ⟨Lₖ, X⟩/√qₖ = tₖ of unit length."""
    cone, Q = p.cone, p.Q.leading if isinstance(p.Q, Padded) else p.Q
    kept = np.zeros(cone.size)
    if isinstance(Q, Hadamard):
        kept = Q.weights * curved
        at = np.flatnonzero(Q.weights - kept)
        at = at[at <= cone.mirror(at)]
        squares = Q.weights[at] * np.where(at == cone.mirror(at), 1, 2)
        L = LinearMap.selection(cone, at).scaled_rows(np.sqrt(squares))
    else:
        assert Q is not None
        L = Q.L if isinstance(Q, LeastSquares) else _square_root(Q, cone)
        rows = L.matrix[L.row_norms > 0]
        rows.resize(rows.shape[0], cone.size)
        L = LinearMap(rows)
    if not L.count:
        return dataclasses.replace(p, Q=None)
    parts = [[p.A.matrix, None], [L.scaled_rows(1 / L.row_norms).matrix, -sp.eye_array(L.count)]]
    return ConicProblem(
        Cone((*cone.blocks, Block.of(Kind.FREE, L.count))),
        np.pad(p.c, (0, L.count)),
        LinearMap(sp.block_array(parts, format="csr")),
        np.pad(p.b, (0, L.count)),
        Q=Hadamard(np.append(kept, np.square(L.row_norms))),
        constant=p.constant,
    )


def _square_root(Q: QuadraticOperator, cone: Cone) -> LinearMap:
    """A dense one, of an operator on the first block."""
    triangle = Triangle(Cone(cone.blocks[:1]))
    return LinearMap(triangle.factor(Q) @ triangle.basis)
