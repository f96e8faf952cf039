"""Checks of a problem that comes from outside the package."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import ASYMMETRY, Cone
from bench_qsdp.model.conic import (
    FUNCTIONS,
    Bounds,
    ConicProblem,
    NonsmoothFunction,
    SmoothFunction,
)
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.nuclear import NuclearProblem
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.quadratic import Hadamard, LeastSquares, QuadraticOperator

_MOST_DENSE_ENTRIES = 20_000  # up to which dense rows are quicker to check


def validate(problem: Problem) -> None:
    """Raise `InputError` unless the sizes fit and the data are finite and symmetric."""
    if isinstance(problem, NuclearProblem):
        _check_nuclear(problem)
    if not isinstance(problem, ConicProblem):
        return
    cone = problem.cone
    if isinstance(problem.C, SparseCost):
        cost = problem.C
        _finite(np.array([cost.offset]), "C")
        row = sp.csr_array((cost.value, cost.position, [0, len(cost.value)]), (1, cost.size))
        _check_map(cone, LinearMap(row), "C")
    else:
        _check_point(cone, problem.C, "C")
    _finite(np.array([problem.constant]), "the constant")
    for name, A, b in (("", problem.A, problem.b), ("_ineq", problem.A_ineq, problem.b_ineq)):
        if A is not None and b is not None:
            _check_map(cone, A, f"A{name}")
            _finite(b, f"b{name}")
            if len(b) != A.count:
                raise InputError(f"A{name} has {A.count} rows, but b{name} has {len(b)} entries")
    if problem.Q is not None:
        _check_operator(cone, problem.Q, "Q")
    for index, constraint in enumerate(problem.quadratic_constraints):
        _check_operator(cone, constraint.Q, f"Q of quadratic constraint {index}")
        _check_point(cone, constraint.C, f"C of quadratic constraint {index}")
        _finite(np.array([constraint.constant]), f"the constant of quadratic constraint {index}")
    if problem.bounds is not None:
        for bound in (problem.bounds.lower, problem.bounds.upper):
            if isinstance(bound, np.ndarray):
                _check_point(cone, np.arctan(bound), "a bound")  # finite also at ±∞
        if not np.all(problem.bounds.lower <= problem.bounds.upper):
            raise InputError("a lower bound exceeds its upper bound")
        if np.any(problem.bounds.lower == np.inf) or np.any(problem.bounds.upper == -np.inf):
            raise InputError("no number meets a lower bound of ∞ or an upper bound of −∞")
        _check_complex_entries_unbounded(cone, problem.bounds)
    _check_functions(problem)


def _check_functions(problem: ConicProblem) -> None:
    given = sorted(feature.value for feature in problem.features & FUNCTIONS)
    if given and not problem.cone.is_single_psd:
        raise InputError(f"a problem with {given[0]} needs a single semidefinite block")
    if not all(isinstance(g, SmoothFunction) for g in problem.smooth_constraints):
        raise InputError("each of smooth_constraints must be a SmoothFunction")
    if problem.nonsmooth is None:
        return
    if not isinstance(problem.nonsmooth, NonsmoothFunction):
        raise InputError("nonsmooth must be a NonsmoothFunction")
    if problem.bounds is not None or problem.nonlinear_constraints:
        raise InputError(
            "a nonsmooth term cannot stand beside bounds or nonlinear constraints; "
            "make them part of its proximal map"
        )


def _check_complex_entries_unbounded(cone: Cone, bounds: Bounds) -> None:
    if Kind.HERMITIAN not in cone.kinds:
        return
    finite = np.broadcast_to(np.isfinite(bounds.lower) | np.isfinite(bounds.upper), cone.size)
    block, row, column = cone.locate(np.flatnonzero(finite))
    if np.any(cone.is_kind(Kind.HERMITIAN)[block] & (row != column)):
        raise InputError("off its diagonal a Hermitian block is complex, and takes no bounds")


def _check_nuclear(problem: NuclearProblem) -> None:
    rows, columns = problem.shape
    if not 0 <= problem.rho < np.inf:
        raise InputError(f"rho must be finite and not negative, but is {problem.rho}")
    if problem.psd and rows != columns:
        raise InputError(f"a semidefinite X must be square, not {rows}×{columns}")
    for name, side in (("A", "b"), ("B", "d"), ("B_ineq", "d_ineq")):
        operator, values = getattr(problem, name), getattr(problem, side)
        if operator is None:
            continue
        if operator.complex_rows is not None and operator.complex_rows.data.imag.any():
            raise InputError(f"{name} has complex entries, but must be real")
        count, size = operator.matrix.shape
        if size != problem.size:
            raise InputError(f"{name} acts on {size} entries, but X has {problem.size}")
        if values.shape != (count,):
            raise InputError(f"{name} has {count} rows, but {side} has the shape {values.shape}")
        _finite(operator.matrix.data, name)
        _finite(values, side)
        if problem.psd:
            _check_map(Cone.of(rows), operator, name)
    if problem.C is not None:
        if problem.C.shape != problem.shape:
            raise InputError(f"C has the shape {problem.C.shape}, but X has {problem.shape}")
        _finite(problem.C, "C")
        if problem.psd:
            _check_point(Cone.of(rows), problem.C.ravel(), "C")


def _finite(values: Array, name: str) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"{name} has an entry that is infinite or not a number")


def _check_point(cone: Cone, x: Array, name: str) -> None:
    _finite(cone.flatten(x, name), name)
    if np.abs(cone.symmetrised(x) - x).max() > ASYMMETRY * np.abs(x).max():
        raise InputError(f"{name} is not symmetric")


def _check_map(cone: Cone, linear_map: LinearMap, name: str) -> None:
    matrix = linear_map.matrix
    if matrix.shape[1] != cone.size:
        raise InputError(f"{name} acts on {matrix.shape[1]} entries, but the cone has {cone.size}")
    _finite(matrix.data, name)
    if matrix.nnz:
        position = matrix.indices.astype(np.int64)
        mirror = cone.mirror(position)
        if matrix.shape[0] * cone.size <= _MOST_DENSE_ENTRIES:
            rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            difference = matrix.toarray()[rows, mirror] - matrix.data
        else:
            mirrored = sp.csr_array(
                (matrix.data.copy(), mirror, matrix.indptr.copy()), matrix.shape
            )
            mirrored.sort_indices()
            difference = (matrix - mirrored).data
        if np.abs(difference).max(initial=0) > ASYMMETRY * np.abs(matrix.data).max():
            raise InputError(f"{name} is not symmetric")


def _check_operator(cone: Cone, operator: QuadraticOperator, name: str) -> None:
    if operator.size != cone.size:
        raise InputError(f"{name} acts on {operator.size} entries, but the cone has {cone.size}")
    if isinstance(operator, Hadamard):
        _check_point(cone, operator.weights, name)
    elif isinstance(operator, LeastSquares):
        _check_map(cone, operator.L, name)
    elif not cone.is_single_psd:
        raise InputError(f"{name} needs a single semidefinite block")
