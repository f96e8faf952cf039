"""Keywords, statuses, refusals and repeated solves."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from bench_qsdp import InputError, Status, cvxpy_solver, from_cvxpy, load_results, solve
from bench_qsdp.api import cvxpy as api
from tests.cvxpy_models import MODELS, symmetric

THETA_OF_7 = 7 * np.cos(np.pi / 7) / (1 + np.cos(np.pi / 7))


def test_parameters_change_between_solves():
    rng, solver = np.random.default_rng(0), cvxpy_solver()
    X, C, trace = cp.Variable((4, 4), PSD=True), cp.Parameter((4, 4)), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.trace(C @ X) + trace), [cp.trace(X) == trace])
    for C.value, trace.value in [(symmetric(rng, 4), 1), (np.eye(4), 2), (symmetric(rng, 4), 3)]:
        expected = trace.value * (np.linalg.eigvalsh(C.value)[0] + 1)
        assert problem.solve(solver=solver) == pytest.approx(expected, abs=1e-6)
        assert solve(from_cvxpy(problem)).objective == pytest.approx(expected, abs=1e-4)


def test_bounds_may_be_parameters_or_infinite():
    x = cp.Variable(2, bounds=[floor := cp.Parameter(2), None])
    problem, solver = cp.Problem(cp.Minimize(cp.sum(x)), [x <= np.inf]), cvxpy_solver()
    for floor.value in (np.array([1.0, 2]), np.array([-3.0, 0])):
        assert problem.solve(solver=solver) == pytest.approx(floor.value.sum(), abs=1e-6)


@pytest.mark.parametrize("name", ["admm", "ipm", "scs", "clarabel"])
def test_any_solver_by_name(name):
    problem = MODELS["theta"]()
    assert problem.solve(solver=cvxpy_solver(name)) == pytest.approx(THETA_OF_7, rel=1e-5)
    statistics = problem.solver_stats
    assert name in statistics.solver_name and statistics.solve_time > 0 < statistics.num_iters
    assert statistics.extra_stats["result"].residual <= 1e-6


def test_keywords_reach_solve(monkeypatch):
    calls = []
    monkeypatch.setattr(api, "solve", lambda *a, **k: calls.append(k) or solve(*a, **k))
    keywords = {"tol": 1e-3, "time_limit": 50, "measure": "dimacs", "threads": 1}
    MODELS["theta"]().solve(solver=cvxpy_solver("admm"), step_length=1.5, **keywords)
    (call,) = calls
    assert 40 < call["time_limit"] <= 50  # what the conversion has left of it
    assert call | {"time_limit": 50} == keywords | {"options": {"step_length": 1.5}, "start": None}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"eps": 1e-3}, "'eps'.*tol, time_limit"),
        ({"tol": 0}, "tolerance"),
        ({"time_limit": 0}, "time"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        MODELS["theta"]().solve(solver=cvxpy_solver(), **keywords)


@pytest.mark.parametrize(
    ("status", "reached", "expected"),
    [
        (Status.TIME_LIMIT, 1e-1, "user_limit"),
        (Status.STALLED, 1e-4, "optimal_inaccurate"),
        (Status.STALLED, 1e-1, None),
        (Status.ITERATION_LIMIT, 1e-1, None),
    ],
)
def test_an_unverified_point_is_not_optimal(status, reached, expected, monkeypatch):
    def stop_early(problem, name, **keywords):
        result = solve(problem, name, **keywords | {"tol": reached})
        return replace(result, status=status, reason="the reason", residual=0.0)

    monkeypatch.setattr(api, "solve", stop_early)
    problem = MODELS["max_cut"]()
    if expected is None:
        with pytest.raises(cp.SolverError, match="the reason"):
            problem.solve(solver=cvxpy_solver("ipm"))
    else:
        with pytest.warns(UserWarning, match="inaccurate"):
            problem.solve(solver=cvxpy_solver("ipm"))
    assert problem.status == expected


def test_an_unstable_system_gets_a_certificate():
    A, P = np.array([[0.5, 1], [-1, -0.2]]), cp.Variable((2, 2), symmetric=True)
    problem = cp.Problem(cp.Minimize(0), [P >> np.eye(2), A.T @ P + P @ A << 0])
    assert problem.solve(solver=cvxpy_solver()) == np.inf
    Y, Z = (constraint.dual_value for constraint in problem.constraints)
    assert min(np.linalg.eigvalsh([Y, Z]).ravel()) > -1e-7 * np.trace(Y)
    assert np.abs(Y - A @ Z - Z @ A.T).max() < 1e-7 * np.trace(Y)


def test_contradictory_limits_get_a_certificate():
    X = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] >= 2, X[0, 1] <= 1])
    assert problem.solve(solver=cvxpy_solver(), tol=1e-6) == np.inf
    above, below = (constraint.dual_value for constraint in problem.constraints)
    assert 0 < above == pytest.approx(below, rel=1e-4)


def test_an_improving_ray_is_unbounded_only_with_a_feasible_point():
    x, X = cp.Variable(), cp.Variable((2, 2), PSD=True)
    for trace, status in ((1, "unbounded"), (-1, "infeasible")):
        problem = cp.Problem(cp.Maximize(x), [cp.trace(X) == trace])
        problem.solve(solver=cvxpy_solver())
        assert problem.status == status


def test_duals_that_hold_only_on_a_face_come_with_a_warning():
    X = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(X[0, 1] + X[1, 1]), [X[0, 0] == 0, X[1, 1] == 1])
    with pytest.warns(UserWarning, match="face"):
        assert problem.solve(solver=cvxpy_solver(), tol=1e-9) == pytest.approx(1, abs=1e-8)


def test_a_face_of_the_dual_form_does_not_excuse_an_infeasible_point():
    y, units = cp.Variable(2), np.eye(4)
    inequality = cp.diag(cp.hstack([y, 1, 1])) + np.outer(units[0], 2 * units[1]) >> 0
    problem = cp.Problem(cp.Minimize(y[0]), [inequality])
    assert problem.solve(solver=cvxpy_solver(), tol=1e-4) == pytest.approx(0, abs=1e-2)
    assert np.linalg.eigvalsh(inequality.expr.value + inequality.expr.value.T)[0] > -1e-3


def test_models_that_leave_nothing_to_choose():
    x = cp.Variable(2)
    fixed = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x == [1, 2]])
    assert fixed.solve(solver=cvxpy_solver()) == pytest.approx(5)
    np.testing.assert_allclose(fixed.constraints[0].dual_value, [-2, -4])
    assert solve(from_cvxpy(fixed)).objective == pytest.approx(5)


def test_a_norm_that_reaches_zero():
    X = cp.Variable((3, 3), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.norm(X - np.eye(3), "fro")), [cp.diag(X) == 1])
    assert problem.solve(solver=cvxpy_solver(), tol=1e-6) <= 1e-5


@pytest.mark.parametrize(
    ("constraint", "named"),
    [
        (lambda x: cp.Variable(integer=True) == x[0], "integer"),
        (lambda x: cp.exp(x[0]) <= 2, "exponential cones"),
        (lambda x: cp.PowCone3D(x[0], x[1], x[2], 0.3), "power cones"),
    ],
)
def test_other_cones_are_refused_by_name(constraint, named):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.norm(x)), [constraint(x)])
    with pytest.raises(InputError, match=named):
        from_cvxpy(problem)
    with pytest.raises(cp.SolverError, match=f"{named}|mixed-integer"):
        problem.solve(solver=cvxpy_solver())


def test_from_cvxpy_names_what_is_wrong():
    x = cp.Variable(name="x")
    for model, message in [
        (cp.Problem(cp.Minimize(x), [x**2 >= 1]), "not DCP.*x"),
        (cp.Problem(cp.Minimize(x), [x >= cp.Parameter(name="floor")]), "no value: floor"),
        (cp.Problem(cp.Minimize(x), [x >= np.inf]), "infinite"),
        (cp.Problem(cp.Minimize(1)), "no variables"),
        (x, "not a Variable"),
    ]:
        with pytest.raises(InputError, match=message):
            from_cvxpy(model)


def test_cvxpy_is_an_extra():
    script = "import sys, bench_qsdp.api.cvxpy as api; assert 'cvxpy' not in sys.modules\n"
    script += "sys.modules['cvxpy'] = None; api.cvxpy_solver()"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stderr.endswith("pip install --upgrade cvxpy\n")


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "cvxpy.md").read_text()
    solving, saving = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(solving + saving, names)
    assert names["model"].value == pytest.approx(25 / 8 + 5 * 5**0.5 / 8)
    Path("mine.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    command = re.search(r"```sh\n(bench-qsdp run.*?)\n", page)[1]
    subprocess.run([sys.executable, "-m", "bench_qsdp", *command.split()[1:]], check=True)
    assert set(load_results("mine").status) == {"solved"}
