"""Lyapunov and Kronecker operators are found behind their rows, and nothing else passes."""

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import Cone, ConicProblem, Kronecker, LeastSquares, LinearMap, Lyapunov, solve
from bench_qsdp.transforms.presolve.operators import with_product_operator

N = 20
F, G, U = np.random.default_rng(1).standard_normal((3, N, N))


def fit(*pairs):
    """min ½Σ‖leftᵀ·X·right − D‖² over X ⪰ 0, from the rows."""
    rows = np.vstack([np.kron(left.T, right.T) for left, right in pairs]).reshape(-1, N, N)
    L, cone = LinearMap(sp.csr_array((rows + rows.mT).reshape(-1, N * N) / 2)), Cone.of(N)
    cost = -L.adjoint(np.random.default_rng(2).standard_normal(L.count))
    return ConicProblem(cone, cost, LinearMap.empty(cone), np.zeros(0), Q=LeastSquares(L))


@pytest.mark.parametrize(
    ("pairs", "kind"),
    [
        ([(np.eye(N), U)], Lyapunov),
        ([(np.eye(N), U[:, :9]), (G, np.eye(N)), (np.eye(N), np.eye(N))], Lyapunov),
        ([(F, G)], Kronecker),
        ([(1e6 * F[:, :5], 1e-3 * G[:, :4])], Kronecker),
        ([(F, F)], Kronecker),
        ([(F[:, :6], -3 * F[:, :6])], Kronecker),
        ([(F, F + 1e-7 * G)], Kronecker),
    ],
)
def test_the_operator_is_found(pairs, kind):
    problem = fit(*pairs)
    found, X = with_product_operator(problem).problem.Q, (U + U.T).ravel()
    assert type(found) is kind
    assert np.abs(found(X) - problem.Q(X)).max() <= 1e-11 * np.abs(problem.Q(X)).max()


@pytest.mark.parametrize("share", [1, 1e-4])
def test_a_sum_of_two_products_is_left_alone(share):
    assert with_product_operator(fit((F, G), (share * U, U))) is None


def test_the_minimum_is_that_of_the_rows():
    problem = fit((np.eye(N), U))
    ours, theirs = solve(problem), solve(problem, "scs", tol=1e-7)
    assert ours.solved and ours.objective == pytest.approx(theirs.objective, rel=1e-5)
