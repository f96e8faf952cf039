"""Algorithm IPC against `ipm`, and its iterates against the paper, in separate dense algebra."""

import itertools

import numpy as np
import pytest
import scipy.linalg

from bench_qsdp import Cone, ConicProblem, InputError, LinearMap
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.papers.ipc import Ipc
from tests.support import attempt, build, solved

SMALL = ["theta/random-12-25", "ncm-hedge/random10-0.1", "lyapunov/10"]


@pytest.mark.parametrize("name", [*SMALL, "sdplib/truss1", "edm/10"])
def test_it_agrees_with_ipm(name):
    own, other = (solved(name, solver, measure=STRICT).objective for solver in ("ipc", "ipm"))
    assert own == pytest.approx(other, rel=4e-6, abs=4e-6)


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.T


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    "options", [{}, {"step": "guaranteed", "eta1": 0.6, "eta2": 0.5}, {"exact": True}]
)
def test_each_iterate_is_in_the_neighbourhood_and_each_step_is_the_papers(name, options):
    problem, solver = build(name), Ipc(epsilon=1e-9, **options)
    o, n, A = solver.options, problem.n, problem.A.matrix.toarray()
    Q = np.array([problem.Q(e) if problem.Q else 0 * e for e in np.eye(n * n)])
    Q = (Q + Q.reshape(n, n, -1).transpose(1, 0, 2).reshape(Q.shape)) / 2
    unit, inverse = max(np.linalg.norm(Q, 2), 1), np.linalg.pinv(A)  # Remark 2.1
    path = []
    for iterate in solver.iterate(problem, Request()):
        point, (rho, theta, nu) = (
            iterate.solution(),
            map(iterate.counters.get, ("rho", "theta", "nu")),
        )
        X, Z = point.X.reshape(n, n), point.S.reshape(n, n) / unit
        R_d = (point.y @ A + point.S - Q @ point.X - problem.c) / unit
        path.append((theta, nu, X, Z, A @ point.X - problem.b, R_d))
    assert path[0][:2] == (1, 1) and np.allclose(path[0][2:4], rho * np.eye(n))  # (2.2)
    assert path[-1][1] < 1e-9 <= path[-2][1]
    for theta, nu, X, Z, R_p, R_d in path:
        assert 0 < theta <= nu <= 1 and np.linalg.eigvalsh([X, Z]).min() > 0
        assert np.linalg.norm(inverse @ (R_p / theta - path[0][4])) <= o.gamma_p * rho
        assert np.linalg.norm(R_d / theta - path[0][5]) <= o.gamma_d * rho
        assert np.abs(scipy.linalg.eigvals(X @ Z) / (nu * rho**2) - 1).max() <= o.gamma + 1e-6
    shares = []
    for k, ((theta, nu, X, Z, R_p, _), later) in enumerate(itertools.pairwise(path[:16])):
        alpha, root = (1 - later[1] / nu) / o.eta2, power(X, 0.5)
        P = power(root @ power(root @ Z @ root, -0.5) @ root, -0.5)  # (4.1)
        dX, dZ, target = (later[2] - X) / alpha, (later[3] - Z) / alpha, (1 - o.eta2) * nu * rho**2
        first, second = (P @ M @ np.linalg.inv(P) for M in (X @ Z + dX @ Z + X @ dZ, dX @ dZ))
        r_c, r_p = (first + first.T) / 2 - target * np.eye(n), -A @ dX.ravel() / o.eta1 - R_p
        sigma = o.sigma_sum * 50 / ((k + 50) * (k + 51))
        shares.append(np.linalg.norm(r_c) / (0.5 * o.gamma * target))  # (3.4)
        shares.append(np.linalg.norm(inverse @ r_p) / (o.gamma_p * rho * theta * sigma))
        longest = min(1, 1 / (o.eta1 * (1 + o.sigma_sum)))
        least = min(longest, o.gamma * target / np.linalg.norm(second + second.T))  # (3.12)
        assert least * (1 - 1e-6) <= alpha <= (least if "step" in options else longest) * (1 + 1e-6)
        assert later[0] == pytest.approx((1 - alpha * o.eta1) * theta)
    assert max(shares) < 1e-4 if o.exact else 0.1 < max(shares) <= 1 + 1e-6


def test_inexact_solves_save_krylov_steps():
    inexact, exact = (solved("lyapunov/20", "ipc", exact=exact) for exact in (False, True))
    assert inexact.counters["qmr"] < exact.counters["qmr"] / 2


def test_a_rho_that_is_too_small_is_raised_unless_it_was_given():
    """X₂₂ ≥ 10⁴ at every feasible point."""
    rows = LinearMap.from_matrices([np.diag([1.0, 0]), np.array([[0, 0.5], [0.5, 0]])])
    problem = ConicProblem(Cone.of(2), np.diag([0.0, 1]), rows, [1e-4, 1])
    assert solved(problem, "ipc", measure=STRICT).objective == pytest.approx(1e4, rel=1e-5)
    assert "Lemma 2.3" in attempt(problem, "ipc", rho=10).levels[0].reason


def test_dependent_rows_and_no_rows():
    cone, cost = Cone.of(2), np.array([[4.0, 4], [4, -2]])
    twice = ConicProblem(cone, cost, LinearMap.from_matrices([np.eye(2), 2 * np.eye(2)]), [1, 2])
    assert solved(twice, "ipc").objective == pytest.approx(-4, rel=1e-5)
    assert (
        abs(solved(ConicProblem(cone, np.eye(2), LinearMap.empty(cone), []), "ipc").objective)
        < 1e-5
    )


@pytest.mark.parametrize("options", [{"eta1": 0.5}, {"gamma_p": 0.3}, {"gamma_d": 0.8}])
def test_parameters_outside_the_papers_range_are_refused(options):
    with pytest.raises(InputError, match="it needs"):
        Ipc(**options)
