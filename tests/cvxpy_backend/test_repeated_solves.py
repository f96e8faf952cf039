"""A model that is solved again, and the solver's registered name."""

import cvxpy as cp
import numpy as np
import pytest

from bench_qsdp import cvxpy_solver, register_cvxpy


def least_eigenvalue(n):
    C, X = cp.Parameter((n, n), symmetric=True), cp.Variable((n, n), PSD=True)
    return C, X, cp.Problem(cp.Minimize(cp.trace(C @ X)), [cp.trace(X) == 1])


def symmetric(rng, n):
    M = rng.standard_normal((n, n))
    return M + M.T


def test_a_tiny_model_takes_one_solve_and_gives_an_accurate_point():
    C, X, model = least_eigenvalue(4)
    for seed in range(10):
        C.value = symmetric(np.random.default_rng(seed), 4)
        values, vectors = np.linalg.eigh(C.value)
        assert model.solve(solver=cvxpy_solver()) == pytest.approx(values[0], abs=1e-8)
        np.testing.assert_allclose(X.value, np.outer(vectors[:, 0], vectors[:, 0]), atol=1e-7)
        statistics = model.solver_stats
        assert statistics.num_iters == statistics.extra_stats["result"].iterations


def test_a_new_solver_object_does_not_make_cvxpy_compile_again():
    assert cvxpy_solver() == cvxpy_solver() != cvxpy_solver("admm")


def test_warm_start_is_honoured():
    n, rng = 50, np.random.default_rng(0)
    G, X = cp.Parameter((n, n), symmetric=True), cp.Variable((n, n), PSD=True)
    misfit = cp.sum_squares(cp.multiply(1 + np.abs(symmetric(rng, n)), X - G))
    model, first = cp.Problem(cp.Minimize(misfit), [cp.diag(X) == 1]), symmetric(rng, n) / 2
    steps, values = {}, {}
    for warm in (False, True):
        for G.value in (first, 1.0001 * first):
            values[warm] = model.solve(solver=cvxpy_solver(), warm_start=warm)
        steps[warm] = model.solver_stats.num_iters
    assert steps[True] < steps[False] / 2
    assert values[True] == pytest.approx(values[False], rel=1e-5)


def test_the_registered_name():
    C, _, model = least_eigenvalue(3)
    C.value = np.diag([3.0, 2.0, 5.0])
    register_cvxpy()
    register_cvxpy()
    assert cp.installed_solvers().count("BENCH_QSDP") == 1
    assert model.solve(solver="BENCH_QSDP", tol=1e-7) == pytest.approx(2)
    assert model.solver_stats.solver_name == "BENCH_QSDP"
    model.solve()
    assert model.solver_stats.solver_name != "BENCH_QSDP"
