"""The peers under our verifier, which certifies optimality whatever the reformulation."""

import os
import re
import tempfile

import numpy as np
import psutil
import pytest

from bench_qsdp.errors import InputError
from bench_qsdp.instances.registry import Registry
from bench_qsdp.measuring.ladder import climb
from bench_qsdp.measuring.monitor import Rules
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.registry import PEERS, solver_type
from tests.conic_cases import LINEAR, QUADRATIC
from tests.support import attempt, build, solved

LIBRARIES = ("scs", "clarabel")


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("name", ["sdplib/theta1", "sdplib/control1", "theta/paley-13"])
def test_published_optima(peer, name):
    optimum = Registry().get(name).optimum.value
    assert solved(name, peer, measure=STRICT).objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("case", LINEAR)
def test_linear_problems_in_both_forms(peer, case):
    problem = LINEAR[case]
    has_dual = problem.m > 0
    for form in ("primal", "dual") if has_dual else ("primal",):
        point = solved(problem, peer, form=form)
        assert point.objective == pytest.approx(point.dual_objective, abs=1e-4)


@pytest.mark.parametrize("case", QUADRATIC)
def test_qics_takes_quadratic_terms_as_cones(case):
    """It finds the multiplier of a quadratic constraint only to the root of its gap."""
    problem = QUADRATIC[case]
    (level,) = attempt(problem, "qics").levels
    failing = {name for name, value in level.point.components.items() if value > 1e-6}
    assert failing <= ({"stationarity"} if problem.quadratic_constraints else set())
    assert level.point.objective == pytest.approx(solved(problem, "scs").objective, abs=1e-4)


@pytest.mark.parametrize("peer", LIBRARIES)
@pytest.mark.parametrize("case", QUADRATIC)
def test_quadratic_problems(peer, case):
    point = solved(QUADRATIC[case], peer, 1e-6 if peer == "scs" else 1e-4)
    assert point.objective == pytest.approx(point.dual_objective, abs=1e-3)


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("form", ["primal", "dual"])
def test_certificates(peer, form):
    cone = Cone.of(3)
    corner = LinearMap.selection(cone, np.array([0]))
    infeasible = ConicProblem(cone, cone.identity(), corner, [-1])
    unbounded = ConicProblem(cone, np.diag([1, -1, -1]), corner, [1])
    for problem, status in ((infeasible, Status.INFEASIBLE), (unbounded, Status.UNBOUNDED)):
        (level,) = attempt(problem, peer, form=form).levels
        # SDPA gives up early, with its last iterate for a ray; that need not pass.
        assert level.status is status or (peer == "sdpa" and level.status is Status.STALLED)


@pytest.mark.parametrize("peer", sorted(PEERS.keys() - {"sdpa"}))
def test_a_ray_covers_inequalities_and_bounds(peer):
    """X₁₂ ≥ 2 cannot hold with a unit diagonal."""
    cone = Cone.of(2)
    entry = LinearMap.selection(cone, np.array([1]))
    for parts in ({"A_ineq": entry, "b_ineq": [2]}, {"bounds": Bounds(2 - 2 * np.eye(2))}):
        problem = ConicProblem(cone, np.eye(2), LinearMap.diagonal(cone), [1, 1], **parts)
        assert attempt(problem, peer).levels[0].status is Status.INFEASIBLE


def test_a_form_that_does_not_exist_is_declined():
    cone = Cone.of(1)
    fixed = ConicProblem(cone, np.ones(1), LinearMap.diagonal(cone), [1])
    for peer, problem in (("scs", QUADRATIC["ball"]), ("csdp", fixed)):
        assert "dual form needs" in solver_type(peer)(form="dual").unsupported(problem)


def test_a_dense_graph_goes_to_csdp_as_its_dual():
    for edges, form in ((20, "primal"), (170, "dual")):
        (level,) = attempt(f"theta-plus/random-20-{edges}", "csdp").levels
        assert level.status is Status.SOLVED
        (level,) = attempt(f"theta/random-20-{edges}", "csdp").levels
        assert (level.status, level.settings["form"]) == (Status.SOLVED, form)


@pytest.mark.parametrize("peer", PEERS)
def test_version_settings_and_refusal_by_size(peer):
    (level,) = attempt("theta/cycle-5", peer, 1e-3).levels
    assert {1e-3 / 10**retry for retry in range(-1, 4)} & set(level.settings.values())
    assert solver_type(peer)().version()[0].isdigit()
    (level,) = attempt("theta/cycle-50000", peer).levels
    assert (level.status, "GB" in level.reason) == (Status.MEMORY_LIMIT, True)
    with pytest.raises(InputError, match="setting"):
        attempt("theta/cycle-5", peer, settings={"maxiters": 3})


