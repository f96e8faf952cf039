"""Free variables, dependent rows and mixed units, where a shortcut gives a false bound."""

import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import Bounds, Cone, ConicProblem, ConicSolution, Hadamard, LeastSquares, LinearMap
from bench_qsdp.certification import proved_bounds
from bench_qsdp.certification.balls import NoProofError
from bench_qsdp.certification.equations import Equations

pytestmark = pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
LOPSIDED = np.array([[1, 0.3], [0.1 + 0.2, 1]])


def rows(*lines):
    return LinearMap(sp.csr_array(np.array(lines, dtype=float)))


def assert_tight(problem, minimum):
    result = bench_qsdp.solve(problem, certify=True)
    assert result.solved and result.lower_bound <= minimum <= result.upper_bound
    assert result.upper_bound - result.lower_bound <= 1e-5 * (abs(minimum) or 1)


def test_free_columns_that_are_parallel_but_differ_in_cost_both_count():
    bounds = Bounds(np.array([-np.inf, -np.inf, -(2.0**10)]))
    cost = np.array([2, 1, 2 + 2.0**-30])
    problem = ConicProblem(Cone.of(-1, free=2), cost, rows([1, 1, 2]), [1], bounds=bounds)
    minimum, point = 1 - Fraction(1, 2**20), ConicSolution(np.array([0.0, 1, 0]), [1.0])
    assert minimum - 1e-9 <= proved_bounds(problem, point, 1e-6, None)[0] <= minimum
    assert_tight(problem, minimum)
    unbounded = dataclasses.replace(problem, bounds=None)
    assert proved_bounds(unbounded, point, 1e-6, None)[0] == -math.inf


@pytest.mark.parametrize("matrix", [LOPSIDED, np.array([[1, 0.3], [0.3, 1]])])
@pytest.mark.parametrize("excess", [0.0, 2.0**-51, 2.0**-30])
def test_parallel_rows_have_an_upper_bound_only_if_they_agree_exactly(matrix, excess):
    A = LinearMap.from_matrices([matrix, 2 * matrix])
    problem = ConicProblem(Cone.of(2), np.eye(2), A, [1, 2 + excess])
    if not excess:
        assert_tight(problem, 1 / (1 + (Fraction(matrix[0, 1]) + Fraction(matrix[1, 0])) / 2))
        return
    assert bench_qsdp.solve(problem, certify=True).upper_bound == math.inf
    assert proved_bounds(problem, ConicSolution(np.eye(2) / 2), 1e-6, None)[1] == math.inf


def test_rows_whose_symmetric_parts_only_round_to_the_same_both_count():
    """Their exact difference forces X₁₂ = 0, so the minimum is 1, and not 1/1.3."""
    rounded = (LOPSIDED + LOPSIDED.T) / 2
    A = LinearMap.from_matrices([LOPSIDED, rounded])
    assert (
        bench_qsdp.solve(ConicProblem(Cone.of(2), np.eye(2), A, [1, 1]), certify=True).upper_bound
        >= 1
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_combination_of_rows_is_dropped_only_if_it_is_exact_to_the_last_bit(seed):
    rng = np.random.default_rng(seed)
    basis, x = rng.integers(-999, 1000, (7, 12)), rng.integers(-9, 10, 12)
    whole = np.vstack([basis, rng.integers(-99, 100, (4, 7)) @ basis])
    A = whole * 2.0 ** rng.integers(-30, 30, (11, 1)) * rng.integers(1, 1000, (11, 1))
    b = A @ x
    assert len(Equations(sp.csr_array(A), b).rows) == 7
    for data in (A.ravel(), b):
        at = rng.choice(np.flatnonzero(data))
        kept, data[at] = data[at], np.nextafter(data[at], 0)
        with pytest.raises(NoProofError):
            Equations(sp.csr_array(A), b)
        data[at] = kept


def planted(seed, spread):
    """Integer data with a known optimal pair, dependent rows and dependent free columns."""
    rng, cone = np.random.default_rng(seed), Cone.of(3, -3, free=3)
    X = np.concatenate([np.outer([1, 2, 0], [1, 2, 0]).ravel(), [2, 0, 0], [1, -2, 0]])
    S = np.concatenate([[4, -2, 0, -2, 1, 0, 0, 0, 3], [0, 1, 2], [0, 0, 0]])
    inner = cone.identity() - X  # so that both X and the identity are feasible
    A = np.array([cone.symmetrised(2.0 * rng.integers(-3, 4, 15)) for _ in range(4)])
    A[:, 12] += A @ inner
    A[:, 14] = 3 * A[:, 12] - A[:, 13]
    A = np.vstack([A, [[1, -3, 2, 0], [0, 5, 1, 1]] @ A])
    c = S + rng.integers(-3, 4, 6) @ A
    lines, of_rows = (2.0 ** rng.integers(-spread, spread + 1, size) for size in (9, 6))
    units = np.concatenate([np.outer(lines[:3], lines[:3]).ravel(), lines[3:] ** 2])
    problem = ConicProblem(cone, c * units, rows(*A * units * of_rows[:, None]), A @ X * of_rows)
    return problem, int(c @ X)


@pytest.mark.parametrize("spread", [0, 8])
@pytest.mark.parametrize("seed", range(4))
def test_dependent_rows_and_free_columns_are_enclosed_in_any_units(seed, spread):
    problem, minimum = planted(seed, spread)
    result = bench_qsdp.solve(problem, certify=True)
    assert minimum - 1e-3 <= result.lower_bound <= minimum <= result.upper_bound <= minimum + 1e-3


def test_a_free_variable_stated_as_a_difference_and_an_equality_stated_twice():
    """min x with x = x⁺ − x⁻ = s − 3 for s ≥ 0, and with s = 1 as two inequalities."""
    split = ConicProblem(Cone.of(-3), np.array([1.0, -1, 0]), rows([1, -1, -1]), [-3])
    assert_tight(split, -3)
    assert_tight(dataclasses.replace(split, A_ineq=rows([0, 0, 1], [0, 0, -2]), b_ineq=[1, -2]), -2)


@pytest.mark.parametrize(
    "Q", [Hadamard(np.array([0.0, 1, 1])), LeastSquares(rows([0, 1, 0], [0, 0, 1]))]
)
def test_free_variables_under_a_quadratic_term(Q):
    """min ½(u² + v²) + s − v with u + v − s = 3 has u = 1 and v = 2."""
    cost = np.array([1.0, 0, -1])
    assert_tight(
        ConicProblem(Cone.of(-1, free=2), cost, rows([-1, 1, 1]), [3], Q=Q), Fraction(1, 2)
    )


def test_a_problem_with_no_rows():
    cone = Cone.of(second_order=[2])
    problem = ConicProblem(cone, np.array([2.0, -2]), LinearMap.empty(cone), [])
    result = bench_qsdp.solve(problem, certify=True)
    assert result.solved and result.lower_bound <= 0 <= result.upper_bound <= 1e-5
