"""`bench_qsdp.solve`, against closed forms."""

import math
import subprocess
import sys
import time

import numpy as np
import pytest
import scipy.sparse as sp

import bench_qsdp
from bench_qsdp import Cone, ConicProblem, ConvergenceWarning, InputError, LinearMap
from tests.runner.specimens import near, trace_problem


@pytest.mark.parametrize("time_limit", [None, 300])
def test_the_result_holds_matrices(time_limit):
    result = bench_qsdp.solve(trace_problem(3), "admm", tol=1e-9, time_limit=time_limit)
    assert result.solved and result.residual <= 1e-9 and result.iterations > 0
    assert result.objective == pytest.approx(1)
    np.testing.assert_allclose(result.X, np.diag([1.0, 0, 0]), atol=1e-7)
    np.testing.assert_allclose(result.S, np.diag([0.0, 1, 2]), atol=1e-7)
    np.testing.assert_allclose(result.y, [1], atol=1e-7)


def test_several_blocks_are_saved_one_by_one(tmp_path):
    cone = Cone.of(2, -3)
    total = LinearMap(sp.csr_array(cone.identity()[None]))
    problem = ConicProblem(cone, [np.diag([2.0, 3]), np.array([4.0, 1, 5])], total, [1.0])
    with np.load(bench_qsdp.solve(problem, "admm").save(tmp_path / "point.npz")) as saved:
        assert sorted(saved) == ["S0", "S1", "X0", "X1", "y"]
        assert saved["X0"].shape == (2, 2)
        np.testing.assert_allclose(saved["X1"], [0, 1, 0], atol=1e-4)


def test_a_nuclear_norm_solver_gives_a_pair():
    target = np.array([[3.0, 0, 0], [0, 0.5, 0]])
    everything = LinearMap(sp.eye_array(6, format="csr"))
    problem = bench_qsdp.NuclearProblem((2, 3), everything, target.ravel(), rho=1.0)
    shrunk = np.maximum(target - 1, 0)
    result = bench_qsdp.solve(problem, lambda problem, tolerance: (shrunk, target - shrunk))
    assert result.solved and result.S is None
    np.testing.assert_array_equal(result.X, shrunk)


def test_failure_warns_and_keeps_the_best_point_though_the_solver_overwrote_it():
    def overwrites(problem, tolerance):
        X, y, S = near(problem, 0.01)
        yield X, y, S
        X *= 5
        yield X, y, S
        return "out of ideas"

    with pytest.warns(ConvergenceWarning, match="out of ideas"):
        result = bench_qsdp.solve(trace_problem(2), overwrites)
    assert (result.status, result.X[0, 0]) == ("stalled", 1.01)


def test_a_generator_may_return_its_last_point():
    def returns(problem, tolerance):
        yield near(problem, 1.0)
        return near(problem, 0.0)

    assert bench_qsdp.solve(trace_problem(2), returns).iterations == 2


def test_the_time_limit_is_hard():
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        result = bench_qsdp.solve(trace_problem(2), lambda *_: time.sleep(600), time_limit=0.1)
    assert result.X is None and math.isnan(result.objective)


def test_an_outside_problem_is_validated():
    good = trace_problem(2)
    with pytest.raises(InputError, match="C is not symmetric"):
        bench_qsdp.solve(ConicProblem(good.cone, np.tri(2), good.A, good.b), "admm")


@pytest.mark.parametrize(
    "bad", [{"tol": 0}, {"tol": math.nan}, {"tol": "1e-6"}, {"time_limit": -1}, {"threads": 0}]
)
def test_bad_arguments(bad):
    with pytest.raises(InputError):
        bench_qsdp.solve(trace_problem(2), "admm", **bad)


def test_every_public_name_exists_and_is_documented(pytestconfig):
    page = (pytestconfig.rootpath / "docs/python.md").read_text("utf-8")
    for name in bench_qsdp.__all__:
        assert getattr(bench_qsdp, name).__name__ == name
        assert f"`{name}" in page


def test_help_loads_no_numerics_and_solve_no_pandas():
    script = (
        "import os, sys, bench_qsdp.cli.main\n"
        "assert 'numpy' not in sys.modules and os.environ['OPENBLAS_THREAD_TIMEOUT']\n"
        "assert bench_qsdp.solve('theta/1tc.64', 'admm', tol=0.1).solved\n"
        "assert not {'pandas', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
