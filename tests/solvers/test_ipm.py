"""`ipm` against published optima, planted solutions and closed forms."""

import dataclasses
import math

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.instances.registry import Registry
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, LeastSquares, Lyapunov
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.interior.ipm import iteration_flops, path, reduction
from tests.support import attempt, build, solved

DIRECT, KRYLOV = {}, {"direct_gigabytes": 0}
BOTH = pytest.mark.parametrize("options", [DIRECT, KRYLOV], ids=["direct", "krylov"])


def random_rows(cone, count, rng, density=0.3):
    draws = rng.standard_normal((count, cone.size)) * (rng.random((count, cone.size)) < density)
    return np.array([cone.symmetrised(row) for row in draws]).reshape(count, cone.size)


def planted(cone, rows, rng, Q=None):
    """A problem built around a complementary pair, and its optimum."""
    difference = random_rows(cone, 1, rng, density=1)[0]
    X = cone.project(difference)
    C = X - difference + rng.standard_normal(len(rows)) @ rows - (Q(X) if Q else 0)
    problem = ConicProblem(cone, C, LinearMap(sp.csr_array(rows)), rows @ X, Q=Q)
    return problem, problem.value_and_gradient(X)[0]


def status(problem, **options):
    return attempt(problem, "ipm", **options).levels[0].status


def slow(*names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names]


@pytest.mark.parametrize(
    "name",
    [
        *("control1", "control3", "control4", "arch0", "gpp100", "mcp100", "qap7"),
        *(f"truss{index}" for index in (1, 2, 4, 5, 6, 7, 8)),
        *("theta1", "theta2", "theta3", "hinf1", "hinf4"),
        *slow("arch4", "arch8", "ss30", "control8"),
    ],
)
def test_reaches_the_published_optimum(name):
    point = solved(f"sdplib/{name}", "ipm")
    optimum = Registry().get(f"sdplib/{name}").optimum
    slack = optimum.precision + 1e-5 * abs(optimum.value)
    assert point.objective == pytest.approx(optimum.value, abs=slack)
    assert point.iterations <= 35


@pytest.mark.parametrize("symmetry", [True, False])
def test_solves_a_degenerate_theta_problem(symmetry):
    point = solved("theta/1dc.128", "ipm", symmetry=symmetry)
    assert point.objective == pytest.approx(-16.84188, rel=1e-5)
    assert ("symmetry" in point.note) == symmetry


@pytest.mark.parametrize("is_orthogonal", [True, False])
def test_goes_back_to_all_constraints_when_the_symmetry_is_false(monkeypatch, is_orthogonal):
    def with_two_merged(problem):
        labels = np.minimum(np.arange(problem.m), problem.m - 2)
        basis = sp.csr_array((np.bincount(labels)[labels] ** -0.5, (labels, np.arange(problem.m))))
        return reduction.Classes(basis, basis, is_orthogonal)

    rng, cone = np.random.default_rng(0), Cone.of(6, 4)
    problem, optimum = planted(cone, random_rows(cone, 20, rng), rng)
    monkeypatch.setattr(reduction.Classes, "orthogonal", with_two_merged)
    point = solved(problem, "ipm")
    assert point.objective == pytest.approx(optimum, rel=1e-5)
    assert point.note == ""


def test_finds_a_symmetry_in_a_skewed_basis(monkeypatch):
    """Reversing the order of the lines is a symmetry, which a random change of basis hides."""
    rng, n = np.random.default_rng(0), 12
    T, matrices = np.eye(n) + rng.random((n, n)), rng.standard_normal((21, n, n))
    matrices += matrices.mT
    C, mirrored = matrices[0] + matrices[0, ::-1, ::-1], matrices[1:, ::-1, ::-1]
    rows = np.concatenate([[np.eye(n)], matrices[1:], mirrored])
    b = np.trace(rows, axis1=1, axis2=2)
    plain = ConicProblem(Cone.of(n), C, LinearMap.from_matrices(rows), b)
    skewed = ConicProblem(Cone.of(n), T @ C @ T.T, LinearMap.from_matrices(T @ rows @ T.T), b)
    monkeypatch.setattr(reduction, "_OBLIQUE_FLOPS", 0)
    monkeypatch.setattr(reduction, "_OBLIQUE_SHARE", 1)
    monkeypatch.setattr(reduction, "_SYMMETRY_PRODUCTS", 0)
    point = solved(skewed, "ipm", measure=STRICT)
    assert point.note == "symmetry leaves 21 constraints"
    assert point.objective == pytest.approx(
        solved(plain, "ipm", symmetry=False).objective, rel=1e-5
    )


