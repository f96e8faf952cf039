"""Renegar's schemes and their measure, against closed forms, CVXPY and the conic thesis."""

import dataclasses
import itertools

import numpy as np
import pytest

from bench_qsdp import Cone, ConicProblem, LinearMap, Status
from bench_qsdp.errors import ConvergenceError, InputError
from bench_qsdp.measuring.reference import renegar_measure
from bench_qsdp.model.assessment import RenegarMeasure
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.registry import solver_type
from bench_qsdp.verification.verify import verify
from tests.conic_cases import LINEAR
from tests.qcqsdp_cases import cvxpy_optimum, random_problem
from tests.support import attempt, build, solved
from tests.theta_numbers import THETA_NUMBERS

SCHEMES = [("rns", 1e-2), ("rs", 1e-4)]


@pytest.mark.parametrize(("solver", "tolerance"), SCHEMES)
@pytest.mark.parametrize(("graph", "theta"), THETA_NUMBERS)
def test_closed_forms(solver, tolerance, graph, theta):
    measure = RenegarMeasure(optimum=-theta, interior_objective=-1)
    point = solved(f"theta/{graph}", solver, tolerance, measure=measure)
    assert max(point.components["primal"], point.components["cone"]) < 1e-12


@pytest.mark.parametrize(("solver", "tolerance"), SCHEMES)
def test_blocks_about_a_point_that_is_not_diagonal(solver, tolerance):
    problem = random_problem((5, -3, 2), bounds=False, count=0)
    measure = renegar_measure(problem)
    assert measure.optimum == pytest.approx(cvxpy_optimum(problem), abs=1e-4)
    solved(problem, solver, tolerance, measure=measure)


@pytest.mark.parametrize(("solver", "tolerance"), [("rns", 1e-2), ("rs", 1e-3)])
def test_the_dual_estimate_passes_the_kkt_test(solver, tolerance):
    problem = LINEAR["redundant"]
    found = solved(problem, solver, tolerance, iteration_limit=5000).objective
    assert found == pytest.approx(cvxpy_optimum(problem), rel=10 * tolerance)


def test_a_known_interior_point():
    """min X₂₂ with X₁₁ = 1 and X₁₂ = 100, whose feasible set is too far away to be found."""
    A = LinearMap.from_matrices([np.diag([1.0, 0]), 1 - np.eye(2)])
    problem = ConicProblem(Cone.of(2), np.diag([0, 1.0]), A, [1, 200])
    assert attempt(problem, "rs").levels[0].status is Status.UNSUPPORTED
    assert "interior" in attempt(problem, "rs", interior=np.eye(2)).levels[0].reason
    point = solved(problem, "rs", interior=[[1, 100], [100, 2e4]])
    assert point.objective == pytest.approx(1e4)


@pytest.mark.parametrize("solver", ["rns", "rs"])
def test_no_cost_and_no_minimum(solver):
    assert solved(dataclasses.replace(LINEAR["blocks"], C=np.zeros(28)), solver).objective == 2.5
    falling = dataclasses.replace(LINEAR["unconstrained"], C=-np.eye(4))
    assert attempt(falling, solver).levels[0].status is Status.UNBOUNDED


def test_the_measure_of_a_pentagon():
    measure = renegar_measure(build("theta/cycle-5"))
    assert (measure.optimum, measure.interior_objective) == pytest.approx((-np.sqrt(5), -1))


def test_the_measure_says_why_it_cannot_be_had():
    with pytest.raises(InputError, match="equality constraints only"):
        renegar_measure(LINEAR["bounds"])
    with pytest.raises(InputError, match="strictly feasible"):
        renegar_measure(LINEAR["blocks"], interior=np.zeros(28))
    with pytest.raises(ConvergenceError, match="time_limit"):
        renegar_measure(LINEAR["blocks"], time_limit=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "solver", "printed"),
    [
        ("brock200-1", "rns", -26.68194),
        ("brock200-1", "rs", -27.30495),
        ("brock200-4", "rns", -20.95956),
        ("brock200-4", "rs", -21.24345),
    ],
)
def test_table_3_1_is_bettered(graph, solver, printed):
    problem = build(f"theta/{graph}")
    iterates = solver_type(solver)().iterate(problem, Request(measure="renegar"))
    better = next(i for i in itertools.islice(iterates, 50_000) if i.objective < printed)
    found = verify(problem, better.solution())
    assert found.objective < printed
    assert max(found.components["primal"], found.components["cone"]) < 1e-12


@pytest.mark.parametrize(("tolerance", "asked"), [(1e-2, 1e-3), (1e-5, 1e-6), (1e-9, 1e-6)])
def test_the_reference_is_ten_times_as_accurate_as_the_errors_that_it_judges(tolerance, asked):
    problem = build("theta/hamming-7-5-6")
    found = renegar_measure(problem, tolerance=tolerance).optimum
    assert found == pytest.approx(-128 / 3, rel=asked)
    with pytest.raises(ConvergenceError, match=f"did not reach {asked:g}"):
        renegar_measure(problem, time_limit=1e-9, tolerance=tolerance)
