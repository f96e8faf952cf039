"""The second-order phase against a peer, closed forms, finite differences and SDPNAL+'s values."""

import dataclasses

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from bench_qsdp import (
    Bounds,
    Cone,
    ConicProblem,
    Hadamard,
    Kronecker,
    LinearMap,
    Status,
    load_problem,
)
from bench_qsdp.errors import MissingDataError
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.solvers.base import Iterate
from bench_qsdp.solvers.own.auto.forecast import SecondPhase
from bench_qsdp.solvers.own.newton_alm.preconditioner import Preconditioner
from bench_qsdp.solvers.own.newton_alm.subproblem import Subproblem
from bench_qsdp.solvers.own.newton_alm.terms import Terms
from bench_qsdp.solvers.own.splitting.metric import Metric
from bench_qsdp.transforms.faces.exposed import exposed_face
from tests.conic_cases import LINEAR, QUADRATIC
from tests.support import attempt, build, solved

CASES = {
    name: case for name, case in (LINEAR | QUADRATIC).items() if not case.quadratic_constraints
}
MEMBERS = ["sensors-random/15", "exbiq-quadratic/random-10", "qap/random-4", "kmeans/random-15-3"]


@pytest.mark.parametrize("name", [*CASES, *MEMBERS, "tomography/2", "line-spectrum/16"])
def test_the_second_phase_alone_agrees_with_a_peer(name):
    problem = CASES.get(name) or build(name)
    # Without a dual solution, rounding limits the lift off the assignment face to about 2e-7.
    tolerance = 1e-6 if name.startswith("qap/") else 1e-7
    point = solved(problem, "newton-alm", tolerance, measure=STRICT, admm_iterations=0)
    assert point.counters["admm"] == 0
    expected = solved(problem, "scs", 1e-8).objective
    assert point.objective == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_a_kronecker_operator_of_full_rank_with_bounds():
    """X is made optimal by the choice of C. The splitting declines this, so `impadmm` starts."""
    generator, n = np.random.default_rng(0), 40
    cone, factors = Cone.of(n), generator.standard_normal((2, n, n))
    Q, root = Kronecker(*(factors @ factors.mT / n)), np.maximum(generator.normal(size=(n, 3)), 0)
    X, A = (root @ root.T).ravel(), LinearMap.diagonal(cone)
    C = (np.eye(n) - root @ np.linalg.pinv(root)).ravel() + (X == 0) - Q(X)
    problem = ConicProblem(cone, cone.symmetrised(C), A, A(X), Q=Q, bounds=Bounds(lower=0.0))
    point = solved(problem, "newton-alm", 1e-8, measure=STRICT, admm_iterations=20)
    assert point.counters["admm"] == 20
    assert point.objective == pytest.approx(-X @ Q(X) / 2, rel=1e-7)


def test_free_variables_and_a_second_order_cone():
    """The nearest point to (0, 3, 4) in the cone, and to −2 on the line."""
    cone, target = Cone.of(second_order=[3], free=1), np.array([0.0, 3, 4, -2])
    problem = ConicProblem(cone, -target, LinearMap.empty(cone), [], Q=Hadamard(np.ones(4)))
    found = attempt(problem, "newton-alm", 1e-9, admm_iterations=0).solution.X
    assert found == pytest.approx([2.5, 1.5, 2, -2])


def test_it_stalls_on_an_infeasible_problem():
    problem = dataclasses.replace(LINEAR["nonnegative"], b=-LINEAR["nonnegative"].b)
    assert attempt(problem, "newton-alm", admm_iterations=5).levels[0].status is Status.STALLED


def _subproblem(name):
    terms = Terms(Metric.first(build(name)).problem)
    generator, cone = np.random.default_rng(0), terms.problem.cone
    X = cone.symmetrised(generator.standard_normal(cone.size))
    u, v = generator.standard_normal((2, len(terms.weights)))
    return Subproblem(terms, None, Preconditioner(terms), 1.0, X, u, 0 * v, 2.0, 0.1), v


@pytest.mark.parametrize("name", MEMBERS)
def test_the_gradient_against_finite_differences(name):
    phi, v = _subproblem(name)
    step = 1e-6 * np.random.default_rng(1).standard_normal(len(v))
    difference = (phi(v + step).value - phi(v - step).value) / 2
    assert phi(v).gradient @ step == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize("name", ["biq-quadratic/random-10", "sensors-random/15", "qap/random-4"])
def test_woodbury_s_formula_inverts_the_hessian_once_it_has_every_eigenvector(name):
    phi, v = _subproblem(name)
    for _ in range(6):
        hessian, inverse = phi(v).newton_system()
        phi.preconditioner.learn(10**6)
    assert inverse(hessian(v)) / phi.sigma == pytest.approx(v, abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "rival", "due"), [(0.999, 1e9, True), (0.9, 1e9, False), (0.999, 100, False)]
)
def test_auto_hands_over_where_the_splitting_crawls_and_nothing_is_cheaper(rate, rival, due):
    second = SecondPhase(lambda at: 200.0, lambda: rival)
    run = (Iterate(k, 1e-3 * rate**k, None, {"work": k}) for k in range(1, 300))
    assert any(second.is_due(at, at.estimate / 1e-6) for at in run) == due


@pytest.mark.parametrize(("anchors", "lost"), [(2, 0), (3, 6), (4, 6)])
def test_exact_distances_to_three_anchors_expose_a_face(anchors, lost):
    places = np.hstack([np.random.default_rng(0).random((2, 6)), np.eye(2)])
    known = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])[:anchors]
    vectors = [np.append(sensor, -anchor) for sensor in np.eye(6) for anchor in known]
    vectors += [np.append(np.zeros(6), corner) for corner in ([1, 0], [0, 1], [1, 1])]
    A = LinearMap(sp.csr_array([np.outer(vector, vector).ravel() for vector in vectors]))
    problem = ConicProblem(Cone.of(8), np.eye(8), A, A((places.T @ places).ravel()))
    face = exposed_face(problem, search=False)
    null = np.zeros((8, 0)) if face is None else face.null
    assert null.shape[1] == lost
    assert places @ null == pytest.approx(0, abs=1e-12)


def test_the_dual_point_survives_its_lift_off_the_assignment_face():
    """The dual optimum is not attained, so the multiple of the ray must be large."""
    try:
        problem = build("qap/esc16a")
    except MissingDataError:
        pytest.skip("no data file for esc16a")
    assert solved(problem, "auto", measure=STRICT).objective == pytest.approx(63.2856, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["NCM", "Example_FAP", "Example_EDM", "chr12a"])
def test_agreement_with_the_runs_that_sdpnal_plus_stored(name):
    """Its primal and dual values bracket the optimum as far as they are accurate."""
    try:
        path = data_path(f"sdpnal-plus/{name}.mat")
    except MissingDataError:
        pytest.skip(f"no data file for {name}")
    stored = scipy.io.loadmat(path, simplify_cells=True)["solution"]["info"]["obj"]
    for solver in ["auto"] if name == "Example_EDM" else ["auto", "newton-alm"]:
        found = solved(load_problem(path), solver, measure=STRICT).objective
        assert found == pytest.approx(np.clip(found, stored.min(), stored.max()), rel=3e-6)
