"""`oblique` against closed forms, published optima, an independent solver and differences."""

import dataclasses
import tracemalloc

import numpy as np
import pytest

from bench_qsdp import Cone, ConicProblem, LinearMap, Status
from bench_qsdp.formats.relaxations import Graph, maxcut_problem, theta_problem
from bench_qsdp.instances.graphs import cycle_graph, random_graph, toroidal_graph
from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.linalg.arrays import inner
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.own.oblique import Oblique, low_rank_method
from bench_qsdp.solvers.own.oblique.form import Form
from bench_qsdp.solvers.own.oblique.lagrangian import Lagrangian
from bench_qsdp.solvers.own.oblique.metric import Metric
from bench_qsdp.verification.verify import verify
from tests.qcqsdp_cases import cvxpy_optimum
from tests.support import attempt, build, solved

N = 12


def entry(i, j, n=N):
    matrix = np.zeros((n, n))
    matrix[i, j] = matrix[j, i] = 1
    return matrix


def with_rows(equalities, inequalities=(), cost=None):
    """From pairs (matrix, right-hand side), with a seeded dense cost unless one is given."""
    matrices, b = zip(*equalities, strict=True)
    cone = Cone.of(len(matrices[0]))
    if cost is None:
        cost = cone.symmetrised(np.random.default_rng(0).standard_normal(cone.size))
    more = {}
    if inequalities:
        rows, sides = zip(*inequalities, strict=True)
        more = {"A_ineq": LinearMap.from_matrices(rows), "b_ineq": sides}
    return ConicProblem(cone, cost, LinearMap.from_matrices(matrices), b, **more)


def frames(scaled):
    """Blocks of order 3: the first is I, and the others are 2I or any multiple of I."""
    rows = [(entry(k + i, k + j), 0) for k in range(0, N, 3) for i, j in ((0, 1), (0, 2), (1, 2))]
    rows += [(entry(i, i), 1) for i in range(3)]
    if not scaled:
        return with_rows(rows + [(entry(i, i), 2) for i in range(3, N)])
    rows += [(entry(i, i) - entry(i - 1, i - 1), 0) for i in range(3, N) if i % 3]
    root = np.random.default_rng(1).standard_normal((N, N))
    return with_rows(rows, cost=root @ root.T)


def with_slacks(diagonal):
    """Xᵢᵢ + sᵢ = 1 and one X₀₁ − s = 0.3, with the slacks inside the block."""
    n, cost = 2 * N + 1, with_rows(DIAGONAL).c.reshape(N, N).copy()
    np.fill_diagonal(cost, diagonal)
    rows = [(entry(i, i, n) + entry(N + i, N + i, n), 1) for i in range(N)]
    rows.append((entry(0, 1, n) / 2 - entry(2 * N, 2 * N, n), 0.3))
    return with_rows(rows, cost=np.pad(cost, (0, N + 1)))


def two_blocks():
    """A fixed trace over two matrices and three numbers, and a constraint that links them."""
    cone, rng = Cone.of(5, -3, 4), np.random.default_rng(2)
    link, cost = (cone.symmetrised(rng.standard_normal(cone.size)) for _ in range(2))
    return ConicProblem(cone, cost, LinearMap(np.array([cone.identity(), link])), [2.0, 0.1])


DIAGONAL = [(entry(i, i), 1) for i in range(N)]
ONES = np.ones((N, N))
CASES = {
    "frames": frames(scaled=False),
    "scaled frames": frames(scaled=True),
    "weighted trace": with_rows([(np.diag(np.arange(1.0, N + 1)), 3), (entry(0, 1), 0.2)]),
    "inequalities": with_rows(DIAGONAL, [(entry(i, i + 1), -0.4) for i in range(N - 1)]),
    "uneven bisection": with_rows([*DIAGONAL, (ONES, 16)]),
    "bounded diagonal": with_rows([(entry(0, 0), 1)], [(-A, -1) for A, _ in DIAGONAL[1:]]),
    "idle slacks": with_slacks(0.0),
    "useful slacks": with_slacks(5.0),
    "blocks": two_blocks(),
}


def optimum(problem, tolerance=1e-7, **options):
    return solved(problem, "oblique", tolerance, measure=STRICT, **options).objective


@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_constraint(name):
    assert optimum(CASES[name]) == pytest.approx(cvxpy_optimum(CASES[name]), rel=1e-5)


def test_what_goes_into_the_manifold():
    for name in ("frames", "scaled frames"):
        form = Form(CASES[name])
        assert form.frames.rows.shape == (4, 3)
        assert not form.rest.value.size
    assert Form(CASES["idle slacks"]).n == N
    assert Form(CASES["useful slacks"]).n == 2 * N


@pytest.mark.parametrize("name", ["scaled frames", "inequalities", "blocks", "bisection"])
def test_gradient_and_hessian_against_differences(name):
    form = Form(CASES.get(name) or with_rows([*DIAGONAL, (ONES, 0)]))
    lagrangian, rng = Lagrangian(form), np.random.default_rng(3)
    R, direction = form.retract(rng.standard_normal((form.n, 5))), rng.standard_normal((form.n, 5))
    Metric(form, R, np.ones(form.n), 1.0).reduce(direction)
    h = 1e-4
    low, at, high = (lagrangian.at(form.retract(R + t * direction)) for t in (-h, 0, h))
    assert (high.value - low.value) / (2 * h) == pytest.approx(inner(at.gradient, direction), 1e-5)
    curvature = inner(direction, lagrangian.hessian(at, R)(direction))
    assert (high.value - 2 * at.value + low.value) / h**2 == pytest.approx(curvature, rel=1e-4)


