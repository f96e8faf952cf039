"""Structure found from the constraints alone."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from bench_qsdp import Cone, ConicProblem, LinearMap
from bench_qsdp.model.structure import fixed_trace, strictly_feasible_point
from tests.conic_cases import LINEAR
from tests.support import build


def constrained(matrices, b):
    order = len(matrices[0])
    return ConicProblem(Cone.of(order), np.eye(order), LinearMap.from_matrices(matrices), b)


def test_a_trace_hidden_in_a_combination_of_rows():
    problem = build("theta/cycle-7")
    mixing = np.random.default_rng(0).standard_normal((problem.m + 2, problem.m))
    A = LinearMap(sp.csr_array(mixing @ problem.A.matrix))
    trace = fixed_trace(dataclasses.replace(problem, A=A, b=mixing @ (3 * problem.b)))
    assert trace.value == pytest.approx(3)
    assert A.adjoint(trace.combination) == pytest.approx(np.eye(7).ravel(), abs=1e-8)


def test_a_trace_that_is_not_fixed():
    assert fixed_trace(constrained([np.diag([1.0, 2])], [1])) is None
    assert fixed_trace(constrained([np.diag([1.0, 0])], [1])) is None
    assert fixed_trace(LINEAR["unconstrained"]) is None


def test_the_interior_point_of_theta_is_a_multiple_of_the_identity():
    point = strictly_feasible_point(build("theta/cycle-7"))
    assert point == pytest.approx(np.eye(7).ravel() / 7)


def test_an_interior_point_far_from_the_identity():
    problem = constrained([np.diag([1.0, 0]), 1 - np.eye(2)], [1, 6])
    assert strictly_feasible_point(problem, most_steps=1) is None
    point = strictly_feasible_point(problem)
    assert point[:3] == pytest.approx([1, 3, 3])
    assert point[3] > 9


def test_a_feasible_set_without_interior():
    assert strictly_feasible_point(constrained([np.eye(3), np.ones((3, 3))], [3, 0])) is None
