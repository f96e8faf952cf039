"""What SDPLR and SPB hand over, and SDPLR under its authors' rules."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest

from bench_qsdp import Cone, ConicProblem, LinearMap, Status
from bench_qsdp.formats.relaxations import Graph, maxcut_problem
from bench_qsdp.model.conic import FactoredSolution
from bench_qsdp.model.factored import FactoredMap, SparsePlusConstant
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.papers.sdplr import Sdplr
from bench_qsdp.solvers.papers.sdplr.constraints import Constraints
from bench_qsdp.solvers.papers.sdplr.products import DenseProducts, SparseProducts, products_for
from bench_qsdp.solvers.papers.sdplr.slacks import SlackLagrangian
from bench_qsdp.solvers.papers.spb import SpectralBundle
from bench_qsdp.solvers.papers.spb.aggregate import Aggregate
from bench_qsdp.transforms.scaling.unit_data import Scaling
from tests.conic_cases import LINEAR
from tests.qcqsdp_cases import cvxpy_optimum, random_problem
from tests.support import attempt, build, solved

CASES = LINEAR | {"everything": random_problem((6, -3, 4))}


def cycle_cut(order):
    vertices = np.arange(order)
    return maxcut_problem(Graph(order, np.c_[vertices, np.roll(vertices, 1)]))


@pytest.mark.parametrize("solver", [Sdplr(), Sdplr(rules="original", rank=8), SpectralBundle()])
def test_no_square_array_up_to_the_solution(solver):
    problem = cycle_cut(5001)
    tracemalloc.start()
    for iterate in itertools.islice(solver.iterate(problem, Request()), 3):
        solution = iterate.solution()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(solution, FactoredSolution)
    assert peak < 2 * problem.n**2


@pytest.mark.parametrize(("order", "rank"), [(9, 9), (1200, 3)])
def test_the_aggregate_is_the_mean_of_what_it_absorbed(order, rank):
    problem, rng = cycle_cut(order), np.random.default_rng(0)
    span = rng.standard_normal((order, rank))
    A, cost = FactoredMap(problem.cone, problem.A), SparsePlusConstant.cost(problem)
    aggregate = Aggregate(A, cost, span[:, :1], width=3)
    expected = aggregate.factor() @ aggregate.factor().T
    for _ in range(6):
        factor = span @ rng.standard_normal((rank, 2))
        expected = (5 * expected + factor @ factor.T) / aggregate.absorb(factor, 5)
    found = aggregate.factor()
    assert found.shape[1] <= 2 * rank
    assert np.abs(found @ found.T - expected).max() < 1e-12
    assert aggregate.norm == pytest.approx(np.linalg.norm(expected))
    assert aggregate.image == pytest.approx(problem.A(expected.ravel()))
    assert aggregate.cost == pytest.approx(problem.c @ expected.ravel())


@pytest.mark.parametrize("case", CASES)
def test_the_original_rules_agree_with_cvxpy(case):
    found = solved(CASES[case], "sdplr", 1e-4, rules="original").objective
    assert found == pytest.approx(cvxpy_optimum(CASES[case]), abs=2e-3, rel=1e-3)


@pytest.mark.slow
def test_the_original_rules_do_not_settle_at_the_saddle_of_a_biq_problem():
    """From a factor near zero the penalty runs up, and one subproblem then takes all the steps."""
    problem = build("biq/be100.1")
    iterates = Sdplr(rules="original").iterate(problem, Request(measure="eta1"))
    last = next(it for it in iterates if it.estimate < 1e-3 or it.counters["inner"] > 15_000)
    optimum = solved(problem, "admm-plus", 1e-5).objective
    assert problem.c @ last.solution().X == pytest.approx(optimum, rel=5e-3)


def test_the_original_rules_keep_the_rank_of_proposition_3_1():
    problem = build("theta/random-40-100")
    iterates = list(itertools.islice(Sdplr(rules="original").iterate(problem, Request()), 15))
    widths = {iterate.solution().factor.shape[1] for iterate in iterates}
    assert widths == {math.isqrt(2 * problem.m) + 1}


@pytest.mark.parametrize(("cost", "b"), [([0, -1], 1), ([1, 1], -1)], ids=["unbounded", "empty"])
def test_the_original_rules_give_up_where_there_is_no_solution(cost, b):
    A = LinearMap.from_matrices([np.diag([1.0, 0])])
    problem = ConicProblem(Cone.of(2), np.diag(cost), A, [b])
    assert attempt(problem, "sdplr", rules="original").levels[0].status is Status.STALLED


@pytest.mark.parametrize("products", [SparseProducts, DenseProducts])
def test_the_slacks_are_variables_and_the_step_is_exact(products):
    problem = CASES["everything"] if products is SparseProducts else build("biq/random-20")
    scaling, rng = Scaling(problem), np.random.default_rng(0)
    cost, rows = SparsePlusConstant.cost(scaling.problem), Constraints(scaling)
    assert isinstance(products_for(cost, rows), products)
    at = SlackLagrangian(cost, rows, rng.standard_normal((problem.cone.order, 2)), rng)
    at.recentre(rng.standard_normal(len(at.anchor)), 2.0)
    start, gradient, direction = at.point, at.gradient, rng.standard_normal(len(at.point))
    assert len(at.roots) >= rows.count - problem.m > 0

    at.descend(direction)
    assert at.gradient @ direction == pytest.approx(0, abs=1e-8 * abs(gradient @ direction))

    def value(point):
        at.point = point
        at.recentre(at.anchor, at.sigma)
        return np.vdot(at.R, cost(at.R)) + at.multipliers @ at.multipliers / (2 * at.sigma)

    slope = (value(start + 1e-6 * direction) - value(start - 1e-6 * direction)) / 2e-6
    assert slope == pytest.approx(2 * gradient @ direction, rel=1e-6)