def test_the_bisection_of_a_cycle():
    """Its vertices go round a circle, which costs the Laplacian's second eigenvalue."""
    n = 60
    laplacian = 2 * np.eye(n) - sum(entry(i, (i + 1) % n, n) for i in range(n))
    rows = [(entry(i, i, n), 1) for i in range(n)] + [(-np.ones((n, n)), 0)]
    expected = n * (2 - 2 * np.cos(2 * np.pi / n))
    assert optimum(with_rows(rows, cost=laplacian), 1e-6) == pytest.approx(expected, abs=1e-5)


def test_theta_of_a_cycle_from_rank_one():
    cosine = np.cos(np.pi / 31)
    found = optimum(theta_problem(cycle_graph(31)), rank=1)
    assert found == pytest.approx(-31 * cosine / (1 + cosine), rel=1e-6)


def test_a_graph_in_many_pieces():
    """Triangles, whose bound is 9/4, an even cycle, and vertices with no edge."""
    triangles = (3 * np.arange(50)[:, None, None] + [[0, 1], [1, 2], [0, 2]]).reshape(-1, 2)
    graph = Graph(800, np.vstack([triangles, 150 + cycle_graph(600).edges]))
    assert optimum(maxcut_problem(graph)) == pytest.approx(-50 * 9 / 4 - 600, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sdplib/maxG32", -1567.63964),
        ("sdplib/qpG11", -2448.659),
        ("sdplib/thetaG11", -400.0),
        ("sdplib/gpp250-1", 15.44492),
        ("mittelmann/checker_1.5", 3303.88454),
    ],
)
def test_published_optima(name, value):
    assert optimum(name, 1e-6) == pytest.approx(value, rel=3e-6)


@pytest.mark.parametrize("name", ["maxcut/torus-3000", "theta/sparse-150", "sdplib/gpp124-1"])
def test_the_estimate_of_strict_is_honest(name):
    problem = build(name)
    iterates = Oblique().iterate(problem, Request(measure="strict"))
    iterate = next(i for i in iterates if i.estimate < 1e-5)
    assert 0.3 < verify(problem, iterate.solution()).strict / iterate.estimate < 2


def test_the_width_grows_by_doubling_and_shrinks():
    problem = theta_problem(random_graph(100, 1500, 0))
    narrow, wide = (solved(problem, "oblique", 1e-5, rank=rank) for rank in (1, 100))
    assert narrow.objective == pytest.approx(wide.objective, rel=1e-4)
    assert 20 < narrow.counters["columns"] < 60 > wide.counters["columns"]


@pytest.mark.parametrize("name", ["theta/sparse-150", "maxcut/torus-400"])
def test_a_start_at_the_solution_is_kept(name):
    problem = build(name)
    start = attempt(problem, "oblique", 1e-7, measure=STRICT).solution
    first = next(Oblique().iterate(problem, Request(measure="strict", start=start)))
    assert verify(problem, first.solution()).strict < 1e-5


@pytest.mark.parametrize(
    "problem",
    [
        with_rows([*DIAGONAL, (entry(0, 1), 3)]),
        with_rows(DIAGONAL[1:], cost=-np.eye(N)),
        with_rows([*DIAGONAL, (entry(0, 0), 0)]),
    ],
    ids=["infeasible", "unbounded", "contradictory"],
)
def test_it_stops_where_there_is_no_solution(problem):
    (level,) = attempt(problem, "oblique", measure=STRICT).levels
    assert level.status is Status.STALLED


def test_it_declines_a_problem_with_no_manifold():
    assert "diagonal" in Oblique().unsupported(with_rows([(entry(0, 1), 1)]))


def test_theta_takes_no_square_array():
    problem = build("theta/sparse-4000")
    load_kernels()
    tracemalloc.start()
    next(Oblique().iterate(problem, Request())).solution()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < problem.n**2


def test_where_low_rank_pays():
    cut = maxcut_problem(toroidal_graph(400, 0))
    assert low_rank_method(cut)
    assert low_rank_method(build("theta/sparse-1000"))
    assert not low_rank_method(build("theta/random-300-4000"))
    assert not low_rank_method(build("theta-plus/sparse-1000"))
    assert not low_rank_method(build("maxcut/torus-50"))
    assert not low_rank_method(dataclasses.replace(cut, b=np.append(cut.b[1:], 0)))


@pytest.mark.parametrize("order", [9, 1000, 1009])
def test_a_torus_has_four_distinct_neighbours_of_each_vertex(order):
    graph = toroidal_graph(order, 0)
    assert len(np.unique(graph.edges, axis=0)) == 2 * order
    assert set(np.bincount(graph.edges.ravel())) == {4}
    assert set(graph.weights) == {-1, 1}
    assert not np.array_equal(graph.weights, toroidal_graph(order, 1).weights)
