"""ADMM, ADMM+, SDPNAL, ASNCG and `auto` against closed forms, published optima and a peer."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import Bounds, Cone, ConicProblem, Hadamard, LinearMap, Status
from bench_qsdp.measuring.ladder import climb
from bench_qsdp.measuring.monitor import Rules
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.solvers.base import Iterate
from bench_qsdp.solvers.own.auto.forecast import Forecast
from bench_qsdp.solvers.registry import solver_type
from tests.support import attempt, build, solved
from tests.theta_numbers import THETA_NUMBERS

LINEAR = ["admm", "admm-plus", "sdpnal", "asncg", "auto"]


@pytest.mark.parametrize("solver", LINEAR)
@pytest.mark.parametrize(("graph", "theta"), [*THETA_NUMBERS, ("hamming-7-5-6", 128 / 3)])
def test_closed_forms(solver, graph, theta):
    assert solved(f"theta/{graph}", solver, 1e-7).objective == pytest.approx(-theta, rel=1e-5)


@pytest.mark.parametrize("solver", ["admm", "sdpnal", "asncg", "auto"])
def test_published_optimum(solver):
    assert solved("theta/theta2", solver).objective == pytest.approx(-32.87917, rel=1e-5)


@pytest.mark.parametrize("solver", LINEAR)
def test_several_blocks_with_dependent_and_empty_constraints(solver):
    """With a unit trace, the optimum is the smallest eigenvalue of C."""
    cone = Cone.of(5, -3, 3, 3, 1)
    C = cone.symmetrised(np.random.default_rng(0).standard_normal(cone.size))
    A = LinearMap(sp.csr_array(np.outer([1, 2, 0], cone.identity())))
    point = solved(ConicProblem(cone, C, A, [1, 2, 0]), solver, 1e-8)
    assert point.objective == pytest.approx(cone.eigenvalues(C).min(), abs=1e-6)


@pytest.mark.parametrize("solver", LINEAR)
def test_no_constraints_and_no_cost(solver):
    cone = Cone.of(3)
    free = ConicProblem(cone, np.eye(3), LinearMap.empty(cone), [])
    costless = ConicProblem(cone, np.zeros((3, 3)), LinearMap.diagonal(cone), np.ones(3))
    for problem in (free, costless):
        assert solved(problem, solver).objective == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        ("admm", "ncm-sparse/random40-0.9"),
        ("admm-plus", "biq/random-15"),
        ("admm-plus", "theta-plus/random-25-90"),
        ("auto", "ncm-sparse/random40-0.9"),
        ("auto", "ncm-hedge/random30-0.3"),
        ("auto", "biq/random-15"),
        ("auto", "lyapunov/20"),
    ],
)
def test_agreement_with_a_peer(solver, name):
    expected = solved(name, "scs", 1e-8).objective
    assert solved(name, solver, 1e-8).objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("solver", ["admm-plus", "auto"])
@pytest.mark.parametrize("quadratic", [False, True])
def test_bounds_that_bind_where_an_equality_acts(solver, quadratic):
    problem = dataclasses.replace(build("theta/random-12-20"), bounds=Bounds(-0.01, 0.12))
    if quadratic and solver == "auto":
        problem = dataclasses.replace(problem, Q=Hadamard(np.ones(144)))
    expected = solved(problem, "scs", 1e-8).objective
    assert solved(problem, solver, 1e-7).objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("theta/random-150-4000", "splitting"),
        ("maxcut/random-200-800", "oblique"),
        ("sdplib/control1", "compact"),
        ("sdplib/ss30", "ipm"),
        ("ncm/random40-0.3", "ssncg"),
        ("robust-ncm/100-i-0.8", "impadmm"),
    ],
)
def test_auto_records_the_method_that_the_structure_calls_for(name, method):
    assert solved(name, "auto").note == method


@pytest.mark.parametrize("solver", ["ipm", "auto"])
def test_a_loose_level_does_not_spoil_the_objective_at_a_tight_one(solver):
    outcome = climb(build("sdplib/control1"), solver_type(solver)(), Rules([1e-2, 1e-4]))
    assert outcome.levels[1].point.objective == pytest.approx(-17.78463, rel=1e-3)


def test_the_splitting_balances_its_errors_on_unscaled_points():
    """With σ at a fixed share of ‖X‖/‖S‖, it takes over 5,000 steps."""
    assert solved("kmeans/wine-5", "splitting", measure=STRICT).iterations < 2500


def test_auto_passes_on_a_certificate():
    cone = Cone.of(3)
    problem = ConicProblem(cone, np.eye(3), LinearMap.diagonal(cone), [1, 1, -1])
    assert attempt(problem, "auto").levels[0].status is Status.INFEASIBLE


@pytest.mark.parametrize(("rate", "gives_up"), [(0.99, False), (0.9999, True)])
def test_a_run_is_given_up_only_if_it_would_outlast_the_alternative(rate, gives_up):
    assert (step_given_up(lambda step: rate**step, 1300) is not None) == gives_up


def test_a_run_that_always_looks_hopeful_wastes_a_bounded_share_of_the_alternative():
    assert step_given_up(lambda step: step**-1.6, 5000) <= 0.41 * 5000


def step_given_up(residual, steps):
    """Against an alternative that costs 5,000 steps, at a tolerance of 1e-6."""
    forecast = Forecast(lambda at: at.iteration, lambda: 5000, 300)
    verdicts = (k for k in range(1, steps) if forecast(Iterate(k, None, None), residual(k) / 1e-6))
    return next(verdicts, None)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["admm", "sdpnal", "asncg"])
@pytest.mark.parametrize(
    ("graph", "theta"),
    [("theta4", 50.32122), ("theta6", 63.47709), ("1et.128", 29.23089), ("keller4", 14.01224)],
)
def test_the_thesis_instances(solver, graph, theta):
    assert solved(f"theta/{graph}", solver).objective == pytest.approx(-theta, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "name", "optimum"),
    [("sdpnal", "theta/1dc.128", -16.84188), ("admm-plus", "biq/be100.1", -20021.32)],
)
def test_degenerate_instances(solver, name, optimum):
    assert solved(name, solver).objective == pytest.approx(optimum, rel=1e-4)
