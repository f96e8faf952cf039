"""`strict` and `dimacs` against formulas worked out by hand, and what `solve` makes of them."""

import dataclasses
import warnings

import numpy as np
import pytest

import bench_qsdp
from bench_qsdp import Bounds, Cone, ConicProblem, ConicSolution, Hadamard, LinearMap
from bench_qsdp.verification.verify import verify
from tests.support import build


def trace_problem(C, trace=1.0, **parts):
    rows = LinearMap.from_matrices([np.eye(len(C))])
    return ConicProblem(Cone.of(len(C)), np.asarray(C, dtype=float), rows, [trace], **parts)


def test_the_six_dimacs_errors():
    problem = trace_problem(np.diag([3.0, 4]), 2)
    X, y, S = np.diag([2.0, 0]), [3.0], np.diag([0.0, 1])
    cases = [
        (ConicSolution(X, y, S), 0),
        (ConicSolution(np.diag([2.3, 0]), y, S), 0.3 / 3),
        (ConicSolution(np.diag([2.3, -0.3]), y, S), 0.3 / 3),
        (ConicSolution(X, y, np.diag([0, 1.5])), 0.5 / 5),
        (ConicSolution(X, [3.5]), 0.5 / 5),
        (ConicSolution(np.eye(2), y, S), 1 / 14),
    ]
    for point, expected in cases:
        assert verify(problem, point).dimacs == pytest.approx(expected)
    found = verify(problem, ConicSolution(np.diag([2.0, -0.6]), y, np.diag([-0.5, 1.2])))
    errors = [0.6 / 3, 0.6 / 3, np.hypot(0.5, 0.2) / 5, 0.5 / 5, -2.4 / 10.6, -1.72 / 10.6]
    assert [found.dimacs_errors[f"err{k}"] for k in range(1, 7)] == pytest.approx(errors)


def test_a_negative_eigenvalue_of_s_costs_the_trace_of_x_although_the_gap_is_zero():
    problem = trace_problem(np.diag([0, -1e-3, 1e4]), 1000)
    found = verify(problem, ConicSolution(np.diag([1000.0, 0, 0]), [0.0]))
    assert found.eta < 1e-6 and found.gap == 0
    assert found.strict == found.objective_error == pytest.approx(1.0)  # the minimum is −1


@pytest.mark.parametrize("kind", ["inequality", "bound"])
def test_a_violation_costs_its_multiplier(kind):
    """Two violations whose effects on the gap cancel: X₁₁ ≥ 1 is missed, and X₂₂ ≥ 1 is slack."""
    cone, X, y = Cone.of(-2), np.array([0.9, 1.1]), np.array([5.0, 5])
    free = ConicProblem(cone, y, LinearMap.empty(cone), [])
    if kind == "inequality":
        problem = dataclasses.replace(free, A_ineq=LinearMap.diagonal(cone), b_ineq=[1, 1])
        found = verify(problem, ConicSolution(X, y_ineq=y))
    else:
        found = verify(dataclasses.replace(free, bounds=Bounds(1.0)), ConicSolution(X, Z=y))
    assert found.gap == pytest.approx(0)
    assert found.objective_error == pytest.approx(0.5 / 21)


@pytest.mark.parametrize(("cost", "trace"), [(1e-8, 1), (1, 1e-8), (1e-9, 1e-9)])
def test_tiny_data_are_judged_at_their_own_scale(cost, trace):
    problem = trace_problem(cost * np.diag([1, -1]), trace)
    halfway = verify(problem, ConicSolution(trace * np.eye(2) / 2, [-cost]))
    assert halfway.eta < 1e-6 < 0.1 < halfway.strict
    result = bench_qsdp.solve(problem)
    np.testing.assert_allclose(np.diag(result.X) / trace, [0, 1], atol=1e-5)


def test_a_tiny_quadratic_problem_is_solved_at_its_own_scale():
    G, cone = 1e-7 * np.array([[1.0, 2], [2, 1]]), Cone.of(2)
    problem = ConicProblem(cone, -G, LinearMap.empty(cone), [], Q=Hadamard(np.ones(4)))
    np.testing.assert_allclose(bench_qsdp.solve(problem).X, np.full((2, 2), 1.5e-7), rtol=1e-4)


def misleading(problem, tolerance):
    return np.diag([1000.0, 0, 0]), [0.0]


def test_eta_stays_the_measure_of_a_named_solver_but_a_doubtful_objective_is_warned_of():
    problem = trace_problem(np.diag([0, -1e-3, 1e4]), 1000)
    with pytest.warns(bench_qsdp.ConvergenceWarning, match="objective's estimated error is 1.0e"):
        assert bench_qsdp.solve(problem, misleading).solved
    with pytest.warns(bench_qsdp.ConvergenceWarning, match=r"η is 1.0e-07.*error 1.0e\+00"):
        result = bench_qsdp.solve(problem, misleading, measure="strict")
    assert result.status == "stalled" and result.residual < 1e-6
    with warnings.catch_warnings(action="error"):
        assert bench_qsdp.solve(problem).objective == pytest.approx(-1, abs=1e-5)


def test_dimacs_is_refused_for_a_nuclear_norm_and_strict_is_not():
    with pytest.raises(bench_qsdp.InputError, match="conic problems only"):
        bench_qsdp.solve("completion/30-2-0.1", measure="dimacs")
    assert bench_qsdp.solve("completion/30-2-0.1").objective_error < 1e-6


@pytest.mark.parametrize(
    ("name", "tolerance", "optimum"),
    [
        ("sdplib/maxG32", 1e-6, -1567.63964),
        ("mittelmann/checker_1.5", 1e-4, 3303.88454),
        pytest.param("mittelmann/checker_1.5", 1e-6, 3303.88454, marks=pytest.mark.slow),
        pytest.param("dimacs7/fap09", 1e-6, 10.7978, marks=pytest.mark.slow),
    ],
)
def test_published_optima_that_eta_alone_misses(name, tolerance, optimum):
    result = bench_qsdp.solve(build(name), tol=tolerance)
    assert result.objective == pytest.approx(optimum, rel=5 * tolerance)
