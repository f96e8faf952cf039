"""`ipm` on badly scaled problems and on those with no interior, judged by `strict`."""

import dataclasses
import gc
import weakref

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from bench_qsdp import Cone, ConicProblem, LinearMap, Status, solve
from bench_qsdp.model.rows import congruence_factors
from bench_qsdp.solvers.interior.ipm import iteration_flops, solver
from tests.solvers.test_ipm import planted, random_rows
from tests.support import build


def strictly_solved(problem):
    result = solve(problem, solver="ipm", measure="strict", tol=1e-6)
    assert result.status is Status.SOLVED
    return result


def test_a_lyapunov_inequality_with_a_huge_solution():
    n, rows, b = 6, [], []
    A = 10 * np.eye(n, k=1) - np.eye(n)
    for i, j in zip(*np.triu_indices(n), strict=True):
        E = np.zeros((n, n))
        E[i, j] = E[j, i] = 1
        rows.append(np.append(A @ E + E @ A.T, E))
        b.append(-np.trace(E))
    cost = [np.eye(n), np.zeros((n, n))]
    problem = ConicProblem(Cone.of(n, n), cost, LinearMap(sp.csr_array(np.array(rows))), b)
    least = np.trace(scipy.linalg.solve_continuous_lyapunov(A.T, -np.eye(n)))
    assert strictly_solved(problem).objective == pytest.approx(least, rel=1e-5)


def test_a_sum_of_squares_far_from_the_origin():
    """The largest g for which (x − 100)²(x − 101)² + 3 − g is one."""
    b = np.polynomial.polynomial.polyfromroots([100, 100, 101, 101]) + 3 * np.eye(5)[0]
    rows = [np.append(np.add.outer(range(3), range(3)) == k, k == 0) * 1.0 for k in range(5)]
    A = LinearMap(sp.csr_array(np.array(rows)))
    problem = ConicProblem(Cone.of(3, free=1), -np.eye(10)[9], A, b)
    assert strictly_solved(problem).objective == pytest.approx(-3, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_rows_and_variables_in_wild_units(seed):
    rng, cone = np.random.default_rng(seed), Cone.of(12, 8, -10, free=3)
    p, optimum = planted(cone, random_rows(cone, 50, rng), rng)
    columns = congruence_factors(cone, 10 ** rng.uniform(-3, 3, cone.order))
    rows = 10 ** rng.uniform(-3, 3, p.m)
    A = p.A.scaled_columns(columns).scaled_rows(rows)
    result = strictly_solved(ConicProblem(cone, p.c * columns, A, p.b * rows))
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    assert result.iterations <= 25


def test_a_tiny_cost_is_judged_at_its_own_scale():
    trace = LinearMap.from_matrices([np.eye(2)])
    result = strictly_solved(ConicProblem(Cone.of(2), np.diag([1e-8, -1e-8]), trace, [1]))
    assert result.objective == pytest.approx(-1e-8, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("sdplib/gpp124-2", 46.8623),
        ("sdplib/mcp124-1", -141.9905),
        pytest.param("sdplib/gpp250-1", 15.4449, marks=pytest.mark.slow),
        pytest.param("polynomial/ex4.1_order15", 1, marks=pytest.mark.slow),
    ],
)
def test_large_blocks_reach_the_optimum(name, optimum):
    assert strictly_solved(build(name)).objective == pytest.approx(optimum, rel=1e-5)


def test_a_run_takes_over_the_forecasts_analysis_which_keeps_no_problem_alive():
    problem = dataclasses.replace(build("theta/1dc.64"))
    iteration_flops(problem)
    assert problem in solver._ANALYSES
    next(solver.InteriorPoint().iterate(problem, solver.Request()))
    assert problem not in solver._ANALYSES
    iteration_flops(problem)
    watched = weakref.ref(problem)
    del problem
    gc.collect()
    assert watched() is None
