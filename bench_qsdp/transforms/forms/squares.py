"""A quadratic objective as a sum of squares, ⟨X, QX⟩ = ‖LX‖², whose rows rewritings can carry."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from bench_qsdp.model.conic import ALL_CONES, ConicProblem, Feature
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares

_CARRIED = ALL_CONES | {Feature.INEQUALITIES, Feature.QUADRATIC}


def is_least_squares(problem: ConicProblem) -> bool:
    """Whether the problem is linear but for a Q that `squares` takes."""
    return problem.features <= _CARRIED and isinstance(problem.Q, Hadamard | LeastSquares | None)


def squares(problem: ConicProblem) -> LinearMap:
    """L, which has no empty row."""
    cone, Q = problem.cone, problem.Q
    if isinstance(Q, LeastSquares):
        return LinearMap(Q.L.matrix[Q.L.row_norms > 0])
    if Q is None:
        return LinearMap.empty(cone)
    assert isinstance(Q, Hadamard)
    at = np.flatnonzero(Q.weights)
    at = at[at <= cone.mirror(at)]
    copies = np.where(at == cone.mirror(at), 1, 2)
    return LinearMap.selection(cone, at).scaled_rows(np.sqrt(copies * Q.weights[at]))


def with_squares_as_rows(problem: ConicProblem) -> ConicProblem:
    """A linear problem with L's rows as its last inequalities, which only hold their place."""
    if problem.Q is None:
        return problem
    G, L = problem.A_ineq or LinearMap.empty(problem.cone), squares(problem)
    b = np.append([] if problem.b_ineq is None else problem.b_ineq, np.zeros(L.count))
    rows = LinearMap(sp.vstack([G.matrix, L.matrix], format="csr"))
    return dataclasses.replace(problem, Q=None, A_ineq=rows, b_ineq=b)


def with_rows_as_squares(problem: ConicProblem, count: int) -> ConicProblem:
    """The way back, for so many rows."""
    if not count:
        return problem
    assert problem.A_ineq is not None and problem.b_ineq is not None
    rows, b = problem.A_ineq.matrix, problem.b_ineq[:-count]
    return dataclasses.replace(
        problem,
        Q=LeastSquares(LinearMap(rows[-count:])),
        A_ineq=LinearMap(rows[:-count]) if len(b) else None,
        b_ineq=b if len(b) else None,
    )
