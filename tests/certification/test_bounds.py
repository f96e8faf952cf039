"""Proved bounds against closed forms, compared in exact rational arithmetic."""

import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import (
    Bounds,
    Cone,
    ConicProblem,
    ConicSolution,
    Hadamard,
    Kronecker,
    LeastSquares,
    LinearMap,
    Lyapunov,
    QuadraticConstraint,
)
from bench_qsdp.api import solving
from bench_qsdp.certification import proved_bounds
from bench_qsdp.certification.balls import Ball, product
from bench_qsdp.certification.eigenvalues import dense_margin, sparse_margin
from bench_qsdp.certification.quadratics import least_curvature
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.factored import SparsePlusConstant
from tests.support import build

exact = np.vectorize(Fraction, otypes=[object])


def is_semidefinite(matrix):
    """By elimination in rational arithmetic."""
    while len(matrix):
        pivot, row, rest = matrix[0, 0], matrix[0, 1:], matrix[1:, 1:]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        matrix = rest - np.outer(row, row) / pivot if pivot else rest
    return True


def minus(matrix, shift):
    return exact(matrix) - Fraction(shift) * np.eye(len(matrix), dtype=object)


def cases():
    """Problems with rational minima, of every kind that has a proof."""
    two, ones = Cone.of(2), np.ones((2, 2))
    trace, unit = LinearMap.from_matrices([np.eye(2)]), np.eye(2)
    least = ConicProblem(two, np.array([[4.0, 4], [4, -2]]), trace, [1])  # eigenvalues −4 and 6
    yield "fixed trace", least, -4
    twice = LinearMap.from_matrices([unit, -2 * unit, 0 * unit])
    yield "repeated rows", dataclasses.replace(least, A=twice, b=[1, -2, 0]), -4
    corner = LinearMap.from_matrices([ones - unit])
    yield "no fixed trace", ConicProblem(two, np.diag([1.0, 9]), corner, [2]), 6
    rows = LinearMap.from_matrices([np.diag([3.0, 0])])
    diagonal = dataclasses.replace(least, C=np.diag([2.0, 1]))
    yield "inequality", dataclasses.replace(diagonal, A_ineq=rows, b_ineq=[1]), Fraction(4, 3)
    yield "bounds", dataclasses.replace(least, bounds=Bounds(0.0)), -2
    ball = QuadraticConstraint(Hadamard(np.diag([0.0, 2])), 0 * unit, -0.25)
    yield "ball", dataclasses.replace(diagonal, quadratic_constraints=[ball]), Fraction(3, 2)
    G, entries = np.array([[1.0, 3], [3, 1]]), LinearMap.selection(two, np.arange(4))
    operators = [Hadamard(ones), Lyapunov(unit), Kronecker(unit, unit), LeastSquares(entries)]
    for Q in operators:
        nearest = ConicProblem(two, -G, LinearMap.diagonal(two), [1, 1], Q=Q, constant=10)
        yield type(Q).__name__, nearest, 4
    H = np.array([[4, 4j], [-4j, -2]])
    yield "Hermitian", dataclasses.replace(least, C=H), -4
    rows = LinearMap(sp.csr_array([[0, 1, 0, 3], [0, 0, 1, 4]]))
    line = ConicProblem(Cone.of(second_order=[3], free=1), np.eye(4)[0], rows, [1, 2])
    yield "second-order and free", line, Fraction(2, 5)


CASES = {name: (problem, minimum) for name, problem, minimum in cases()}


@pytest.mark.parametrize("name", CASES)
def test_the_bounds_enclose_a_closed_form_tightly(name):
    problem, minimum = CASES[name]
    result = bench_qsdp.solve(problem, certify=True)
    assert Fraction(result.lower_bound) <= minimum <= Fraction(result.upper_bound)
    assert result.upper_bound - result.lower_bound <= 1e-5 * abs(minimum)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
def test_the_bounds_hold_for_poor_points_and_for_points_exact_to_rounding(name):
    problem, minimum = CASES[name]
    best, rng = bench_qsdp.solve(problem, tol=1e-13, time_limit=0.5), np.random.default_rng(0)
    parts = {"X": best.X, "y": best.y} | {k: v for k, v in best.duals.items() if k != "W"}
    flat = {k: problem.cone.flatten(v) if k in "XZ" else v for k, v in parts.items()}
    finite = 0
    for noise in np.repeat([1e-16, 1e-9, 1e-3, 0.3, 1e6], 6):
        point = ConicSolution(**{k: v + noise * rng.normal(size=len(v)) for k, v in flat.items()})
        lower, upper = proved_bounds(problem, point, 1e-6, None)
        assert lower <= minimum <= upper  # Python compares floats with fractions exactly
        finite += math.isfinite(lower) + math.isfinite(upper)
    assert finite >= 10