@pytest.mark.parametrize("name", ["hinf3", "hinf8", "hinf13"])
def test_qr_finishes_problems_without_an_interior(name):
    point = solved(f"sdplib/{name}", "ipm")
    assert point.counters["qr"] > 0
    assert abs(point.gap) < 1e-5


def test_reaches_high_accuracy_on_badly_scaled_rows():
    assert solved("sdplib/control3", "ipm", 1e-8).objective == pytest.approx(-13.63327, rel=1e-6)


def test_the_gap_keeps_a_small_residual_from_hiding_a_poor_objective():
    assert abs(solved("sdplib/gpp100", "ipm", gap_weight=0).gap) > 1e-4
    assert abs(solved("sdplib/gpp100", "ipm").gap) <= 2e-6


def test_a_gap_that_cannot_close_does_not_hide_the_solution():
    assert solved("sdplib/control1", "ipm", gap_weight=1e30).residual <= 1e-6


def test_a_stall_offers_the_least_gap_within_the_tolerance_and_not_the_least_residual():
    assert solved("sdplib/control4", "ipm", 1e-8).objective == pytest.approx(-19.79423, rel=2e-6)


def test_uses_cheap_preconditioners_before_the_float64_factor():
    point = solved("sdplib/theta4", "ipm", 1e-8)
    assert point.counters["cholesky32"] > 0
    assert point.counters["cholesky32"] + point.counters["cholesky"] < point.iterations


@pytest.mark.parametrize(
    ("name", "verdict"), [("infp1", Status.UNBOUNDED), ("infd1", Status.INFEASIBLE)]
)
def test_certifies_sdplibs_infeasible_problems(name, verdict):
    assert status(f"sdplib/{name}") is verdict


@BOTH
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("orders", [(1,), (-6,), (7,), (3, -2, 3, 1, 5, 3), (2,) * 9])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_finds_a_planted_optimum(orders, count, quadratic, options):
    rng, cone = np.random.default_rng(count), Cone.of(*orders)
    Q = Hadamard(np.abs(random_rows(cone, 1, rng, density=0.7)[0])) if quadratic else None
    problem, optimum = planted(cone, random_rows(cone, count, rng), rng, Q)
    assert solved(problem, "ipm", **options).objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@BOTH
@pytest.mark.parametrize("kind", ["hadamard", "lyapunov", "kronecker", "least squares"])
def test_takes_every_operator_even_when_singular(kind, options):
    rng, cone = np.random.default_rng(1), Cone.of(10)
    first, second = (factor @ factor.T for factor in rng.standard_normal((2, 10, 6)))
    Q = {
        "hadamard": Hadamard(np.abs(random_rows(cone, 1, rng)[0])),
        "lyapunov": Lyapunov(first),
        "kronecker": Kronecker(first, second),
        "least squares": LeastSquares(LinearMap(sp.csr_array(random_rows(cone, 12, rng)))),
    }[kind]
    problem, optimum = planted(cone, random_rows(cone, 8, rng), rng, Q)
    point = solved(problem, "ipm", **options)
    assert point.objective == pytest.approx(optimum, rel=1e-5)
    assert options is DIRECT or "cholesky" not in point.counters


@BOTH
@pytest.mark.parametrize("quadratic", [False, True])
def test_dependent_and_empty_constraints(quadratic, options):
    rng, cone = np.random.default_rng(2), Cone.of(5, -3)
    rows = random_rows(cone, 6, rng)
    rows = np.vstack([rows, rows[0] + rows[1], 0 * rows[0]])
    problem, optimum = planted(cone, rows, rng, Hadamard(np.ones(cone.size)) if quadratic else None)
    assert solved(problem, "ipm", **options).objective == pytest.approx(optimum, rel=1e-5)
    for row in (-1, -2):
        contradictory = dataclasses.replace(problem, b=problem.b + np.eye(problem.m)[row])
        assert status(contradictory, **options) is Status.INFEASIBLE


@BOTH
def test_finds_a_feasible_point_when_there_is_no_objective(options):
    rng, cone = np.random.default_rng(3), Cone.of(8)
    problem, _ = planted(cone, 100 * random_rows(cone, 10, rng), rng)
    assert solved(dataclasses.replace(problem, C=np.zeros(64)), "ipm", **options).objective == 0


