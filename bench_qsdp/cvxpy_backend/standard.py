"""A program as a `ConicProblem`, and that problem's points and rays as the program's."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.coordinates import embedding, multiplicities
from bench_qsdp.cvxpy_backend.program import (
    Program,
    ProgramSolution,
    best_of_each,
    diagonal,
    selection,
)
from bench_qsdp.cvxpy_backend.substitution import cone_entries
from bench_qsdp.linalg.arrays import Array, inner
from bench_qsdp.model.blocks import Block, Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import Hadamard, LeastSquares, QuadraticOperator


@dataclass(frozen=True, eq=False)
class _Limits:
    """The inequalities that read slope·(x[variable] − value) ≥ 0."""

    row: Array
    variable: Array
    slope: Array
    value: Array
    implied: Array  # these rows, and the looser limits that they make needless


class StandardForm:
    """The coordinates are the blocks, the inequalities' slacks, and the variables that no row is.

    A row of the cone that is not just a variable becomes the equality row − coordinate = 0. With
    `bounds`, limits on a matrix's entries are bounds, and a quadratic program's other inequalities
    stay inequalities.
    """

    def __init__(self, program: Program, *, bounds: bool) -> None:
        self._program = program
        zero, first, count = program.equalities, program.starts[0], program.starts[-1]
        owner, owned = cone_entries(program)
        in_matrix = np.zeros(program.variables, dtype=bool)
        in_matrix[owned] = program.rows_of(Kind.SEMIDEFINITE)[owner] & bounds
        self._limits = _limits(program, in_matrix)
        slacks = np.setdiff1d(np.arange(zero, first), self._limits.implied, assume_unique=True)
        stays = (bounds and program.squares[:, :-1].nnz > 0) & ~np.isin(slacks, owner)
        self._unequal, slacks = slacks[stays], slacks[~stays]
        self._cone_rows = np.concatenate([np.arange(first, count), slacks])
        free = np.delete(np.arange(program.variables), owned)

        vectors = ((Kind.NONNEGATIVE, len(slacks)), (Kind.FREE, len(free)))
        blocks = (*program.blocks, *(Block.of(kind, order) for kind, order in vectors if order))
        cone = Cone(blocks or (Block(1, psd=False),))  # a model may fix all of its variables
        self._embedding = embedding(cone.blocks)
        self._read = sp.csr_array(diagonal(1 / multiplicities(self._embedding)) @ self._embedding.T)
        coordinate_of_row = np.zeros(count, dtype=np.int64)
        coordinate_of_row[self._cone_rows] = np.arange(len(self._cone_rows))
        self._coordinate = np.empty(program.variables, dtype=np.int64)
        self._coordinate[owned] = coordinate_of_row[owner]
        self._coordinate[free] = len(self._cone_rows) + np.arange(len(free))
        self._variables = self._read[self._coordinate]

        linked = np.setdiff1d(self._cone_rows, owner, assume_unique=True)
        rows = program.rows[np.concatenate([np.arange(zero), linked])]
        copies = sp.vstack([sp.csr_array((zero, cone.size)), self._read[coordinate_of_row[linked]]])
        A = LinearMap(rows[:, :-1] @ self._variables - copies)
        squares, shift = program.squares[:, :-1], program.squares[:, [-1]].toarray().ravel()
        G = program.rows[self._unequal]
        self.problem = ConicProblem(
            cone,
            _cost(self._variables.T @ (program.cost[:-1] + squares.T @ shift)),
            A,
            0 - rows[:, [-1]].toarray().ravel(),
            Q=self._operator(squares @ selection(self._coordinate, self._read.shape[0])),
            constant=float(program.cost[-1] + inner(shift, shift) / 2),
            A_ineq=LinearMap(G[:, :-1] @ self._variables) if stays.any() else None,
            b_ineq=0 - G[:, [-1]].toarray().ravel() if stays.any() else None,
            bounds=self._bounds(),
        )

    def point(self, solution: ConicSolution, *, ray: bool = False) -> ProgramSolution:
        """From flat vectors. A ray has zeros for the side that it lacks."""
        assert solution.y is not None
        program, limits = self._program, self._limits
        z = np.zeros(program.starts[-1])
        z[: program.equalities] = solution.y[: program.equalities]
        z[self._cone_rows] = (self._embedding.T @ solution.S)[: len(self._cone_rows)]
        if solution.y_ineq is not None:
            z[self._unequal] = solution.y_ineq
        if solution.Z is not None:
            force = (self._embedding.T @ solution.Z)[self._coordinate[limits.variable]]
            z[limits.row] = np.maximum(force / limits.slope, 0)
        return ProgramSolution(np.append(self._variables @ solution.X, 0.0 if ray else 1.0), z)

    def _operator(self, squares: sp.csr_array) -> QuadraticOperator | None:
        if not squares.nnz:
            return None
        lengths = np.diff(squares.indptr)
        if lengths.max() == 1:
            total = np.bincount(squares.indices, np.square(squares.data), squares.shape[1])
            curvature = total / multiplicities(self._embedding)
            # The real and the imaginary part of an entry must weigh the same.
            weights = curvature[self._embedding.indices[self._embedding.indptr[:-1]]]
            if np.allclose(abs(self._read) @ weights, curvature, rtol=1e-13, atol=0):
                return Hadamard(weights)
        return LeastSquares(LinearMap(squares[np.flatnonzero(lengths)] @ self._read))

    def _bounds(self) -> Bounds | None:
        limits, sides = self._limits, []
        if not len(limits.row):
            return None
        for side, absent in ((limits.slope > 0, -np.inf), (limits.slope < 0, np.inf)):
            bound = np.full(self._read.shape[0], absent)
            bound[self._coordinate[limits.variable[side]]] = limits.value[side]
            uniform = np.all(bound == bound[0])
            flat = bound[self._embedding.indices[self._embedding.indptr[:-1]]]
            sides.append(float(bound[0]) if uniform else flat)
        return Bounds(*sides)


def _limits(program: Program, allowed: Array) -> _Limits:
    """The tightest limit on each side of these variables. Any that contradict stay inequalities."""
    matrix = program.coefficients
    row = np.arange(program.equalities, program.starts[0])
    row = row[np.diff(matrix.indptr)[row] == 1]
    row = row[allowed[matrix.indices[matrix.indptr[row]]]]
    variable, slope = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
    value = 0 - program.rows[row][:, [-1]].toarray().ravel() / slope
    lower = np.full(program.variables, -np.inf)
    np.maximum.at(lower, variable[slope > 0], value[slope > 0])
    fit = np.flatnonzero((slope > 0) | (value >= lower[variable]))
    best = fit[best_of_each((2 * variable + (slope > 0))[fit], (-value * np.sign(slope))[fit])]
    return _Limits(row[best], variable[best], slope[best], value[best], row[fit])


def _cost(c: Array) -> Array | SparseCost:
    sparse = SparseCost.from_dense(c)
    exact = 2 * len(sparse.position) < len(c) and np.array_equal(sparse.dense(), c)
    return sparse if exact else c
