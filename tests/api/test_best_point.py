"""After any failure, the user gets the best point that the run passed through."""

import dataclasses
import os
import pty
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import bench_qsdp
from bench_qsdp import (
    Cone,
    ConicProblem,
    ConicSolution,
    ConvergenceWarning,
    Instance,
    Iterate,
    LinearMap,
    waiting,
)
from bench_qsdp.api import files
from bench_qsdp.study.selection import Selected
from tests.support import build

PROBLEM = ConicProblem(Cone.of(2), np.diag([1.0, 2]), LinearMap.from_matrices([np.eye(2)]), [1])


def wandering(problem, tolerance, ending="stall"):
    """It works in place, is best at its second step, and gives estimates that ask for no check."""
    X = np.zeros((2, 2))
    for count, error in enumerate([0.3, 0.01, 0.2, 0.4], 1):
        X[:] = np.diag([1 - error, error])
        yield Iterate(count, error, lambda: ConicSolution(X, [1.0]))
    if ending == "raise":
        raise RuntimeError("broken")
    if ending == "interrupt":
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(30)


@pytest.mark.parametrize(
    ("ending", "limit", "status"),
    [("stall", None, "stalled"), ("stall", 60, "stalled"), ("raise", 60, "crashed")],
)
def test_the_best_point_is_not_the_last(ending, limit, status):
    with pytest.warns(ConvergenceWarning):
        result = bench_qsdp.solve(PROBLEM, wandering, time_limit=limit, options={"ending": ending})
    assert result.status == status
    assert result.objective == pytest.approx(1.01)
    np.testing.assert_allclose(result.X, np.diag([0.99, 0.01]))


def test_a_solver_that_is_killed_leaves_its_best_verified_point():
    def hanging(problem, tolerance):
        yield np.diag([0.9, 0.1]), [1.0]
        time.sleep(30)

    with pytest.warns(ConvergenceWarning):
        result = bench_qsdp.solve(PROBLEM, hanging, time_limit=0.1)
    assert (result.status, result.X[1, 1]) == ("time_limit", 0.1)


def test_ctrl_c_still_raises_and_carries_the_best_point():
    with pytest.raises(KeyboardInterrupt) as caught:
        bench_qsdp.solve(PROBLEM, wandering, options={"ending": "interrupt"})
    assert caught.value.result.objective == pytest.approx(1.01)


ENDLESS = """
import itertools, time
import numpy as np
from bench_qsdp import ConicSolution, Iterate

def solve(problem, tolerance):
    for count in itertools.count(1):
        time.sleep(0.01)
        yield Iterate(count, 0.5, lambda: ConicSolution(np.diag([0.75, 0.25]), [1.0]))
"""


def test_the_command_shows_progress_on_a_terminal_and_saves_the_point_at_ctrl_c(tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    bench_qsdp.save_problem(PROBLEM, tmp_path / "problem.npz")
    ours, theirs = pty.openpty()
    command = ["solve", "problem.npz", "--solver=endless.py", "--time-limit=60", "--save=point.npz"]
    environment = os.environ | {"TERM": "xterm", "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-m", "bench_qsdp", *command],
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=theirs,
        text=True,
    ) as process:
        os.close(theirs)
        shown = b""
        while b"residual 5.0e-01" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        out = process.communicate()[0]
    os.close(ours)
    assert b"reading" in shown and b"iteration" in shown
    assert process.returncode == 130 and "1.25" in out
    assert np.load(tmp_path / "point.npz")["X"][1, 1] == 0.25


@pytest.mark.parametrize("solver", ["admm", "auto"])
def test_a_method_that_cannot_fit_says_so_at_once_with_the_amount(solver):
    problem = dataclasses.replace(build("maxcut/random-200000-1000"), bounds=bench_qsdp.Bounds(0.0))
    problem = problem if solver == "auto" else dataclasses.replace(problem, bounds=None)
    with pytest.warns(ConvergenceWarning, match=r"needs at least [\d,.]+ GB"):
        assert bench_qsdp.solve(problem, solver).status == "memory_limit"


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_long_build_says_so_on_a_terminal_only(on_terminal, monkeypatch, capsys):
    monkeypatch.setattr(waiting, "_PATIENCE", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    slow = Instance("slow/1", lambda: time.sleep(0.3) or PROBLEM, source="a test")
    monkeypatch.setattr(files, "find_instance", lambda *_: Selected(slow))
    assert bench_qsdp.solve("slow/1").solved
    assert capsys.readouterr().err.strip() == ("Building slow/1..." if on_terminal else "")
    monkeypatch.setattr(waiting, "_PATIENCE", 60.0)
    bench_qsdp.load_problem("slow/1")
    assert not capsys.readouterr().err
