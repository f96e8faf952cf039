"""Tiny problems with quadratic terms take a few steps, and a hopeless one is given up soon."""

import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp as bq

CONES = {
    "matrix": bq.Cone.of(4),
    "blocks": bq.Cone.of(3, 2, -3),
    "mixed": bq.Cone.of(3, -2, second_order=[4], free=2),
    "hermitian": bq.Cone.of(hermitian=[3]),
}


def random_problem(cone, seed):
    rng = np.random.default_rng(seed)

    def points(count):
        return [cone.symmetrised(rng.standard_normal(cone.size)) for _ in range(count)]

    def rows(count):
        return bq.LinearMap(sp.csr_array(np.array(points(count))))

    inside, centre, C = points(3)
    inside = cone.project(inside) + cone.identity()
    A, B, ball = rows(2), rows(3), bq.Hadamard(np.ones(cone.size))
    limit = inside @ inside / 2 - centre @ inside + 0.5
    Q = bq.LeastSquares(rows(5))
    if cone.is_single_psd:
        F, G = rng.standard_normal((2, 4, 2))
        Q = [Q, bq.Lyapunov(F @ F.T), bq.Kronecker(F @ F.T, G @ G.T)][seed % 3]
    return bq.ConicProblem(
        *(cone, 5 * C, A, A(inside)),
        Q=Q,
        A_ineq=B,
        b_ineq=B(inside) - 0.1,
        bounds=None if cone is CONES["hermitian"] else bq.Bounds(inside.min() - 0.1, np.inf),
        quadratic_constraints=[bq.QuadraticConstraint(ball, -centre, -limit)],
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cone", CONES)
def test_quadratic_terms_go_to_the_compiled_method(cone, seed):
    problem = random_problem(CONES[cone], seed)
    ours, theirs = bq.solve(problem), bq.solve(problem, "impadmm", tol=1e-7)
    assert ours.solved and ours.counters == {"compact": ours.iterations} and ours.iterations < 40
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-5, abs=1e-5)


def test_a_projection_is_as_accurate_as_its_residual():
    G = np.random.default_rng(0).standard_normal((5, 5))
    G, cone = G + G.T, bq.Cone.of(5)
    Q = bq.Hadamard(np.ones(cone.size))
    result = bq.solve(bq.ConicProblem(cone, -G, bq.LinearMap.empty(cone), [], Q=Q), "compact")
    values, vectors = np.linalg.eigh(G)
    np.testing.assert_allclose(result.X, vectors * values.clip(0) @ vectors.T, atol=1e-6)


@pytest.mark.filterwarnings("ignore::bench_qsdp.ConvergenceWarning")
def test_a_hopeless_problem_is_given_up_after_few_steps():
    result = bq.solve("sdplib/hinf12")
    assert result.status is bq.Status.STALLED and result.iterations < 2500
