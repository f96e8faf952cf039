"""`oblique` on products of Stiefel manifolds, against published optima and against `ipm`."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import solve
from bench_qsdp.formats.pose_graphs import pose_graph_problem
from bench_qsdp.instances.families.pose_graph import simulated_graph
from bench_qsdp.instances.registry import Registry
from bench_qsdp.model.assessment import STRICT
from bench_qsdp.model.conic import FactoredSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.own.oblique.form import Form
from bench_qsdp.solvers.own.oblique.staircase import Groups, may_climb
from bench_qsdp.verification.verify import verify
from tests.support import attempt, build, solved
from tests.synchronisation import (
    cost_of,
    poses,
    restated,
    rotation_averaging,
    unanchored,
    with_cost,
)


def climbed(problem, solver="oblique"):
    form = Form(problem)
    assert may_climb(form) and Groups(form).factors_pay
    return solved(problem, solver, measure=STRICT)


def with_spheres(problem):
    """In the plane, every third rotation keeps its trace alone, and the next its diagonal."""
    pose, kind = np.divmod(np.arange(problem.m), 3)
    kept = (pose % 3 == 2) | ((pose % 3 == 1) & (kind != 1)) | (kind == 0)
    sums = sp.eye_array(problem.m) + sp.diags_array(
        1.0 * ((pose % 3 == 0) & (kind == 0))[:-2], offsets=2
    )
    sums = sp.csr_array(sums)[kept]
    return dataclasses.replace(problem, A=LinearMap(sums @ problem.A.matrix), b=sums @ problem.b)


@pytest.mark.parametrize("member", ["CSAIL", "intel", "sphere2500"])
def test_auto_meets_the_published_optimum(member):
    name = f"pose-graph/{member}"
    point, optimum = solved(name, "auto", measure=STRICT), Registry().get(name).optimum
    assert point.objective == pytest.approx(optimum.value, abs=optimum.precision)
    assert point.note == "oblique" and point.iterations < 40


@pytest.mark.parametrize(
    ("problem", "is_tight"),
    [
        (poses(30, 3), True),
        (poses(40, 2, noise=0.7), False),
        (rotation_averaging(80, 2), True),
        (rotation_averaging(70, 3, noise=0.8), False),
        (with_spheres(poses(30, 2)), None),
    ],
)
def test_it_agrees_with_the_interior_point_method(problem, is_tight):
    point = climbed(problem)
    assert point.objective == pytest.approx(solved(problem, "ipm", 1e-7).objective, rel=3e-6)
    if is_tight is not None:
        assert (point.details["rank"] == Form(problem).least_width) == is_tight


def test_order_units_and_a_singular_cost_change_nothing():
    problem = poses(300, 3)
    expected = pytest.approx(climbed(problem).objective, rel=1e-8)
    for changed in (restated(problem, 4), restated(problem, 1), unanchored(300, 3)):
        point = climbed(changed, "auto")
        assert point.objective == expected and point.iterations < 20


def test_components_add_up():
    one, other = (simulated_graph(200, 2, seed) for seed in (0, 1))
    other_edges = dataclasses.replace(other, edges=other.edges + 201)  # pose 200 has no edge
    parts = zip(dataclasses.astuple(one)[1:], dataclasses.astuple(other_edges)[1:], strict=True)
    both = type(one)(401, *map(np.concatenate, parts))
    values = [climbed(pose_graph_problem(graph)).objective for graph in (one, other, both)]
    assert values[2] == pytest.approx(values[0] + values[1], rel=1e-8)


def test_it_starts_from_an_earlier_result():
    problem = poses(300, 2, noise=0.25)
    first = solve(problem, "oblique")
    again = solve(problem, "oblique", start=first)
    assert again.objective == pytest.approx(first.objective)
    assert again.iterations < first.iterations / 3


def test_an_unbounded_problem_is_not_solved():
    problem = poses(40, 2)
    unbounded = with_cost(problem, cost_of(problem) - 10 * sp.eye_array(problem.n))
    assert attempt(unbounded, "auto", measure=STRICT).levels[0].status is Status.UNBOUNDED


def test_the_tangent_basis_spans_the_null_space_of_the_constraints():
    problem = with_spheres(poses(6, 2))
    form = Form(problem)
    R = form.retract(np.random.default_rng(0).standard_normal((problem.n, 4)))
    basis = Groups(form).tangent_basis(R).toarray()
    assert np.linalg.matrix_rank(basis) == len(basis) == R.size - problem.m
    for direction in basis.reshape(-1, *R.shape):
        assert problem.A((direction @ R.T).ravel()) == pytest.approx(0, abs=1e-12)


def test_the_verifier_sees_multipliers_that_are_a_little_too_high():
    problem = poses(400, 2)
    point = attempt(problem, "oblique", measure=STRICT).solution
    found = verify(problem, point)
    assert found.strict < 1e-7 and found.checks["dual_cone"] == "cholesky"
    # This closes the gap that a worse point would leave, and only S's spectrum can tell.
    raised = point.y + 1e-5 * found.objective / 800 * problem.b
    wrong = verify(problem, FactoredSolution(point.factor, raised))
    assert wrong.objective_error > 2 * abs(wrong.gap) > 1e-6


def test_frames_of_a_free_scale_are_found_in_any_units():
    problem = build("robotics/XM-93")
    changed = restated(problem, 1)
    assert Form(changed).rows_on_manifold == problem.n
    expected = solved(problem, "oblique", measure=STRICT).objective
    assert solved(changed, "oblique", measure=STRICT).objective == pytest.approx(expected, rel=1e-5)