def test_blocks_that_fall_apart_are_put_together_again():
    """The least eigenvector of C lies in the part on rows 0 and 2."""
    cone, C = Cone.of(4), np.array([[0, 0, 3, 0], [0, 1, 0, 0], [3, 0, 0, 0], [0, 0, 0, -1.0]])
    outcome = attempt(ConicProblem(cone, C, LinearMap.from_matrices([np.eye(4)]), [2]), "ipm")
    vector = np.array([1, 0, -1, 0])
    assert pytest.approx(np.outer(vector, vector).ravel(), abs=1e-5) == outcome.solution.X


@pytest.mark.parametrize(("Q", "optimum"), [(None, 4), (Lyapunov(np.eye(2)), 12)])
def test_inequalities(Q, optimum):
    """X₁₂ ≥ 2 is active and X₁₁ ≥ 1 is not, so every entry of X is 2."""
    cone = Cone.of(2)
    entries = LinearMap.selection(cone, np.array([1, 0]))
    empty = LinearMap.empty(cone)
    problem = ConicProblem(cone, np.eye(2), empty, [], Q=Q, A_ineq=entries, b_ineq=[2, 1])
    assert solved(problem, "ipm").objective == pytest.approx(optimum, rel=1e-5)


def cycle(order, value, Q=None):
    """A cycle of correlations with one sign flipped. It is feasible up to cos(π/order)."""
    cone = Cone.of(order)
    positions = np.concatenate([cone.diagonal, cone.diagonal[:-1] + 1, [order - 1]])
    b = np.concatenate([np.ones(order), np.full(order - 1, value), [-value]])
    return ConicProblem(cone, np.eye(order), LinearMap.selection(cone, positions), b, Q=Q)


@BOTH
@pytest.mark.parametrize("Q", [None, Hadamard(np.ones((4, 4)))], ids=["linear", "quadratic"])
def test_tells_impossible_correlations_from_possible_ones(Q, options):
    assert status(cycle(4, 0.95, Q), **options) is Status.INFEASIBLE
    assert status(cycle(4, 0.7, Q), **options) is Status.SOLVED


@BOTH
@pytest.mark.parametrize(("order", "excess"), [(7, 1e-3), (4, 1e-6), (12, 1e-6)])
def test_certifies_barely_impossible_correlations(order, excess, options):
    problem = cycle(order, math.cos(math.pi / order) + excess)
    assert attempt(problem, "ipm", 1e-9, **options).levels[0].status is Status.INFEASIBLE


@pytest.mark.parametrize("steps", [2, 3])
@pytest.mark.parametrize(("value", "verdict"), [(0.95, Status.INFEASIBLE), (0.7, Status.STALLED)])
def test_a_path_that_breaks_off_still_yields_its_ray(monkeypatch, steps, value, verdict):
    take, allowed = path.Step.take, iter(range(steps))

    def failing(step):
        if next(allowed, None) is None:
            raise np.linalg.LinAlgError("no step stays in the interior of the cone")
        return take(step)

    monkeypatch.setattr(path.Step, "take", failing)
    assert status(cycle(4, value)) is verdict


def test_certifies_infeasible_inequalities():
    cone = Cone.of(2)
    below = LinearMap.from_matrices([-np.eye(2)])
    problem = ConicProblem(cone, np.eye(2), LinearMap.empty(cone), [], A_ineq=below, b_ineq=[1])
    assert status(problem) is Status.INFEASIBLE


def test_a_ray_must_escape_the_quadratic_term():
    cone = Cone.of(-2)
    free = ConicProblem(cone, -np.ones(2), LinearMap.empty(cone), [], Q=Hadamard(np.array([1, 0])))
    assert status(free) is Status.UNBOUNDED
    held = dataclasses.replace(free, Q=Hadamard(np.array([1, 1e-3])))
    assert solved(held, "ipm").objective == pytest.approx(-500.5, rel=1e-5)


def test_stalls_below_rounding_with_its_best_point():
    (level,) = attempt("sdplib/theta1", "ipm", 1e-20).levels
    assert level.status is Status.STALLED
    assert level.point.residual < 1e-9


def test_iteration_flops_tells_what_is_out_of_reach():
    small, rng, cone = build("theta/1dc.64"), np.random.default_rng(0), Cone.of(300)
    upper = np.flatnonzero(np.triu(np.ones((300, 300))))
    A = LinearMap.selection(cone, upper)
    large = ConicProblem(cone, cone.identity(), A, rng.random(A.count))
    assert iteration_flops(small) < iteration_flops(build("theta/1dc.128")) < math.inf
    assert iteration_flops(large) == math.inf
    assert iteration_flops(build("theta/1dc.256")) < math.inf
    assert (
        iteration_flops(dataclasses.replace(build("theta/1dc.256"), bounds=Bounds(0))) == math.inf
    )