def test_settings_reach_the_peer():
    names = ("max_iters", "max_iter", "maxiter", "maxIteration", "maxit", "max_iter")
    for peer, name in zip(PEERS, names, strict=True):
        (level,) = attempt("theta/paley-13", peer, settings={name: 2}).levels
        assert level.status is Status.STALLED
        assert level.point.iterations <= 2


def test_clarabel_takes_a_large_block_that_decomposes():
    clarabel = solver_type("clarabel")()
    sparse, dense = build("maxcut/random-1000-900"), build("theta/random-1000-900")
    assert clarabel.memory_needed(sparse) < 1e9 < 1e12 < clarabel.memory_needed(dense)
    assert clarabel.without_risks(sparse) is None  # the whole block would not fit


def test_clarabel_is_also_tried_without_chordal_decomposition():
    problem = build("sdplib/control1")
    whole = solver_type("clarabel")().without_risks(problem)
    assert whole.settings(Request())["chordal_decomposition_enable"] is False
    insisting = solver_type("clarabel")(settings={"chordal_decomposition_enable": True})
    assert insisting.without_risks(problem) is None


@pytest.mark.slow
def test_clarabel_verifies_on_control4():
    point = solved("sdplib/control4", "clarabel", measure=STRICT)
    assert point.objective == pytest.approx(-19.79423, rel=1e-5)


@pytest.mark.parametrize("peer", sorted(PEERS.keys() - {"scs"}))
def test_only_the_gap_is_loosened_for_a_measure_without_one(peer):
    solver = solver_type(peer)()
    usual, lenient = solver.settings(Request()), solver.without_gap().settings(Request())
    changed = {name for name in usual if lenient[name] > usual[name]}
    assert changed and all(re.search("gap|objtol|epsilonStar", name) for name in changed)


def _many_constraints(count, order):
    """Each fixes the sum of two entries, so there is no dual form."""
    cone = Cone.of(*[order] * -(-4 * count // (order * (order - 1))))
    positions = np.arange(cone.size)
    entries = positions[positions < cone.mirror(positions)][: 2 * count]
    A = LinearMap.from_entries(cone, count, np.arange(2 * count) // 2, entries, 1.0)
    return ConicProblem(cone, cone.identity(), A, np.zeros(count))


def test_sizes_that_a_program_refuses_are_found_before_the_run():
    csdp, sdpa = solver_type("csdp")(form="primal"), solver_type("sdpa")(form="primal")
    assert csdp.unsupported(_many_constraints(23_169, 10)) is None
    assert "23,169" in csdp.unsupported(_many_constraints(23_170, 10))
    assert "32-bit" in sdpa.unsupported(_many_constraints(50_000, 500))
    small_blocks = _many_constraints(50_000, 10)  # their Schur matrix is sparse
    assert sdpa.unsupported(small_blocks) is None
    assert sdpa.memory_needed(small_blocks) < 1e8


def test_csdp_declines_fap09_as_stated_and_names_the_form_that_fits():
    problem = build("dimacs7/fap09")
    (level,) = attempt(problem, "csdp").levels
    assert level.status == "unsupported" and "form = 'dual'" in level.reason
    assert solver_type("csdp")(form="dual").unsupported(problem) is None


def test_the_scs_that_crashes_is_refused(monkeypatch):
    monkeypatch.setattr(solver_type("scs").library, "__version__", "3.3.0")
    assert "pip install --upgrade scs" in solver_type("scs")().unavailable()


@pytest.mark.parametrize("peer", ["scs", "csdp", "sdpa", "dsdp"])
def test_the_time_limit_leaves_no_process_and_no_file(peer, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    solver, before = solver_type(peer)(), set(psutil.Process().children())
    if reason := solver.unavailable():
        pytest.skip(reason)
    (level,) = climb(build("theta/1dc.128"), solver, Rules([1e-8], time_limit=0.05)).levels
    assert level.status is Status.TIME_LIMIT
    assert set(psutil.Process().children()) <= before
    assert not list(tmp_path.iterdir())


def test_a_missing_peer_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setenv("PATH", "")
    for peer in (*LIBRARIES, "qics"):
        monkeypatch.setattr(solver_type(peer), "library", None)
    commands = ("pip install scs", "pip install clarabel", "install coinor-csdp", "install sdpa")
    commands += ("install dsdp", "pip install qics")
    for peer, command in zip(PEERS, commands, strict=True):
        assert command in solver_type(peer)().unavailable()


def test_a_broken_program_is_a_crash_with_its_own_words(tmp_path, monkeypatch):
    program = tmp_path / "csdp"
    program.write_text('#!/bin/sh\necho "no BLAS for $OMP_NUM_THREADS threads"\nexit 1\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    request = Request(threads=3)
    with pytest.raises(RuntimeError, match="no BLAS for 3 threads"):
        next(solver_type("csdp")().iterate(LINEAR["blocks"], request))
