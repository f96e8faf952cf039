"""Problems on which a verdict was once wrong, and others of their kinds."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg

from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, QuadraticConstraint
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard
from bench_qsdp.model.rays import FaceSolution
from bench_qsdp.records.record import Status
from tests.verification.hard_cases import (
    ball,
    chain_system,
    duality_gap,
    in_basis,
    lyapunov,
    on_one_block,
    outcome,
    rescaled,
    rows,
    unit,
)

NO_SOLUTION = (Status.INFEASIBLE, Status.UNBOUNDED)


def assert_right_or_honest(level, optimum):
    assert level.status not in NO_SOLUTION
    if level.status is Status.SOLVED:
        assert level.point.objective == pytest.approx(optimum, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("root", [1, 10, 100, 1000])
def test_a_sum_of_squares_with_distant_roots(root):
    """The Gram matrix of (x − root)²(x − root − 1)² + 3 − g has X₁₁ = p₀ − g."""
    p = np.poly([root, root, root + 1, root + 1])[::-1] + np.array([3, 0, 0, 0, 0])
    hankel = [np.add.outer(range(3), range(3)) == degree for degree in range(1, 5)]
    level, _ = outcome(on_one_block(unit(3, 0, 0), hankel, p[1:], constant=-p[0]), iterations=120)
    assert_right_or_honest(level, -3)


@pytest.mark.parametrize("size", [1e-8, 1e-14])
def test_a_tiny_objective_is_still_minimised(size):
    level, point = outcome(on_one_block(size * np.diag([1, -1]), [np.eye(2)], [1]))
    assert level.status is Status.SOLVED
    assert np.allclose(point.X, [0, 0, 0, 1], atol=1e-4)


@pytest.mark.parametrize("solver", [pytest.param("auto", marks=pytest.mark.slow), "ipm"])
@pytest.mark.parametrize(("order", "coupling"), [(3, 10), (6, 10), (10, 10), (6, 100), (4, 1e4)])
def test_a_stable_system_is_never_infeasible(order, coupling, solver):
    A = chain_system(order, coupling)
    optimum = np.trace(scipy.linalg.solve_continuous_lyapunov(A.T, -np.eye(order)))
    assert_right_or_honest(outcome(lyapunov(A), solver, iterations=110)[0], optimum)


def test_a_stable_system_in_another_basis_is_not_infeasible():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    level, _ = outcome(lyapunov(Q @ chain_system(6, 10) @ Q.T), iterations=110)
    assert_right_or_honest(level, 1_258_288_878)


@pytest.mark.parametrize("coupling", [1, 10])
def test_an_unstable_system_is_infeasible(coupling):
    assert outcome(lyapunov(chain_system(4, coupling, rate=0.1)))[0].status is Status.INFEASIBLE


def trace_one(order, **parts):
    return on_one_block(np.diag(np.arange(order) * 1.0), [np.eye(order)], [1], **parts)


def demands(order, value):
    """Ways to ask for X₁₁ ≥ value, or for X₁₂ ≥ value/2. With tr X = 1, the limit is 1."""
    corner, pair = unit(order, 0, 0), unit(order, 0, 1)
    return {
        "inequality": {"A_ineq": rows(corner), "b_ineq": [value]},
        "diagonal bound": {"bounds": Bounds(np.where(corner, value, -np.inf))},
        "other bound": {"bounds": Bounds(np.where(pair, value / 2, -np.inf))},
        "upper bounds": {"bounds": Bounds(upper=1 / (order * value))},
        "ball": {"quadratic_constraints": (ball((1 + value) * corner, 1),)},
    }


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("order", [2, pytest.param(12, marks=pytest.mark.slow)])
@pytest.mark.parametrize("way", list(demands(2, 1)))
def test_demands_beyond_a_fixed_trace_are_infeasible(way, order, quadratic):
    Q = Hadamard(np.ones(order**2)) if quadratic else None
    assert outcome(trace_one(order, Q=Q, **demands(order, 2)[way]))[0].status is Status.INFEASIBLE
    assert outcome(trace_one(order, Q=Q, **demands(order, 0.9)[way]))[0].status not in NO_SOLUTION


def other_cones(value):
    """Each is infeasible for a value above 1."""
    imaginary = np.array([[0, -1j], [1j, 0]])
    hermitian = LinearMap.from_matrices([np.eye(2), imaginary])
    free = rows([1, 1, 0], [1, 0, -1], [0, 0, 1])
    return {
        "second-order": ConicProblem(
            Cone.of(second_order=[3]), np.ones(3), rows([1, 0, 0], [0, 0.6, 0.8]), [1, value]
        ),
        "hermitian": ConicProblem(Cone.of(hermitian=[2]), np.eye(2), hermitian, [1, value]),
        "free": ConicProblem(Cone.of(-2, free=1), np.ones(3), free, [1, 0, value]),
    }


@pytest.mark.parametrize("kind", list(other_cones(1)))
def test_infeasibility_in_the_other_cones(kind):
    assert outcome(other_cones(1.1)[kind])[0].status is Status.INFEASIBLE
    assert outcome(other_cones(0.9)[kind])[0].status is Status.SOLVED


def unbounded_problems():
    """In those on one block, X₁₁ = 1 and X₂₂ may grow."""
    corner, grows = unit(3, 0, 0), unit(3, 1, 1)
    plain = on_one_block(unit(3, 2, 2) - grows + unit(3, 0, 1), [corner], [1])
    tube = QuadraticConstraint(Hadamard(1 - grows), -grows.ravel(), -4.0)
    changes = {
        "plain": {},
        "inequality": {"A_ineq": rows(grows - unit(3, 2, 2)), "b_ineq": [1]},
        "nonnegative": {"bounds": Bounds(0)},
        "box": {"bounds": Bounds(-2, np.where(grows, np.inf, 2))},
        "quadratic": {"Q": Hadamard(1 - grows)},
        "constraint": {"quadratic_constraints": (tube,)},
    }
    imaginary = np.array([[0, -1j], [1j, 0]])
    return {name: dataclasses.replace(plain, **change) for name, change in changes.items()} | {
        "second-order": ConicProblem(
            Cone.of(second_order=[3]), np.array([1.0, -2, 0]), rows([0, 0, 1]), [1]
        ),
        "free": ConicProblem(Cone.of(-2, free=1), np.array([0.0, 1, 1]), rows([1, 1, 1]), [1]),
        "hermitian": ConicProblem(
            Cone.of(hermitian=[2]), np.eye(2) + 2 * imaginary, rows(np.diag([1, -1])), [1]
        ),
    }


def test_a_large_problem_with_a_hidden_ray_is_unbounded():
    """All its constraints vanish on vvᵀ, along which the cost falls."""
    rng, n = np.random.default_rng(0), 130
    v = rng.standard_normal(n)
    ray = np.outer(v, v) / (v @ v)
    constraints = [G + G.T - 2 * np.vdot(G, ray) * ray for G in rng.standard_normal((5, n, n))]
    problem = on_one_block(np.eye(n) - 2 * ray, constraints, [np.trace(A) for A in constraints])
    assert outcome(problem)[0].status is Status.UNBOUNDED


@pytest.mark.parametrize("kind", list(unbounded_problems()))
def test_unboundedness_with_every_kind_of_constraint(kind):
    problem = unbounded_problems()[kind]
    level, ray = outcome(problem)
    assert level.status is Status.UNBOUNDED
    assert problem.c @ ray.X < 0
    assert problem.A(ray.X) == pytest.approx(0, abs=1e-13 * np.abs(ray.X).max())


def test_a_ray_of_the_objective_does_not_make_an_infeasible_problem_unbounded():
    problem = ConicProblem(Cone.of(-3), np.array([0, 0, -1.0]), rows([1, 1, 0], [1, -1, 0]), [1, 2])
    assert outcome(problem)[0].status is Status.INFEASIBLE


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (duality_gap(), 1),
        (duality_gap(25), 25),
        (rescaled(duality_gap(), 0, decades=1)[0], 1),
        (in_basis(duality_gap(), np.array([[1.0, 2, 0], [1, 1, 1], [0, 3, 1]])), 1),
        (in_basis(duality_gap(), np.random.default_rng(0).standard_normal((3, 3))), 1),
    ],
)
def test_a_duality_gap_is_closed_on_the_face(problem, value):
    level, point = outcome(problem)
    assert level.status is Status.SOLVED
    assert level.point.objective == pytest.approx(value, rel=1e-5)
    assert isinstance(point, FaceSolution)
    assert "face" in level.point.checks


def test_a_long_chain_of_faces_leads_to_the_optimum():
    level, _ = outcome("permenter-parrilo/unboundDim1R5")
    assert level.status is Status.SOLVED
    assert level.point.objective == pytest.approx(0, abs=1e-5)


def test_a_long_chain_of_faces_leads_to_infeasibility():
    assert outcome("permenter-parrilo/CompactDim2R4")[0].status is Status.INFEASIBLE


def liu_pataki(kind, numbers):
    names = (f"liu-pataki/{kind}_{m}_10_{k}" for m in (10, 20) for k in numbers)
    return [outcome(name, iterations=200)[0].status for name in names]


@pytest.mark.parametrize("kind", ["infeas_clean", "infeas_messy", "weak_clean"])
def test_a_sample_of_liu_and_patakis_problems_is_certified(kind):
    assert set(liu_pataki(kind, [1])) == {Status.INFEASIBLE}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "least"),
    [("infeas_clean", 20), ("infeas_messy", 20), ("weak_clean", 16), ("weak_messy", 3)],
)
def test_liu_and_patakis_problems(kind, least):
    verdicts = liu_pataki(kind, range(1, 11))
    assert verdicts.count(Status.INFEASIBLE) >= least
    assert not {Status.SOLVED, Status.UNBOUNDED} & set(verdicts)


@pytest.mark.parametrize("solver", ["auto", "ipm"])
@pytest.mark.parametrize("name", ["infp1", "infp2", "infd1", "infd2"])
def test_sdplibs_problems_without_a_solution(name, solver):
    """SDPLIB's primal is the dual here."""
    expected = Status.UNBOUNDED if "infp" in name else Status.INFEASIBLE
    assert outcome(f"sdplib/{name}", solver)[0].status is expected
