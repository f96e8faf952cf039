"""A peer gets the problem in the form that suits it, and the best reading of its answer."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.formats.standard import Inequalities, standard_form
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import Bounds, ConicProblem, ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, Kronecker, Lyapunov
from bench_qsdp.model.triangle import Triangle
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.peers.peer import Answer
from bench_qsdp.solvers.peers.program import PrimalForm
from bench_qsdp.solvers.registry import PEERS, solver_type
from bench_qsdp.verification.verify import verify
from tests.support import attempt, build, solved


@pytest.mark.parametrize("peer", PEERS)
def test_a_doubled_block_is_hermitian_for_those_that_take_one(peer):
    H = np.random.default_rng(0).standard_normal((3, 3, 2)) @ [1, 1j]
    H += H.conj().T
    doubled = np.block([[H.real, -H.imag], [H.imag, H.real]])
    problem = ConicProblem(Cone.of(6), doubled, LinearMap.from_matrices([np.eye(6)]), [1])
    kinds = solver_type(peer)().restated(problem).problem.cone.kinds
    assert (kinds == {Kind.HERMITIAN}) == (peer in ("scs", "qics"))
    point = solved(problem, peer, measure=STRICT)
    assert point.objective == pytest.approx(np.linalg.eigvalsh(H)[0], rel=1e-5)


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("form", ["primal", "dual"])
def test_equal_bounds_are_one_equality(peer, form):
    """min X₁₁ + X₂₂ + X₃₃/2 with X₁₁ = 1, X₁₂ fixed at 2, X₃₃ ≥ 3 and tr X ≥ 1."""
    cone, lower, upper = Cone.of(3), np.full((3, 3), -np.inf), np.full((3, 3), np.inf)
    lower[0, 1] = lower[1, 0] = upper[0, 1] = upper[1, 0] = 2
    lower[2, 2] = 3
    parts = {"A_ineq": LinearMap.from_matrices([np.eye(3)]), "b_ineq": [1]}
    corner = LinearMap.selection(cone, np.array([0]))
    problem = ConicProblem(
        cone, np.diag([1, 1, 0.5]), corner, [1], bounds=Bounds(lower, upper), **parts
    )
    standard = standard_form(problem, Inequalities.of(problem))
    assert (standard.m, standard.cone) == (4, Cone.of(3, -2))
    assert solved(problem, peer, measure=STRICT, form=form).objective == pytest.approx(6.5, 1e-5)


@pytest.mark.parametrize(
    ("costs", "rows", "optimum"),
    [([1, -1], [[1, 1], [0, 0]], -2), ([0, 0], [[1, -1], [1, 1]], 2)],
)
def test_dsdp_does_not_take_two_numbers_for_a_free_variable(costs, rows, optimum):
    """min 2 tr X + ⟨costs, u⟩ with (tr X, 2X₁₂) + rows·u = (2, 0)."""
    A = np.hstack([[[1, 0, 0, 1], [0, 1, 1, 0]], rows]).astype(float)
    problem = ConicProblem(
        Cone.of(2, -2), np.r_[2.0, 0, 0, 2, costs], LinearMap(sp.csr_array(A)), [2, 0]
    )
    point = solved(problem, "dsdp", measure=STRICT, form="primal")
    assert point.objective == pytest.approx(optimum, abs=1e-4)


def _gap_problem():
    """min X₁₁ with X₂₂ = 0 and X₁₁ + 2X₂₃ = 1. The minimum is 1, and the dual's value is 0."""
    rows = [np.diag([0.0, 1, 0]), np.array([[1.0, 0, 0], [0, 0, 1], [0, 1, 0]])]
    return ConicProblem(Cone.of(3), np.diag([1.0, 0, 0]), LinearMap.from_matrices(rows), [0, 1])


def _answering(monkeypatch, *points):
    """SCS, with these points for its first answers."""
    scs, waiting = solver_type("scs"), list(points)
    own = scs.answer
    monkeypatch.setattr(
        scs, "answer", lambda *given: Answer("set", 1, waiting.pop(0)) if waiting else own(*given)
    )
    (level,) = attempt(_gap_problem(), "scs", measure=STRICT).levels
    return level


def test_a_point_on_the_forced_face_is_judged_there(monkeypatch):
    point = ConicSolution(np.diag([1.0, 0, 1]).ravel(), np.array([0.0, 1]))
    assert verify(_gap_problem(), point).strict > 0.1
    level = _answering(monkeypatch, point)
    assert (level.status, level.attempts, level.point.note) == (Status.SOLVED, 1, "set")
    assert "face" in level.point.checks and "face" not in level.settings