@pytest.mark.parametrize("seed", range(10))
def test_an_eigenvalue_bound_holds_exactly_for_a_matrix_that_is_singular_to_rounding(seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(7, 4)) * 10.0 ** rng.integers(-3, 4, size=(7, 1))
    matrix = factor @ factor.T
    margin = float(dense_margin(Ball(matrix)))
    assert is_semidefinite(minus(matrix, margin)) and margin > -1e-13 * np.trace(matrix)


@pytest.mark.parametrize("offset", [0.0, -0.7])
def test_a_sparse_eigenvalue_bound_holds_for_a_cycle(offset):
    """The cycle's adjacency has the eigenvalues −2 to 2, the last for the vector of ones."""
    n = 2000
    half = sp.csr_array((np.ones(n), (np.arange(n), (np.arange(n) + 1) % n)))
    least = min(Fraction(-2), 2 + n * Fraction(offset))
    margin = sparse_margin(SparsePlusConstant(half + half.T, offset, np.array([n])))
    assert 1.06 * least <= margin <= least


def test_a_rough_margin_counts_the_offset():
    """I − eeᵀ of order 3 has the eigenvalue −2."""
    M = SparsePlusConstant(sp.eye_array(3, format="csr"), -1.0, np.array([3]))
    assert -2.001 <= sparse_margin(M, sharp=False) <= -2


def test_the_products_of_balls_hold_exactly_under_cancellation():
    rng = np.random.default_rng(0)
    matrix, x = rng.normal(size=(5, 40)) * 1e8, rng.normal(size=40)
    matrix[:, -1] = -(matrix[:, :-1] @ x[:-1]) / x[-1]
    for kind in (np.array, sp.csr_array):
        ball = Ball(x).times(0.1).mapped(kind(matrix))
        truth = exact(matrix) @ exact(x) * Fraction(0.1)
        assert all(ball.lower <= truth) and all(truth <= ball.upper) and ball.radius.max() < 1e-4


@pytest.mark.parametrize("spread", [0, 3, 150])
def test_a_sharp_product_holds_exactly(spread):
    rng = np.random.default_rng(spread)
    left, right = rng.uniform(0.9, 1, (2, 15, 15)) * 10.0 ** rng.integers(-spread, 1, (2, 15, 15))
    right = np.hstack([right, np.linalg.pinv(left)])
    ball, truth = product(left, right), exact(left) @ exact(right)
    assert np.all(abs(exact(ball.middle) - truth) <= ball.radius)
    assert spread or ball.radius[:, 15:].max() < 1e-15


@pytest.mark.parametrize("strict_steps", [None, 100])
def test_an_ill_conditioned_procrustes_problem_is_enclosed(strict_steps, monkeypatch):
    """The least eigenvalue of its B is 7e-15 of the largest, so further solves can fall short."""
    climb = solving._climb

    def cut_short(problem, solver, rules, *rest):
        if rules.measure is STRICT and math.isfinite(rules.time_limit):
            rules = dataclasses.replace(rules, iteration_limit=strict_steps)
        return climb(problem, solver, rules, *rest)

    monkeypatch.setattr(solving, "_climb", cut_short)
    monkeypatch.setattr(solving, "_FURTHER_SECONDS", 600)  # so that no clock decides
    problem = build("procrustes/30")
    assert least_curvature(problem.Q) > 0 and is_semidefinite(exact(problem.Q.B))
    result = bench_qsdp.solve(problem, certify=True)
    assert result.upper_bound - result.lower_bound <= 1e-5 * result.objective


@pytest.mark.parametrize(
    ("name", "minimum", "precision"),
    [
        ("theta/hamming-7-5-6", Fraction(-128, 3), 0),
        ("sdplib/mcp124-1", -141.9905, 1e-4),
        ("sdplib/control1", -17.78463, 1e-5),
        ("ncm/random50-0.1", None, None),
    ],
)
def test_real_problems_are_enclosed_to_five_digits(name, minimum, precision):
    result = bench_qsdp.solve(build(name), certify=True)
    assert 0 <= result.upper_bound - result.lower_bound <= 1e-5 * abs(result.objective)
    if minimum is not None:
        assert result.lower_bound - precision <= minimum <= result.upper_bound + precision


@pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
def test_there_is_no_upper_bound_without_a_feasible_point_and_none_without_asking():
    least = CASES["fixed trace"][0]
    rows = LinearMap.from_matrices([np.eye(2), np.diag([1.0, 0])])
    barely = dataclasses.replace(least, A=rows, b=[1, np.nextafter(1, 2)])
    point = ConicSolution(np.diag([1.0, 0]), [0.0, 0.0])
    assert proved_bounds(barely, point, 1e-6, None)[1] == math.inf
    result = bench_qsdp.solve(least)
    assert (result.lower_bound, result.upper_bound) == (-math.inf, math.inf)
