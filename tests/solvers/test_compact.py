"""The solver `compact`, against closed forms, published optima, the verifier and `ipm`."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.model.assessment import DIMACS, STRICT
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.interior.compact import Compact, compact_pays, may_lack_interior
from bench_qsdp.transforms.faces.sieve import Sieve
from bench_qsdp.verification.verify import verify
from tests.support import attempt, build, solved
from tests.verification.hard_cases import on_one_block, rows, unit


def optimum(problem, solver="compact", tolerance=1e-7):
    return solved(problem, solver, tolerance, measure=STRICT).objective


def random_rows(cone, count, density, rng):
    dense = rng.standard_normal((count, cone.size)) * (rng.random((count, cone.size)) < density)
    return LinearMap(sp.csr_array(np.array([cone.symmetrised(row) for row in dense])))


def feasible(cone, m, seed, density=0.5, inequalities=0):
    """The identity is strictly feasible for it, and for its dual."""
    rng, inside = np.random.default_rng(seed), cone.identity()
    A = random_rows(cone, m, density, rng)
    c, parts = inside + A.adjoint(rng.standard_normal(m)), {}
    if inequalities:
        G = random_rows(cone, inequalities, density, rng)
        c, parts = c + G.adjoint(np.ones(inequalities)), {"A_ineq": G, "b_ineq": G(inside) - 1}
    return ConicProblem(cone, c, A, A(inside), **parts)


@pytest.mark.parametrize("order", [1, 2, 12, 13, 50])
def test_the_least_eigenvalue(order):
    C = np.random.default_rng(order).standard_normal((order, order))
    problem = on_one_block(C + C.T, [np.eye(order)], [1], constant=2.0)
    assert optimum(problem) == pytest.approx(np.linalg.eigvalsh(C + C.T)[0] + 2, abs=1e-5)


def test_the_distance_from_a_plane():
    """min t with t ≥ ‖u‖ and 3u₁ + 4u₂ = 10."""
    problem = ConicProblem(Cone.of(second_order=[3]), np.eye(3)[0], rows([0, 3, 4]), [10])
    assert optimum(problem) == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("truss1", -8.999996),
        ("truss7", -900.001),
        ("control1", 17.78463),
        ("theta1", 23.0),
        ("qap5", -436.0),
        ("gpp100", -44.9435),
        ("hinf4", 274.764),
        ("hinf9", 236.25),
    ],
)
def test_sdplibs_optima(name, value):
    assert -optimum(f"sdplib/{name}", tolerance=1e-6) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("cone", "m", "density", "inequalities"),
    [
        (Cone.of(-30), 12, 0.5, 0),
        (Cone.of(3, 1, -4, 15), 25, 0.5, 0),
        (Cone.of(20), 40, 0.01, 0),
        (Cone.of(6, -2, free=5), 14, 0.5, 0),
        (Cone.of(4, second_order=[1, 2, 5]), 9, 0.5, 0),
        (Cone.of(5, second_order=[4], free=3), 6, 0.5, 7),
    ],
)
def test_it_agrees_with_ipm(cone, m, density, inequalities, seed):
    problem = feasible(cone, m, seed, density, inequalities)
    assert optimum(problem) == pytest.approx(optimum(problem, "ipm"), rel=1e-5, abs=1e-5)


def test_repeated_and_empty_rows_do_no_harm():
    problem = feasible(Cone.of(5, -3), 8, 0)
    mix = sp.csr_array(np.vstack([np.eye(8), np.ones(8), np.zeros(8), np.eye(8)[0]]))
    longer = dataclasses.replace(problem, A=LinearMap(mix @ problem.A.matrix), b=mix @ problem.b)
    assert optimum(longer) == pytest.approx(optimum(problem), rel=1e-6)


@pytest.mark.parametrize(("primal", "dual"), [(1, 1), (1e-7, 1), (1, 1e-9), (1e5, 1e4)])
@pytest.mark.parametrize("tolerance", [1.0, 1e-2, 1e-5])
def test_its_estimate_is_what_the_verifier_finds(primal, dual, tolerance):
    problem = feasible(Cone.of(6, -3, free=1), 10, 1)
    problem = dataclasses.replace(problem, b=primal * problem.b, C=dual * problem.c)
    iterate = next(Compact().iterate(problem, Request(tolerance, "strict")))
    found = verify(problem, iterate.solution())
    assert iterate.estimate == pytest.approx(found.strict, rel=1e-4)
    assert iterate.estimate <= tolerance
    assert iterate.objective == pytest.approx(found.objective)


def test_it_meets_the_dimacs_measure():
    assert solved("sdplib/control1", "compact", measure=DIMACS).residual <= 1e-6


@pytest.mark.parametrize("name", ["infp1", "infd1"])
def test_it_leaves_a_problem_without_a_solution_early_and_claims_nothing(name):
    (level,) = attempt(f"sdplib/{name}", "compact").levels
    assert level.status is Status.STALLED
    assert level.stopped_iterations < 20


def test_where_it_pays():
    small = feasible(Cone.of(5), 4, 0)
    assert compact_pays(small)
    assert compact_pays(dataclasses.replace(small, bounds=Bounds(0)))
    assert not compact_pays(dataclasses.replace(feasible(Cone.of(20), 4, 0), bounds=Bounds(0)))
    assert compact_pays(build("maxcut/random-50-200"))
    assert not compact_pays(build("maxcut/random-100-500"))
    assert not compact_pays(build("theta/random-100-1000"))


def test_auto_goes_on_where_it_stalls():
    point = solved("sdplib/hinf10", "auto", measure=STRICT)
    assert point.note.startswith("compact > ")
    assert point.objective == pytest.approx(-109, rel=5e-3)


def test_the_screen_lets_no_face_of_the_sieve_through():
    rng, cone = np.random.default_rng(0), Cone.of(3, -2, second_order=[3], free=1)
    faces = cleared = 0
    for _ in range(150):
        flat = rng.integers(-1, 3, cone.size) * (rng.random(cone.size) < 0.2)
        row, side = rows(rng.choice([-1, 1]) * cone.symmetrised(flat * 1.0)), [rng.integers(-1, 2)]
        problem = ConicProblem(cone, cone.identity(), row, side)
        if rng.random() < 0.5:
            problem = ConicProblem(
                cone, problem.c, LinearMap.empty(cone), [], A_ineq=row, b_ineq=side
            )
        sieve, suspect = Sieve(problem), may_lack_interior(problem)
        found = bool(len(sieve.chain) or sieve.proof)
        assert suspect or not found
        faces, cleared = faces + found, cleared + (not suspect)
    assert min(faces, cleared) > 15


def test_the_screen_sees_a_singular_row():
    assert may_lack_interior(on_one_block(np.eye(3), [np.ones((3, 3))], [0]))
    assert not may_lack_interior(on_one_block(np.eye(3), [unit(3, 0, 0) + unit(3, 0, 1)], [0]))
