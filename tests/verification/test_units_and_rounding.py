"""Verdicts that hold in any units, and for data that are off in the last bit."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import Cone, ConicProblem, ConicSolution, InputError, LinearMap
from bench_qsdp.model.natural_units import Exponents, natural_exponents
from bench_qsdp.model.rescaled import Rescaled
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.verification.verify import verify
from tests.planted import directly, fault, planted, through_cvxpy

pytestmark = pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")


def linear(cone, c, rows, b, **parts):
    return ConicProblem(cone, np.array(c), LinearMap(sp.csr_array(np.array(rows))), b, **parts)


def solved(objective, *constraints):
    model = cp.Problem(objective, constraints)
    model.solve(solver=bench_qsdp.cvxpy_solver())
    assert model.status == "optimal"
    return model.value


def hermitian(rng, n):
    """Only to rounding, as a product of three matrices is."""
    G = rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n))
    product = G @ np.diag(rng.uniform(0.5, 1, n)) @ G.conj().T
    return product / np.trace(product)


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_generated_problems_get_their_exact_answers(first):
    for seed in range(first, first + 30):
        case = planted(seed)
        verdict = through_cvxpy(case) if seed % 2 else directly(case, certify=seed % 6 == 0)
        assert fault(case, verdict) is None, seed
        assert verdict.decided or not case.well_posed, seed


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_state_with_given_marginals_exists(seed, scale):
    rho, X = scale * hermitian(np.random.default_rng(seed), 2), cp.Variable((4, 4), hermitian=True)
    marginal = cp.partial_trace(X, [2, 2], 1) == rho
    assert solved(cp.Minimize(cp.real(cp.trace(X))), X >> 0, marginal) == pytest.approx(scale)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_constant_that_is_symmetric_to_rounding_is_symmetric(scale):
    Z, C = cp.Variable((2, 2), symmetric=True), scale * np.array([[1, 0.1 + 0.2], [0.3, 1]])
    assert solved(cp.Minimize(cp.trace(Z)), Z - C == (Z - C).T, Z >> 0) == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize("kind", ["complex", "hermitian"])
def test_a_diagonal_that_is_real_to_rounding_is_real(kind):
    X, H = cp.Variable((2, 2), **{kind: True}), np.diag([1 + 1e-17j, 2])
    energy, trace = cp.trace(H @ X), cp.real(cp.trace(X))
    assert solved(cp.Maximize(cp.real(energy)), X >> 0, trace == 1) == pytest.approx(2)
    if kind == "hermitian":  # the imaginary part reads 1e-17·X₁₁ = 0
        assert solved(cp.Maximize(trace), X >> 0, energy == 1) == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_row_whose_terms_cancel_says_nothing(scale):
    rng, X = np.random.default_rng(0), cp.Variable((3, 3), hermitian=True)
    H, U = scale * hermitian(rng, 3), np.linalg.qr(hermitian(rng, 3))[0]
    always = cp.trace(U @ X @ U.conj().T) == cp.trace(X)
    value = solved(cp.Maximize(cp.real(cp.trace(X))), X >> 0, cp.trace(H @ X) == 1, always)
    assert value == pytest.approx(1 / np.linalg.eigvalsh(H)[0], rel=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_variance_that_is_zero_to_rounding_is_zero(scale):
    X = cp.Variable((2, 2), PSD=True)
    rows = X[0, 0] == (0.3 - 0.1 - 0.2) * scale, X[1, 1] >= scale
    assert solved(cp.Minimize(cp.trace(X)), *rows) == pytest.approx(scale)


def test_an_equation_with_no_variable_is_still_judged():
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.sum(x)), [np.diag([1.0, 0]) @ x == [1, 1e-9], x >= 0])
    model.solve(solver=bench_qsdp.cvxpy_solver())
    assert model.status == "infeasible"


def test_a_column_in_small_units_counts():
    big = 2.0**20
    problem = linear(Cone.of(-3), [big, -1 / big, 0], [[big, 1 / big, 1 / big]], [1])
    result = bench_qsdp.solve(problem, certify=True)
    assert result.solved and result.objective == pytest.approx(-1, abs=1e-5)
    assert result.lower_bound <= -1 <= result.upper_bound
    wrong = ConicSolution(np.array([1 / big, 0, 0]), np.ones(1), np.zeros(3))
    assert verify(problem, wrong).eta < 1e-11 and verify(problem, wrong).strict > 0.1


@pytest.mark.parametrize("solver", ["auto", "ipm", "splitting"])
def test_a_row_in_small_units_counts(solver):
    units = np.array([2.0**-10, 2.0**-10, 2.0**10])
    rows = units[:, None] * [[1, 0], [1, -1], [1, 2]]
    problem = linear(Cone.of(free=2), [0.0, 0], rows, units * [2, 1, 2])
    status = bench_qsdp.solve(problem, solver, measure="strict", time_limit=0.5).status
    assert status == "infeasible" or (solver != "auto" and status != "solved")


def test_a_complex_row_in_small_units_makes_its_block_hermitian():
    rows = [2.0**20 * np.diag([1, 0]), 2.0**-20 * np.array([[0, 0.5j], [-0.5j, 0]])]
    A = LinearMap.from_matrices(rows)
    result = bench_qsdp.solve(ConicProblem(Cone.of(2), np.diag([0.0, 1]), A, [2.0**20, 2.0**-20]))
    assert result.solved and result.objective == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("constant", "minimum"), [(np.float32(-1e8), 3), (2**70, 2.0**70)])
def test_the_constant_is_held_in_double_precision(constant, minimum):
    result = bench_qsdp.solve(linear(Cone.of(-1), [1.0], [[1]], [1e8 + 3], constant=constant))
    assert result.solved and result.objective == pytest.approx(minimum, rel=1e-5)


def test_a_constant_that_is_no_number_is_named():
    with pytest.raises(InputError, match="the constant must be one real number"):
        linear(Cone.of(-1), [1.0], [[1]], [1], constant="three")


def test_a_problem_with_no_rows_can_be_certified():
    cone = Cone.of(second_order=[2])
    result = bench_qsdp.solve(ConicProblem(cone, [2, -2], LinearMap.empty(cone), []), certify=True)
    assert result.solved and result.objective == pytest.approx(0, abs=1e-5)


def test_only_rounding_errors_are_erased():
    stray = 0.3 - 0.1 - 0.2
    rows = [[1, 1, stray], [1, 0, 0], [0, 0, 1e-12], [stray, stray, 0]]
    exact = without_rounding(linear(Cone.of(-3), [stray, 1, 1e-3], rows, [1, stray, 2e-12, 0]))
    assert np.array_equal(exact.b, [1, 0, 2e-12, 0]) and np.array_equal(exact.c, [0, 1, 1e-3])
    assert np.array_equal(np.diff(exact.A.matrix.indptr)[1:], [1, 1, 0])
    assert without_rounding(exact) is exact


@pytest.mark.parametrize(("cost", "status"), [(1e-11, "solved"), (1e-6, "unbounded")])
def test_a_variable_that_only_the_cost_has_is_held_against_the_largest_cost(cost, status):
    """The units of the other two are 10¹² apart, so their mean says nothing about rounding."""
    problem = linear(Cone.of(-2, free=1), [1e6, 1e-6, cost], [[1e6, 1e-6, 0]], [1])
    assert bench_qsdp.solve(problem).status == status


@pytest.mark.parametrize("seed", range(0, 90, 9))
def test_natural_units_follow_a_change_of_units(seed):
    problem, rng = planted(seed).problem(), np.random.default_rng(seed)
    own = natural_exponents(problem := without_rounding(problem))
    lines = rng.integers(-9, 10, problem.n)[problem.cone.leading_rows]
    other = Rescaled(problem, Exponents(rng.integers(-20, 21, len(own.rows)), lines, 12)).problem
    one, two = (Rescaled(p, natural_exponents(p)).problem.A.matrix.data for p in (problem, other))
    assert np.abs(np.log2(one / two)).max() <= 3  # each of three exponents is rounded


@pytest.mark.parametrize(("name", "optimum"), [("theta1", -23), ("mcp100", -226.1574)])
def test_the_rows_of_a_matrix_variable_may_each_have_their_own_units(name, optimum):
    problem, rng = bench_qsdp.load_problem(f"sdplib/{name}"), np.random.default_rng(0)
    units = Exponents(rng.integers(-20, 21, problem.m), rng.integers(-20, 21, problem.n), 0)
    result = bench_qsdp.solve(Rescaled(problem, units).problem)
    assert result.solved and result.objective == pytest.approx(optimum, rel=1e-5)
