"""A result never contradicts its own proved bounds."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import Cone, ConicProblem, ConicSolution, LinearMap, Result
from bench_qsdp.api.result import with_bounds
from bench_qsdp.records.record import Status


def test_a_point_that_passes_eta_with_the_wrong_sign_of_objective_is_not_solved():
    """The minimum is −1, at the second variable. The first has +1, and hides the second's slack."""
    row = LinearMap(sp.csr_array([[2.0**20, 2.0**-20, 2.0**-20]]))
    problem = ConicProblem(Cone.of(-3), np.array([2.0**20, -(2.0**-20), 0]), row, [1])
    wrong = ConicSolution(np.array([2.0**-20, 0, 0]), [1.0], np.array([0, 0, 0.0]))
    assert bench_qsdp.solve(problem, lambda *_: wrong).solved
    with pytest.warns(bench_qsdp.ConvergenceWarning, match="outside the proved bounds"):
        result = bench_qsdp.solve(problem, lambda *_: wrong, certify=True)
    assert result.status is Status.STALLED and result.objective == 1
    assert -1 - 1e-4 <= result.lower_bound <= -1 <= result.upper_bound <= -1 + 1e-4


@pytest.mark.parametrize(
    ("status", "lower", "upper", "expected"),
    [
        ("solved", 1 + 1e-6, 2, "solved"),
        ("solved", 1 + 1e-5, 2, "stalled"),
        ("solved", 0, 1 - 1e-5, "stalled"),
        ("solved", 1 + 1e-9, 1, "stalled"),
        ("time_limit", 3, 4, "time_limit"),
        ("infeasible", 3, math.inf, "infeasible"),
        ("infeasible", -math.inf, 3, "stalled"),
        ("unbounded", -math.inf, 3, "unbounded"),
        ("unbounded", 3, math.inf, "stalled"),
    ],
)
def test_a_verdict_stands_only_if_the_bounds_allow_it(status, lower, upper, expected):
    result = with_bounds(Result(status=Status(status), objective=1.0), lower, upper, 1e-6)
    assert result.status == expected and result.lower_bound <= result.upper_bound
    assert bool(result.reason) == (status != expected)
