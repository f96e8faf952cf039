import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.linalg.iterative.anderson import Anderson
from bench_qsdp.linalg.iterative.krylov import conjugate_gradient
from bench_qsdp.linalg.sparse.bordered_gram import SparseGram
from bench_qsdp.linalg.sparse.gram import gram_solver


def test_cg_ends_in_as_many_steps_as_there_are_distinct_eigenvalues():
    diagonal, rhs = np.repeat([1.0, 5.0, 40.0], 10), np.arange(1.0, 31)
    found = conjugate_gradient(lambda x: diagonal * x, rhs, tolerance=1e-9, max_iterations=50)
    assert found.iterations == 3
    np.testing.assert_allclose(found.x, rhs / diagonal)


def test_cg_stops_at_a_direction_without_curvature():
    found = conjugate_gradient(np.zeros_like, np.ones(3), tolerance=1e-9, max_iterations=50)
    assert found.iterations == 1 and not found.x.any()


@pytest.mark.parametrize("density", [0.004, 0.3])
def test_gram_solver_projects_despite_dependent_and_empty_rows(density):
    generator = np.random.default_rng(0)
    rows = sp.random_array((60, 400), density=density, rng=generator).toarray()
    rows = np.vstack([rows, rows[:5] + 2 * rows[5:10], np.zeros(400)])
    x = generator.standard_normal(400)
    projected = rows.T @ gram_solver(sp.csr_array(rows))(rows @ x)
    np.testing.assert_allclose(projected, np.linalg.pinv(rows) @ rows @ x, atol=1e-7)


def test_anderson_solves_a_slow_linear_iteration_in_few_steps():
    rates, target = np.array([0.01, 0.1, 0.9]), np.array([1.0, -2.0, 3.0])
    anderson, v = Anderson(3, memory=5), np.zeros(3)
    for _ in range(12):
        v += anderson.step((rates * (target - v)).astype(np.float32))
    np.testing.assert_allclose(v, target, atol=1e-5)


@pytest.mark.parametrize("dependent", [0, 5])
def test_a_full_column_does_not_fill_the_gram_matrix(dependent):
    """No row has a column to itself, and the first is zero but for the full column."""
    rng, rows = np.random.default_rng(0), 900
    ring = sp.eye_array(rows - 1) + 0.5 * sp.eye_array(rows - 1).tocsr()[np.arange(-1, rows - 2)]
    A = sp.block_array([[None, [[1.0]]], [ring, rng.random((rows - 1, 1))]], format="csr")
    A = sp.vstack([A, A[:dependent] + A[50 : 50 + dependent]], format="csr")
    solve, rhs = SparseGram(A), A @ rng.standard_normal(rows)
    assert solve.fill < 10 * rows
    assert A @ (A.T @ solve(rhs)) == pytest.approx(rhs, abs=1e-7)
