"""The dual form, chordal decomposition, rays, and the choice among the forms."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp.linalg.sparse.cliques import clique_tree
from bench_qsdp.linalg.sparse.pivoting import Limits, Pivoting
from bench_qsdp.linalg.sparse.psd_completion import psd_completion
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost
from bench_qsdp.model.quadratic import Hadamard, LeastSquares
from bench_qsdp.model.rays import InfeasibilityCertificate, UnboundednessCertificate
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.interior.ipm.schur_matrix.assembly import pattern_of
from bench_qsdp.solvers.own.auto.forms import interior_point_form, splitting_form
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.forms.chordal import decomposed
from bench_qsdp.transforms.forms.dual_form import dual_form
from bench_qsdp.transforms.forms.proportional_rows import proportional_rows
from bench_qsdp.transforms.presolve.free import without_free
from bench_qsdp.transforms.presolve.reductions import reduced
from bench_qsdp.transforms.presolve.slacks import as_inequalities, with_slacks
from tests.support import build
from tests.transforms.cases import answer, assert_round_trip, planted, problem_of, random_rows

seeds = pytest.mark.parametrize("seed", range(5))
MIXED = Cone.of(4, -3, hermitian=[3], second_order=[3], free=3)


def cubes(kind, order, met, passed_on):
    return 300 + order**3


@seeds
def test_elimination_finds_the_rank_and_all_solutions(seed):
    rng = np.random.default_rng(seed)
    M = sp.random_array((40, 25), density=0.06, rng=rng) @ sp.random_array(
        (25, 60), density=0.1, rng=rng
    )
    M, rank = sp.csr_array(M), np.linalg.matrix_rank(M.toarray())
    b = M @ rng.standard_normal(60)
    pivoting = Pivoting(M, b, np.ones(40, bool), np.ones(60, bool), True).run(Limits(1e7, 1e5))
    x, N = pivoting.solutions(1e5)
    assert (len(pivoting.rows), pivoting.redundant().sum()) == (rank, 40 - rank)
    assert np.linalg.matrix_rank(N.toarray()) == 60 - rank
    assert np.abs(M @ x - b).max() < 1e-11 and abs(M @ N).max() < 1e-11


@seeds
def test_the_dual_form_has_the_other_dimensions_and_the_same_solution(seed):
    rng = np.random.default_rng(seed)
    rows = random_rows(MIXED, 20, rng, 0.15)
    rows = np.vstack([rows, rows[0] - rows[1]])
    problem, value = planted(MIXED, rows, rng, random_rows(MIXED, 2, rng))
    transform = Chain(problem).then(with_slacks, dual_form)
    assert transform.problem.m == dimension(MIXED) - np.linalg.matrix_rank(rows)
    assert_round_trip(transform, value)


def with_squares(problem, weighted, rng):
    """The problem with a sparse least-squares term, or with weights on some entries."""
    rows = random_rows(problem.cone, 3, rng, 0.2)
    Q = Hadamard(np.abs(rows[0])) if weighted else LeastSquares(LinearMap(sp.csr_array(rows)))
    return dataclasses.replace(problem, Q=Q)


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_dual_form_takes_inequalities_and_squares(partial, weighted):
    rng = np.random.default_rng(0)
    rows = np.vstack([random_rows(MIXED, 8, rng, 0.06), random_rows(MIXED, 3, rng)])
    problem = with_squares(planted(MIXED, rows, rng, random_rows(MIXED, 5, rng))[0], weighted, rng)
    transform = dual_form(problem, partial)
    assert (transform.problem.m > dimension(MIXED) - np.linalg.matrix_rank(rows)) == partial
    assert_round_trip(transform)


def test_hermitian_cliques_carry_squares_and_have_a_dual_without_ties():
    n, rng = 41, np.random.default_rng(0)
    cone, ring = Cone.of(hermitian=[n]), np.arange(n)
    cost = np.zeros((n, n), complex)
    cost[ring, (ring + 1) % n] = -0.5 * np.exp(1j * (turns := rng.uniform(-1, 1, n)))
    # At the optimum, the edges share what the turns around the ring leave over.
    value = -n * np.cos(np.angle(np.exp(1j * turns.sum())) / n)
    Q = LeastSquares(LinearMap.selection(cone, cone.diagonal[:4]))
    problem = ConicProblem(cone, cost + cost.conj().T, LinearMap.diagonal(cone), np.ones(n), Q=Q)
    cliques = Chain(problem).then(lambda p: decomposed(p, cubes, 0.5))
    assert cliques.problem.cone.orders.max() < 12
    assert_round_trip(cliques, value + 2)
    assert_round_trip(cliques.then(lambda p: dual_form(p, partial=True)), value + 2)


def test_many_hinges_leave_a_newton_system_in_the_variables():
    problem = build("metric-learning/8-400")
    form, _ = interior_point_form(problem)
    pattern = pattern_of(form.problem.cone, form.problem.A)
    assert form.dualises and len(pattern.order) == 8 * 9 // 2
    assert_round_trip(form)


def test_rounding_does_not_make_a_zero_negative():
    rows = [[1.0, 0, 0], [0, 1, 0], [1, 1, 1]]  # 0.3 − 0.1 − 0.2 is below zero in float64
    problem = problem_of(Cone.of(-4), np.ones(4), np.pad(rows, ((0, 0), (0, 1))), [0.1, 0.2, 0.3])
    assert dual_form(problem).problem.c.min() == 0


def test_contradicting_rows_have_no_dual_form():
    assert dual_form(problem_of(Cone.of(2), np.ones(4), [[1.0, 0, 0, 1]] * 2, [1, 2])) is None


def odd_cycle(n):
    """Max-cut's relaxation, whose vectors turn by π − π/n along each edge."""
    cone, ring = Cone.of(n), np.arange(n)
    cost = SparseCost.from_entries(cone, ring * n + (ring + 1) % n, 0.5)
    return ConicProblem(cone, cost, LinearMap.diagonal(cone), np.ones(n)), -n * np.cos(np.pi / n)


