"""The dual-scaling method against dense algebra and published optima."""

import numpy as np
import pytest

from bench_qsdp import Cone, ConicProblem, LinearMap
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.solvers.interior.dual_scaling.slack import Slack
from tests.support import attempt, solved


def sparse_problem(cone, m, seed=0):
    """X = I and S near I are strictly feasible, and C itself is indefinite."""
    rng = np.random.default_rng(seed)
    position = rng.integers(cone.size, size=6 * m)
    A = LinearMap.from_entries(cone, m, np.arange(6 * m) % m, position, rng.normal(size=6 * m))
    C = cone.identity() + A.adjoint(rng.normal(size=m))
    return ConicProblem(cone, SparseCost.from_dense(C), A, A(cone.identity()))


@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_kernels_agree_with_dense_algebra(seed):
    n, problem = 75, sparse_problem(Cone.of(75), 20, seed)
    slack, Z = Slack(problem), np.full((n, n), np.nan)
    entries = slack.at(np.zeros(20), 20.0)
    slack.invert(slack.factor(entries), Z)
    inverse = np.linalg.inv(problem.c.reshape(n, n) + 20 * np.eye(n))
    rows = problem.A.matrix.toarray()
    schur = rows @ (inverse @ rows.reshape(-1, n, n) @ inverse).reshape(20, -1).T
    np.testing.assert_allclose(slack.schur(Z), np.tril(schur), atol=1e-14)
    np.testing.assert_allclose(slack.image(Z), rows @ inverse.ravel(), atol=1e-14)
    np.testing.assert_allclose(slack.image_of_square(Z), rows @ (inverse @ inverse).ravel())
    np.testing.assert_allclose(slack.sandwiched(Z, entries), inverse.ravel(), atol=1e-14)


@pytest.mark.parametrize("orders", [(60,), (40, -15, 20)])
def test_it_agrees_with_a_primal_dual_method(orders):
    problem = sparse_problem(Cone.of(*orders), 25)
    expected = solved(problem, "ipm", 1e-8, measure=STRICT).objective
    found = solved(problem, "dual-scaling", measure=STRICT).objective
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("name", "optimum"), [("mcp250-1", -317.2643), ("truss1", 8.999996)])
def test_published_optima(name, optimum):
    point = solved(f"sdplib/{name}", "dual-scaling", measure=STRICT)
    assert point.objective == pytest.approx(optimum, rel=3e-6)


def test_it_says_when_the_dual_has_no_interior():
    rows = LinearMap.from_matrices([np.diag([1.0, 0])])
    problem = ConicProblem(Cone.of(2), np.diag([1.0, -1]), rows, [1])
    (level,) = attempt(problem, "dual-scaling").levels
    assert level.status == "stalled" and "positive definite" in level.reason


@pytest.mark.slow
def test_auto_takes_it_for_a_large_sparse_block_with_few_constraints():
    assert solved("sparse-rs/rs228", "auto", measure=STRICT).note == "dual-scaling"
