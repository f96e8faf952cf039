"""`ipm` on free variables, second-order cones, Hermitian blocks and bounds."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares
from bench_qsdp.solvers.interior.ipm import iteration_flops, reduction
from tests.solvers.test_ipm import BOTH, planted, random_rows
from tests.support import attempt, solved

CONES = {
    "free": Cone.of(free=5),
    "second-order": Cone.of(second_order=[3, 3, 7, 2]),
    "hermitian": Cone.of(hermitian=[5, 3, 3]),
    "all": Cone.of(4, -3, hermitian=[3], second_order=[4, 4], free=3),
}


def quadratic(kind, cone, rng):
    if kind == "hadamard":
        return Hadamard(np.abs(random_rows(cone, 1, rng, density=0.7)[0]))
    return kind and LeastSquares(LinearMap(sp.csr_array(random_rows(cone, 4, rng))))


@BOTH
@pytest.mark.parametrize("kind", [None, "hadamard", "least squares"])
@pytest.mark.parametrize("cone", CONES.values(), ids=CONES)
def test_finds_a_planted_optimum_with_inequalities(cone, kind, options):
    rng = np.random.default_rng(0)
    rows = random_rows(cone, 7, rng, density=0.6)
    problem, optimum = planted(cone, rows, rng, quadratic(kind, cone, rng))
    # Each equality stays active as an inequality whose multiplier has the right sign.
    y = attempt(problem, "ipm", 1e-8).solution.y
    signs = np.where(y[4:] < 0, -1.0, 1.0)
    problem = dataclasses.replace(
        problem,
        A=LinearMap(sp.csr_array(rows[:4])),
        b=problem.b[:4],
        A_ineq=LinearMap(sp.csr_array(rows[4:] * signs[:, None])),
        b_ineq=problem.b[4:] * signs,
    )
    assert solved(problem, "ipm", **options).objective == pytest.approx(optimum, rel=2e-5, abs=2e-5)


@pytest.mark.parametrize("kind", ["hadamard", "least squares"])
def test_the_augmented_system_takes_every_cone(monkeypatch, kind):
    rng, cone = np.random.default_rng(1), CONES["all"]
    problem, optimum = planted(cone, random_rows(cone, 9, rng), rng, quadratic(kind, cone, rng))
    monkeypatch.setattr(reduction, "_most_squares", lambda problem: -1)
    point = solved(problem, "ipm")
    assert point.objective == pytest.approx(optimum, rel=2e-5)
    assert point.counters["qmr"] > 0


@pytest.mark.parametrize("order", [4, 50])
def test_the_ground_state_of_a_hermitian_matrix(order):
    draws = np.random.default_rng(order).standard_normal((2, order, order))
    H = draws[0] + draws[0].T + 1j * (draws[1] - draws[1].T)
    trace = LinearMap.from_matrices([np.eye(order)])
    point = solved(ConicProblem(Cone.of(hermitian=[order]), H, trace, [1]), "ipm")
    assert point.objective == pytest.approx(np.linalg.eigvalsh(H)[0], rel=1e-5)


def test_a_large_cone_and_a_long_column_leave_the_schur_matrix_sparse():
    """The least t with t ≥ ‖d − x·e‖ is the distance of d from its mean."""
    m = 3000
    d, cone = np.random.default_rng(0).standard_normal(m), Cone.of(second_order=[m + 1], free=1)
    A = sp.hstack([sp.csr_array((m, 1)), sp.eye_array(m), np.ones((m, 1))], format="csr")
    problem = ConicProblem(cone, np.eye(1, m + 2)[0], LinearMap(A), d)
    assert iteration_flops(problem) < m**3 / 100
    assert solved(problem, "ipm").objective == pytest.approx(np.linalg.norm(d - d.mean()), rel=1e-5)


def test_a_difference_of_nonnegative_variables_does_not_drift():
    rng, cone = np.random.default_rng(0), Cone.of(5, free=3)
    problem, optimum = planted(cone, random_rows(cone, 9, rng, density=0.8), rng)
    A = sp.hstack([problem.A.matrix, -problem.A.matrix[:, 25:]], format="csr")
    split = ConicProblem(Cone.of(5, -6), [problem.c, -problem.c[25:]], LinearMap(A), problem.b)
    X = attempt(split, "ipm").solution.X
    assert split.c @ X == pytest.approx(optimum, rel=1e-5)
    assert not np.minimum(X[25:28], X[28:]).any()


def test_bounds_on_a_few_entries():
    """With X₁₁ fixed at 1 and X₂₂ ≤ 4, X₁₂ is at most 2. The free variable stops at −3."""
    cone, inf = Cone.of(2, free=1), np.inf
    bounds = Bounds(np.array([1, -inf, -inf, 0, -3]), np.array([1, 5, 5, 4, inf]))
    problem = ConicProblem(
        cone, np.array([0, -1, -1, 0, 1]), LinearMap.empty(cone), [], bounds=bounds
    )
    assert solved(problem, "ipm").objective == pytest.approx(-7, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("filter48_socp", 1.41612901),
        ("nb", -0.05070309),
        ("qssp30", -6.4966749),
        ("nql30", -0.94603),
        ("sched_50_50_scaled", 7.8520384),
    ],
)
def test_reaches_the_published_optimum(name, optimum):
    assert solved(f"dimacs7/{name}", "ipm").objective == pytest.approx(optimum, rel=4e-5)
