"""A plug-in file of tiny instances, and of solvers that go wrong in every way, for real."""

import ctypes
import errno
import getpass
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import threadpoolctl

from bench_qsdp import Cone, ConicProblem, Family, Instance, Iterate, LinearMap, Options, Solver


def trace_problem(order, seed=0):
    """min ⟨diag(c), X⟩ with trace 1, whose optimum is the least cost, 1 + seed."""
    costs = np.arange(1.0, order + 1) + seed
    return ConicProblem(
        Cone.of(order), np.diag(costs), LinearMap.from_matrices([np.eye(order)]), [1.0]
    )


def _instance(member, seed):
    builders = {"stuck": lambda: time.sleep(600), "broken": lambda: 1 / 0}
    build = builders.get(member, lambda: trace_problem(int(member), seed))
    return Instance(f"trace/{member}", build, seed=seed if member == "9" else None)


FAMILIES = [Family("trace", "The least diagonal entry", lambda: ["2", "3", "4"], _instance)]


def near(problem, error):
    """The solution, but for a primal residual of error / 2."""
    C = problem.c.reshape(problem.n, problem.n)
    X = np.zeros_like(C)
    X[0, 0] = 1 + error
    return X, C[0, :1].copy(), C - C[0, 0] * np.eye(problem.n)


def exact(problem, tolerance, error=0.0):
    return near(problem, error)


def sloppy(problem, tolerance):
    return near(problem, 100 * tolerance)


def converges(problem, tolerance):
    for power in range(1, 12):
        yield near(problem, 10.0**-power)


def lies(problem, tolerance):
    yield Iterate(1, 0.0, lambda: near(problem, 1.0))


def gives_nan(problem, tolerance):
    return near(problem, np.nan)


def gives_nothing(problem, tolerance):
    pass


def declines(problem, tolerance):
    raise NotImplementedError("not my kind")


def rewrites_the_problem(problem, tolerance):
    problem.b[:] = 2
    problem.A.matrix.data[:] = 1
    return near(problem, 1.0)


class RewritesEarly(Solver):
    options_type = Options

    def unsupported(self, problem):
        problem.b[:] = 2

    def iterate(self, problem, request):
        yield Iterate(1, None, lambda: near(problem, 1.0))


def _hang_in_native_code():
    ctypes.PyDLL(None).sleep(600)  # holds the interpreter's lock, so no Python code can run


def _hoard():
    hoard = np.ones(50_000_000)
    time.sleep(600)
    return hoard


def _hoard_in_a_child():
    hoard = "import time; hoard = b'1' * 400_000_000; time.sleep(600)"
    subprocess.run([sys.executable, "-c", hoard], check=False)


def _raise():
    raise RuntimeError(f"{getpass.getuser()} on {socket.gethostname()} cannot read {__file__}")


def _fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


FAULTS = {
    "raise": _raise,
    "segfault": lambda: ctypes.string_at(0),
    "exit": lambda: os._exit(0),
    "hang": _hang_in_native_code,
    "hoard": _hoard,
    "hoard-briefly": lambda: np.ones(50_000_000).sum(),
    "hoard-in-a-child": _hoard_in_a_child,
    "allocate-absurdly": lambda: np.ones(2**58),
    "disk": _fill_the_disk,
}


def fails(problem, tolerance, fault):
    yield near(problem, 1e-3)
    os.write(2, b"last words\n")
    FAULTS[fault]()
    yield near(problem, 0.0)


def slow_to_verify(problem, tolerance, seconds):
    yield Iterate(1, None, lambda: time.sleep(seconds) or near(problem, 1.0))
    yield near(problem, 0.0)


def gated(problem, tolerance, folder):
    """Logs each start. While the file `gate` exists, order 3 waits, with children like a peer's."""
    folder = Path(folder)
    with (folder / "starts").open("a") as log:
        log.write(f"{problem.n}\n")
    if problem.n == 3 and (folder / "gate").exists():
        scratch, child = tempfile.mkdtemp(), subprocess.Popen(["sleep", "600"])
        (folder / "draft").write_text(f"{scratch} {os.getppid()} {os.getpid()} {child.pid}")
        (folder / "draft").rename(folder / "waiting")
        while (folder / "gate").exists():
            time.sleep(0.05)
    yield near(problem, 0.0)


def reports_threads(problem, tolerance):
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    seen = subprocess.check_output(["sh", "-c", "echo $OMP_NUM_THREADS"])
    counters = {"fewest": min(pools), "most": max(pools), "child": int(seen)}
    return Iterate(1, None, lambda: near(problem, 0.0), counters)


def competes(problem, tolerance):
    """Shares its core with a rival."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    subprocess.Popen(["sh", "-c", "while :; do :; done"])
    until = time.process_time() + 0.3
    while time.process_time() < until:
        pass
    yield near(problem, 0.0)
