"""Values, points and duals against SCS, which shares no code with the conversion."""

import cvxpy as cp
import numpy as np
import pytest

from bench_qsdp import cvxpy_solver, from_cvxpy, solve
from tests.cvxpy_models import MODELS

# What is not unique: these models' points, and a dual beside the absolute values.
OPEN_POINTS, OPEN_DUALS = {"sum_of_squares", "nuclear_norm"}, {"sparse_pca": [0]}


def solved(name, solver, **keywords):
    problem = MODELS[name]()
    problem.solve(solver=solver, **keywords)
    assert problem.status == "optimal"
    return problem


def reference(name):
    return solved(name, cp.SCS, eps=1e-10)


@pytest.mark.parametrize("name", MODELS)
def test_default_answer_agrees_with_scs(name, either_way):
    ours, theirs = solved(name, cvxpy_solver()), reference(name)
    assert ours.value == pytest.approx(theirs.value, abs=1e-6)
    assert ours.solution.opt_val == pytest.approx(theirs.value, abs=1e-6)
    for mine, other in zip(ours.variables(), theirs.variables(), strict=True):
        assert name in OPEN_POINTS or np.abs(mine.value - other.value).max() <= 1e-5
    assert max(np.max(constraint.violation()) for constraint in ours.constraints) <= 1e-6
    for k, (mine, other) in enumerate(zip(ours.constraints, theirs.constraints, strict=True)):
        if k not in OPEN_DUALS.get(name, ()):
            np.testing.assert_allclose(mine.dual_value, other.dual_value, atol=1e-5, rtol=0)


@pytest.mark.parametrize("name", MODELS)
def test_converted_problem_has_the_same_minimum(name):
    model = reference(name)
    sign = -1 if isinstance(model.objective, cp.Maximize) else 1
    result = solve(from_cvxpy(model), "scs", tol=1e-7)
    assert result.objective == pytest.approx(sign * model.value, abs=1e-5)


@pytest.mark.parametrize("name", ["frobenius_correlation", "limited_correlation"])
def test_duals_through_a_squared_norm_and_through_bounds(name, either_way):
    ours, theirs = solved(name, cvxpy_solver(), tol=1e-8), reference(name)
    assert ours.solution.opt_val == pytest.approx(theirs.value, abs=1e-6)
    for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
        np.testing.assert_allclose(mine.dual_value, other.dual_value, atol=1e-5, rtol=0)
