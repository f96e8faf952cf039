"""CVXPY's own tests of a back end, but for those with integers, exponential or power cones."""

import pytest
from cvxpy.tests import solver_test_helpers as helpers

from bench_qsdp import cvxpy_solver

GROUPS = ("LPs", "QPs", "SOCPs", "SDPs", "InfeasibleProblems")
CASES = {
    name: getattr(group, name)
    for group in (getattr(helpers, f"StandardTest{kind}") for kind in GROUPS)
    for name in dir(group)
    if name.startswith("test_") and not any(word in name for word in ("_mi_", "exp", "power"))
}


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension")
@pytest.mark.parametrize("name", sorted(CASES.keys() - {"test_lp_7", "test_qp_bound_attr"}))
def test_standard_case(name, either_way):
    CASES[name](cvxpy_solver())


def test_the_problem_of_lp_7():
    """CVXPY's wrapper imports SDPA's Python package, whichever solver it is given."""
    case = helpers.lp_7()
    case.solve(cvxpy_solver())
    case.verify_objective(places=4)


def test_the_problem_of_qp_bound_attr():
    """CVXPY's wrapper reads data that only its interface for QP solvers has."""
    case = helpers.qp_bound_attr()
    case.solve(cvxpy_solver())
    case.verify_objective(places=4)
    case.verify_primal_values(places=4)