def test_the_cliques_of_an_odd_cycle_give_its_value():
    problem, value = odd_cycle(101)
    transform = decomposed(problem, cubes, 0.5)
    assert transform.problem.cone.orders.max() < 12
    assert_round_trip(transform, value)


def test_cliques_keep_other_blocks_and_inequalities():
    rng, cone = np.random.default_rng(0), Cone.of(3, 100, -2)
    near = np.abs(np.subtract.outer(*[rng.permutation(100)] * 2)) <= 2
    pattern = np.concatenate([np.ones(9), near.ravel(), np.ones(2)])
    c = random_rows(cone, 1, rng)[0] * pattern
    trace, inequality = cone.identity(), random_rows(cone, 1, rng)[0] * pattern
    # The cost of the second problem is the Lagrangian of the first at its multiplier 0.5.
    values, vectors = np.linalg.eigh(cone.split(c)[1])
    X = np.concatenate([np.zeros(9), np.outer(vectors[:, 0], vectors[:, 0]).ravel(), [0, 0]])
    assert values[0] == pytest.approx(cone.eigenvalues(c).min())
    problem = problem_of(cone, c + 0.5 * inequality, [trace], [1], [inequality], [inequality @ X])
    assert_round_trip(decomposed(problem, cubes, 0.5), values[0] + 0.5 * inequality @ X)


@seeds
@pytest.mark.parametrize("noise", [0, 1e-12, 1e-7])
def test_a_completion_of_singular_blocks_is_as_semidefinite_as_they_are(seed, noise):
    rng, n = np.random.default_rng(seed), 60
    graph = sp.random_array((n, n), density=0.025, rng=rng, format="csr")
    cliques, _ = clique_tree(graph + graph.T, np.ones(n), lambda *sizes: cubes(None, *sizes), n)
    factor = rng.standard_normal((n, 3)) * [1, 1, 1e-5]
    parts = [factor[clique.vertices] for clique in cliques]
    parts = [part + noise * rng.standard_normal(part.shape) for part in parts]
    X, error = psd_completion(cliques, [part @ part.T for part in parts]), 100 * noise + 1e-11
    assert np.abs(X - factor @ factor.T)[graph.nonzero()].max() < error
    assert np.linalg.eigvalsh(X)[0] > -error


