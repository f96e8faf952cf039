"""A model arrives as the problem that one would state by hand."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import (
    Cone,
    Feature,
    Hadamard,
    LeastSquares,
    LinearMap,
    cvxpy_solver,
    from_cvxpy,
    load_problem,
    save_problem,
    solve,
)
from bench_qsdp.model.linear import SparseCost
from benchmarks.family_models import model as family_model
from tests.cvxpy_models import MODELS, by_scs, graph, hermitian, symmetric

N = 9
SPELLINGS = {
    "PSD": lambda: (cp.Variable((N, N), PSD=True), []),
    "PSD twice": lambda: (X := cp.Variable((N, N), PSD=True), [X >> 0]),
    "symmetric": lambda: (X := cp.Variable((N, N), symmetric=True), [X >> 0]),
    "plain": lambda: (X := cp.Variable((N, N)), [X >> 0]),
    "plain and equal": lambda: (X := cp.Variable((N, N)), [X == X.T, X >> 0]),
    "negated": lambda: (-cp.Variable((N, N), NSD=True), []),
    "copy": lambda: (X := cp.Variable((N, N)), [cp.Variable((N, N), PSD=True) == X]),
}
spellings = pytest.mark.parametrize("spelling", SPELLINGS.values(), ids=SPELLINGS)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_unit_diagonal(problem, value=1.0):
    assert np.array_equal(problem.b / problem.A.matrix.data, np.full(N, value))
    assert np.array_equal(problem.A.matrix.indices, LinearMap.diagonal(problem.cone).matrix.indices)


@spellings
def test_max_cut(spelling, rng):
    (X, constraints), W = spelling(), graph(rng, N, 0.2)
    L = sp.csr_array(np.diag(W.sum(axis=1)) - W)
    model = cp.Problem(cp.Maximize(cp.trace(L @ X) / 4 + 2), [*constraints, cp.diag(X) == 1])
    problem = from_cvxpy(model)
    assert problem.cone == Cone.of(N) and not problem.features and problem.constant == -2
    assert isinstance(problem.C, SparseCost)
    assert np.array_equal(problem.c, -L.toarray().ravel() / 4)
    assert_unit_diagonal(problem)


@spellings
def test_theta_with_nonnegative_entries(spelling, rng):
    (X, constraints), W = spelling(), graph(rng, N)
    constraints += [cp.trace(X) == 1, cp.multiply(W, X) == 0, X >= 0]
    problem = from_cvxpy(cp.Problem(cp.Maximize(cp.sum(X)), constraints))
    assert problem.cone == Cone.of(N) and problem.m == 1 + W.sum() / 2
    assert problem.C.offset == -1 and not len(problem.C.position)
    assert problem.bounds.is_nonnegativity


@spellings
def test_weighted_correlation(spelling, rng):
    (X, constraints), G, H = spelling(), symmetric(rng, N), symmetric(rng, N) * graph(rng, N, 0.8)
    distance = cp.sum_squares(cp.multiply(1e4 * H, X - G)) / 2e8
    problem = from_cvxpy(cp.Problem(cp.Minimize(distance), [*constraints, cp.diag(X) == 1]))
    assert problem.cone == Cone.of(N) and isinstance(problem.Q, Hadamard)
    np.testing.assert_allclose(problem.Q.weights, (H * H).ravel(), rtol=1e-14)
    np.testing.assert_allclose(problem.c, -(H * H * G).ravel(), rtol=1e-14)
    assert problem.constant == pytest.approx(np.sum((H * G) ** 2) / 2)
    assert_unit_diagonal(problem)


def test_a_floor_on_the_eigenvalues_is_a_shift(rng):
    X, C = cp.Variable((N, N), symmetric=True), symmetric(rng, N)
    constraints = [X >> np.eye(N) / 4, cp.diag(X) == 1, X <= 2, X >= -0.5, X[0, 1] >= 0.25]
    problem = from_cvxpy(cp.Problem(cp.Minimize(cp.trace(C @ X)), constraints))
    lower = -0.5 - np.eye(N) / 4
    lower[0, 1] = lower[1, 0] = 0.25
    assert problem.cone == Cone.of(N) and problem.constant == pytest.approx(np.trace(C) / 4)
    assert np.array_equal(problem.bounds.lower, lower.ravel())
    assert np.array_equal(problem.bounds.upper, (2 - np.eye(N) / 4).ravel())
    assert_unit_diagonal(problem, 0.75)


@pytest.mark.parametrize("attributes", [{"hermitian": True}, {"complex": True, "PSD": True}])
def test_a_hermitian_matrix_is_one_hermitian_block(attributes, rng):
    X, C = cp.Variable((N, N), **attributes), hermitian(rng, N)
    model = cp.Problem(cp.Minimize(cp.real(cp.trace(C @ X))), [X >> 0, cp.diag(X) == 1])
    problem = from_cvxpy(model)
    assert problem.cone == Cone.of(hermitian=[N])
    np.testing.assert_allclose(problem.cone.split(problem.c)[0], C, atol=1e-15)
    assert_unit_diagonal(problem)


def test_quadratics_need_no_further_variables():
    state, regression = (
        from_cvxpy(MODELS[n]()) for n in ("nearest_state", "semidefinite_regression")
    )
    assert state.cone == Cone.of(hermitian=[3]) and isinstance(state.Q, Hadamard)
    assert regression.cone == Cone.of(4) and isinstance(regression.Q, LeastSquares)
    assert regression.A_ineq.count == 1


def test_a_squared_norm_needs_no_second_order_cone(rng):
    X = cp.Variable((N, N), hermitian=True)
    complex_model = cp.Problem(cp.Minimize(cp.norm(X - hermitian(rng, N), "fro") ** 2), [X >> 0])
    for model in (MODELS["squared_norms"](), complex_model):
        problem = from_cvxpy(model)
        assert len(problem.cone.blocks) == 1 and isinstance(problem.Q, Hadamard)


def test_the_absolute_values_of_mirrored_entries_share_a_variable(rng):
    X, G = cp.Variable((N, N), PSD=True), symmetric(rng, N)
    weights = np.ones((N, N))
    weights[0, 1] = 2  # so this entry's two variables are no twins
    penalty = cp.sum(cp.multiply(weights, cp.abs(X))) / 10
    model = cp.Problem(cp.Minimize(cp.sum_squares(X - G) + penalty))
    problem = from_cvxpy(model)
    assert problem.cone == Cone.of(N, -(N * (N + 1) // 2 + 1))
    assert solve(problem).objective == pytest.approx(by_scs(model), rel=1e-5)


def test_a_hinge_gets_none_of_the_bounds_that_cvxpy_infers(either_way):
    theirs, model = by_scs(family_model("metric-learning/3-8")), family_model("metric-learning/3-8")
    assert model.solve(cvxpy_solver()) == pytest.approx(theirs, rel=1e-6)
    assert solve(from_cvxpy(model)).objective == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("n", [6, 600])
def test_a_singular_quadratic_form_is_factored_exactly(n, rng):
    difference = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    P, x, point = difference.T @ difference, cp.Variable(n), rng.random(n)
    problem = from_cvxpy(cp.Problem(cp.Minimize(cp.quad_form(x, P, assume_PSD=True)), [x >= 0]))
    np.testing.assert_allclose(problem.Q(point), 2 * P @ point, atol=1e-10)
    assert problem.Q.L.matrix.nnz <= 4 * n


def test_a_matrix_inequality_in_few_variables_is_solved_as_its_dual(reduced, rng, capsys):
    x = cp.Variable(3)
    matrix = np.eye(N) + sum(x[k] * symmetric(rng, N) for k in range(3))
    cp.Problem(cp.Minimize(cp.sum(x)), [matrix >> 0]).solve(cvxpy_solver(), solver_verbose=True)
    assert f"Dual form: n = {N}, m = 3\n" in capsys.readouterr().out


def test_a_frobenius_norm_is_solved_as_its_square(reduced, capsys):
    MODELS["frobenius_correlation"]().solve(cvxpy_solver(), tol=1e-6, solver_verbose=True)
    printed = capsys.readouterr().out
    assert f"n = 6, m = 6, {Feature.QUADRATIC.value}\n" in printed
    assert Feature.SECOND_ORDER.value not in printed


@pytest.mark.parametrize("name", ["limited_correlation", "density_matrix", "portfolio", "theta"])
def test_a_converted_model_can_be_saved(name, tmp_path, rng):
    problem = from_cvxpy(MODELS[name]())
    save_problem(problem, tmp_path / "model.npz")
    loaded, x = load_problem(tmp_path / "model.npz"), rng.random(problem.cone.size)
    assert loaded.cone == problem.cone and loaded.features == problem.features
    assert loaded.value_and_gradient(x)[0] == problem.value_and_gradient(x)[0]