def test_a_point_far_from_the_face_does_not_pass_on_it(monkeypatch):
    X = np.array([[0, 0, 0], [0, 1e-2, 0.5], [0, 0.5, 25]])
    level = _answering(monkeypatch, ConicSolution(X.ravel(), np.zeros(2)))
    assert (level.status, level.attempts, level.settings["face"]) == (Status.SOLVED, 1, 1e-6)
    assert level.point.objective == pytest.approx(1, rel=1e-5)


@pytest.mark.slow
def test_sdpa_raises_its_start_until_it_solves_biggs():
    (level,) = attempt("mittelmann/biggs", "sdpa", measure=STRICT).levels
    assert (level.status, level.settings["lambdaStar"]) == (Status.SOLVED, 1e7)


def test_sdpa_starts_further_out_after_each_breakdown():
    (level,) = attempt("theta/cycle-5", "sdpa", settings={"maxIteration": 1}).levels
    assert (level.status, level.settings["lambdaStar"]) == (Status.STALLED, 1e10)


def test_qics_keeps_its_best_iterates_when_it_breaks_down():
    problem = build("sdplib/control1")
    answer = solver_type("qics")().answer(problem, Request(1e-30))
    found = [verify(problem, point) for point in answer.others]
    assert [each.objective for each in found] == pytest.approx([-17.78463] * 2, rel=1e-6)
    assert max(each.eta for each in found) < 1e-6


@pytest.mark.parametrize(
    "name",
    [
        *("qap-quadratic/random-3", "exbiq-quadratic/random-5", "sensors-random/6", "tomography/2"),
        *("line-spectrum/6", "covariance-sparse/5", "covariance-conditioned/5", "procrustes/6"),
        *("metric-learning/4-20", "kernel-clustering/random-8-2", "biq-ball/random-6-3"),
    ],
)
def test_three_peers_agree_on_each_quadratic_family(name):
    problem, forms = build(name), [("scs", "auto"), ("clarabel", "auto"), ("qics", "auto")]
    forms += [] if problem.quadratic_constraints else [("clarabel", "dual")]
    first, *others = (solved(problem, p, 1e-5, measure=STRICT, form=f).objective for p, f in forms)
    assert others == pytest.approx([first] * len(others), rel=1e-4, abs=1e-4)


def test_qics_finds_the_rays_of_quadratic_problems():
    cone = Cone.of(2)
    corner, Q = LinearMap.selection(cone, np.array([0])), Hadamard(np.eye(1, 4))
    unbounded = ConicProblem(cone, np.diag([1.0, -1]), corner, [1], Q=Q)
    infeasible = dataclasses.replace(unbounded, C=np.eye(2), b=[-1])
    found = [attempt(problem, "qics").levels[0].status for problem in (unbounded, infeasible)]
    assert found == [Status.UNBOUNDED, Status.INFEASIBLE]


def test_structured_operators_as_matrices_and_factors():
    cone, generator = Cone.of(7), np.random.default_rng(0)
    triangle, roots = Triangle(cone), generator.standard_normal((2, 7, 2))
    A, B = roots @ roots.mT
    x = generator.standard_normal(triangle.size)
    for Q, rank in ((Kronecker(A, B), 4), (Lyapunov(B), 14)):
        F, image = triangle.factor(Q), triangle.basis @ Q(triangle.flat(x))
        assert F.shape[0] == rank
        assert F.T @ (F @ x) == pytest.approx(image) == triangle.matrix(Q) @ x


def test_a_thin_operator_gets_variables_and_no_dense_matrix():
    problem = build("biq-quadratic/random-40")
    assert PrimalForm(problem, Triangle(problem.cone)).program.P.nnz == 100
    assert solver_type("scs")().memory_needed(build("biq-quadratic/random-250")) < 1e9


def test_clarabel_gets_a_sparse_quadratic_problem_as_a_dual_that_decomposes():
    linear = build("maxcut/random-300-250")
    problem = dataclasses.replace(linear, Q=Hadamard(linear.cone.identity()))
    point = solved(problem, "clarabel", 1e-5, measure=STRICT)
    assert solver_type("clarabel")().memory_needed(problem) < 1e8
    # The diagonal is fixed at 1, so Q adds n/2.
    assert point.objective == pytest.approx(solved(linear, "csdp").objective + 150, abs=1e-2)


def test_qics_is_refused_by_size_before_its_problem_is_formed(monkeypatch):
    monkeypatch.delattr(Triangle, "factor")
    (level,) = attempt("procrustes/1000", "qics").levels
    assert level.status is Status.MEMORY_LIMIT