RULES = {
    "reduced": reduced,
    "free": lambda p: without_free(p, np.inf),
    "slacks": lambda p: Chain(p).then(as_inequalities, with_slacks),
    "dual": dual_form,
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", [InfeasibilityCertificate, UnboundednessCertificate])
def test_rays_prove_the_same_for_the_original(rule, kind):
    rng, cone = np.random.default_rng(1), Cone.of(4, -1, free=2)
    rows, inside = random_rows(cone, 6, rng), cone.identity()
    rows[1:, 16] = 0  # a slack variable
    if kind is InfeasibilityCertificate:
        rows[0] = inside - rows[1]
        b, c = rows @ inside - 9 * np.eye(6)[0], inside + rows[2]
    else:
        ray = inside * (np.arange(cone.size) != 16)
        rows -= np.outer(rows @ ray, ray) / 4
        b, c = rows @ inside, rows[2] - ray
    problem = problem_of(cone, c, np.vstack([rows, rows[-1]]), np.append(b, b[-1]))
    transform = RULES[rule](problem)
    assert transform.problem is not problem
    found = transform.restored_ray(answer(transform.problem))
    assert isinstance(found, kind)
    if kind is InfeasibilityCertificate:
        gain, inner = problem.b @ found.y, cone.eigenvalues(-problem.A.adjoint(found.y), dual=True)
    else:
        gain, inner = -c @ found.X, np.append(cone.eigenvalues(found.X), -abs(problem.A(found.X)))
    assert gain > 0 and inner.min() > -1e-7 * gain


def test_a_hankel_matrix_written_with_ties_is_solved_as_its_dual():
    n, cone = 40, Cone.of(40)
    i, j = (index.ravel() for index in np.indices((n, n)))
    tied = np.flatnonzero((i > 0) & (i <= j) & (j < n - 1))
    ties = LinearMap.selection(cone, tied).matrix - LinearMap.selection(cone, tied - n + 1).matrix
    A = LinearMap(sp.vstack([ties, LinearMap.selection(cone, np.array([0])).matrix]))
    problem = ConicProblem(cone, cone.identity(), A, np.eye(A.count)[-1])
    form, _ = interior_point_form(problem)
    assert form.dualises and form.problem.m == 2 * n - 2


def test_a_long_cycle_is_taken_apart_and_a_random_graph_is_not():
    problem, _ = odd_cycle(801)
    assert interior_point_form(problem)[0].problem.cone.orders.max() < 100
    cone, rng = problem.cone, np.random.default_rng(0)
    cost = SparseCost.from_entries(cone, rng.integers(0, cone.size, 8000), 1.0)
    assert not interior_point_form(dataclasses.replace(problem, C=cost))[0].steps


@pytest.mark.parametrize("cone", [Cone.of(3), Cone.of(hermitian=[3])])
def test_a_perfect_correlation_ties_two_lines(cone):
    rows = np.vstack([np.eye(9)[[0, 4, 8]], [0, 1, 0, 1, 0, 0, 0, 0, 0]])
    c = [0, 0, 1, 0, 0, 3, 1, 3, 0]  # line 1 is −2 times line 0, so this is −10·X₀₂
    assert_round_trip(proportional_rows(problem_of(cone, c, rows, [1, 4, 1, -4])), -10.0)
    assert proportional_rows(problem_of(cone, c, rows, [1, 4, 1, -4 + 1e-12])) is None


def test_splitting_gets_bounds_for_slacks_on_entries():
    cone = Cone.of(2, -1)
    rows = [[1, 0, 0, 1, 0], [0, 0.5, 0.5, 0, -1]]
    form = splitting_form(problem_of(cone, [0, 1, 1, 0, 0], rows, [1, -0.2]))
    assert form.problem.m == 1 and form.problem.bounds is not None
    assert_round_trip(form, -0.4)
