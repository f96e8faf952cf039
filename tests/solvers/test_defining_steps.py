"""Each paper's method takes the step that defines it, and not some other route to the optimum."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from bench_qsdp import Cone, ConicProblem, ConicSolution, Hadamard, LinearMap
from bench_qsdp.linalg.projections import partial, psd
from bench_qsdp.model.assessment import fixed_measure
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.papers.admm.iteration import DualAdmm
from bench_qsdp.solvers.papers.impadmm.iteration import SgsAdmm
from bench_qsdp.solvers.registry import solver_type
from bench_qsdp.transforms.scaling.unit_data import Scaling
from tests.support import attempt, build, solved

RP_RD = fixed_measure("rp-rd")


def first(count, solver, problem, start=None, **options):
    iterates = solver_type(solver)(**options).iterate(problem, Request(start=start))
    return [iterate.solution() for iterate in itertools.islice(iterates, count)]


def textbook_sweeps(problem, order, count, sigma=0.7, tau=1.618):
    """ADMM on the dual with dense algebra, minimising over the variables in this order."""
    A, c, b = problem.A.matrix.toarray(), problem.c, problem.b
    X, S, Z, y = *np.zeros((3, len(c))), np.zeros(len(b))
    for _ in range(count):
        for variable in order:
            if variable == "y":
                y = np.linalg.solve(A @ A.T, (b - A @ X) / sigma + A @ (c - S - Z))
            elif variable == "S":
                S = problem.cone.project(c - A.T @ y - Z - X / sigma)
            else:
                Z = np.maximum(c - A.T @ y - S - X / sigma, 0)
        X = X + tau * sigma * (A.T @ y + S + Z - c)
    return np.concatenate([y, S])


@pytest.mark.parametrize(("name", "order"), [("theta/random-8-9", "yS"), ("biq/random-7", "ZySy")])
def test_admm_sweeps(name, order):
    scaling = Scaling(build(name))
    admm = DualAdmm(scaling, penalty=0.7)
    for _ in range(6):
        admm.step()
    found = np.concatenate([admm.point().y, admm.point().S])
    assert found == pytest.approx(textbook_sweeps(scaling.problem, order, 6), abs=1e-5)


def test_impadmm_sweeps_its_second_block_symmetrically():
    problem = Scaling(build("biq/random-7")).problem
    zero = np.zeros(problem.cone.size)
    start = ConicSolution(zero, np.zeros(problem.m), zero, Z=zero)
    admm = SgsAdmm(problem, start, step_length=1.618, penalty=0.7, indefinite=True)
    for _ in range(6):
        admm.step()
    found = np.concatenate([admm.point().y, admm.point().S])
    assert found == pytest.approx(textbook_sweeps(problem, "ZySy", 6), abs=1e-9)


@pytest.mark.parametrize(("solver", "whole"), [("sdpnal", True), ("asncg", False)])
def test_which_eigenpairs_a_newton_step_computes(solver, whole, monkeypatch):
    problem, counts = build("r1ta/nonsym-4-4"), []

    def counted(function):
        def call(*arguments):
            values, vectors = function(*arguments)
            counts.append(len(values))
            return values, vectors

        return call

    monkeypatch.setattr(psd, "eigh", counted(psd.eigh))
    monkeypatch.setattr(partial, "eigh_range", counted(partial.eigh_range))
    for iterate in solver_type(solver)().iterate(problem, Request()):
        if iterate.iteration == 0:
            counts.clear()
        elif iterate.counters["newton"] == 3:
            break
    assert len(counts) > 3
    assert all(count == problem.n if whole else count < problem.n / 3 for count in counts)


def test_asncg_takes_about_as_many_newton_steps_as_sdpnal():
    exact, approximate = (
        solved("r1ta/nonsym-6-4", solver, iteration_limit=12).counters["newton"]
        for solver in ("sdpnal", "asncg")
    )
    assert approximate <= 1.3 * exact <= 1.3 * 12


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fitted_jacobian_is_exact_along_one_unknown_eigenvector(sign):
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((9, 9)))[0]
    matrix = sign * (vectors * [-40, -30, -20, -9, -3, -2, -1, -0.5, 2]) @ vectors.T
    direction = np.outer(vectors[:, 8], vectors[:, 4]) + np.outer(vectors[:, 4], vectors[:, 8])
    projection = partial.PartialPsdProjection(matrix, 1 if sign > 0 else 8, margin=2)
    projection.fit(direction)
    assert projection.jacobian(direction) == pytest.approx((2 if sign > 0 else 3) / 5 * direction)


@pytest.mark.parametrize("period", [None, 4])
def test_iapg_is_fista_where_its_subproblem_is_a_projection(period):
    cone, rng = Cone.of(5), np.random.default_rng(0)
    weights, c = cone.symmetrised(rng.random(25) ** 3), cone.symmetrised(rng.standard_normal(25))
    problem = ConicProblem(cone, c, LinearMap.empty(cone), [], Q=Hadamard(weights))
    x = y = cone.identity()
    options, t = {"majorant": "identity", "restart_period": period}, 1
    for k, found in enumerate(first(10, "iapg", problem, ConicSolution(x), **options), 1):
        previous, x = x, cone.project(y - (weights * y + c) / weights.max())
        assert pytest.approx(x, abs=1e-9) == found.X
        t = 1 if period and k % period == 0 else t
        old, t = t, (1 + math.sqrt(1 + 4 * t * t)) / 2
        y = x + (old - 1) / t * (x - previous)


def test_iapg_starts_from_the_unweighted_problem_even_where_a_weight_is_zero():
    problem = build("ncm-sparse/random30-0.3")
    start = ConicSolution(attempt("ncm/random30-0.3", "ssncg", 1e-9).solution.X)
    cold = attempt(problem, "iapg", iteration_limit=1).solution
    assert pytest.approx(first(1, "iapg", problem, start)[0].X, abs=1e-2) == cold.X


def test_apg_is_fista_on_the_dual():
    problem = build("ncm/random12-0.5")
    A, found = problem.A, first(8, "apg", problem)
    p = q = found[0].y
    t = 1
    for point in found:
        assert point.y == pytest.approx(q, abs=1e-9)
        previous, p = p, q + problem.b - A(problem.cone.project(A.adjoint(q) - problem.c))
        old, t = t, (1 + math.sqrt(1 + 4 * t * t)) / 2
        q = p + (old - 1) / t * (p - previous)


@pytest.mark.parametrize("options", [{}, {"precondition": True, "restart": True}])
def test_apg_agrees_with_a_peer(options):
    problem = build("ncm/random15-0.5")
    d = np.linspace(1, 3, 15)
    weights = np.outer(d, d).ravel()
    problem = dataclasses.replace(problem, C=weights * problem.c, Q=Hadamard(weights))
    expected = solved(problem, "clarabel", 1e-7).objective
    assert solved(problem, "apg", 1e-7, **options).objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("equilibrate", [True, False])
def test_al_takes_few_newton_steps_and_multiplier_updates(equilibrate):
    point = solved("ncm-hedge/random20-0.3", "al", equilibrate=equilibrate, iteration_limit=40)
    assert point.counters["newton"] <= 150


@pytest.mark.parametrize("name", ["ncm-sparse/random40-0.1", "ncm-hedge/random30-0.1"])
def test_qi_and_suns_rules_take_about_the_printed_dozen_updates(name):
    point = solved(name, "al", measure=RP_RD, rules="original")
    assert point.objective == pytest.approx(solved(name, "ipm", 1e-8).objective, rel=1e-4, abs=1e-5)
    assert 8 <= point.iterations <= 16


def test_qi_and_suns_rules_need_a_weighted_distance():
    (level,) = attempt("theta/cycle-5", "al", rules="original").levels
    assert level.status == "unsupported" and "H∘(X − U)" in level.reason


def test_al_is_equilibrated_only_if_asked():
    steps = [
        solved("ncm-hedge/random30-0.1", "al", equilibrate=choice).counters["cg"]
        for choice in (True, False)
    ]
    assert 1.5 * steps[0] < steps[1]


@pytest.mark.parametrize("name", ["completion/40-2-0.1", "fixed-column/30-2-0.5"])
def test_ppa_needs_few_newton_steps(name):
    point = solved(name, "ppa", 1e-8, measure=RP_RD, admm_iterations=1, iteration_limit=25)
    assert point.counters["inner"] <= 45


@pytest.mark.parametrize(("solver", "most"), [("sdplr", 2500), ("spb", 8000)])
def test_the_low_rank_methods_need_few_inner_steps(solver, most):
    assert (
        solved("theta/random-40-200", solver, 1e-5, iteration_limit=200).counters["inner"] <= most
    )


def test_smoothing_and_momentum_put_rs_far_ahead_of_rns():
    problem = build("theta/random-20-60")
    optimum = solved(problem, "admm", 1e-8).objective
    errors = [problem.c @ first(400, name, problem)[-1].X - optimum for name in ("rs", "rns")]
    assert 0 < 10 * errors[0] < errors[1] < 0.05 * abs(optimum)


def test_the_corrector_keeps_ipm_to_about_a_dozen_steps():
    assert solved("theta/random-40-200", "ipm", 1e-8).iterations <= 13
