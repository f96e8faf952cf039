"""Time and memory of `auto` on large problems of low rank, under the measure `strict`.

Run on an idle machine. The arguments choose among the parts `command`, `scaling`, `theta`, `peers`
and `million`; without any, all but the last run.
"""

import json
import math
import os
import subprocess
import sys
import time
from typing import NamedTuple

import bench_qsdp

START_UP = "maxcut/torus-100"  # it loads all that the large ones do, and takes no time to solve
PEER_LIMIT = 600
# An instance, its peers, and how many times faster than the best of them `auto` should be.
RACES = [
    *((name, ["dsdp"], 10) for name in ("sdplib/maxG32", "sdplib/maxG55")),
    *(
        (name, ["csdp", "sdpa", "dsdp"], 5)
        for name in ("dimacs7/bm1", "sdplib/thetaG11", "sdplib/qpG51")
    ),
]


class Run(NamedTuple):
    status: str
    wall: float
    clock: float
    megabytes: float
    objective: float

    def __str__(self):
        return (
            f"{self.status}, {self.wall:.1f} s, solver {self.clock:.1f} s, {self.megabytes:.0f} MB"
        )


def whole_command(name, tolerance):
    """The memory is that of the largest process."""
    command = [sys.executable, "-m", "bench_qsdp", "solve", name, f"--tol={tolerance}", "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    wall, result = time.perf_counter() - began, json.loads(output or "{}")
    megabytes = usage.ru_maxrss * (1e-6 if sys.platform == "darwin" else 1024e-6)
    clock, objective = (result.get(key) or math.nan for key in ("seconds", "objective"))
    return Run(result.get("status", "failed"), wall, clock, megabytes, objective)


def against(label, value, most, *runs):
    met = value <= most and all(run.status == "solved" for run in runs)
    print(f"    {label}: {value:.3g}, at most {most:g}: {'met' if met else 'MISSED'}", flush=True)


def command():
    start_up = min(whole_command(START_UP, 1e-4).wall for _ in range(3))
    print(f"start-up: {start_up:.1f} s")
    for name in ("maxcut/G67", "maxcut/G81", "mittelmann/p_auss2_3.0"):
        run = whole_command(name, 1e-6)
        print(f"{name} at 1e-6: {run}")
        against("MB", run.megabytes, 500, run)
        against("time after start-up over the solver's", (run.wall - start_up) / run.clock, 3, run)


def scaling():
    small, large = (whole_command(f"maxcut/torus-{n}", 1e-4) for n in (10_000, 100_000))
    print(f"torus-10000 at 1e-4: {small}\ntorus-100000 at 1e-4: {large}")
    against("MB", large.megabytes, 2000, large)
    against("growth of memory", large.megabytes / small.megabytes, 15, small, large)
    against("growth of the solver's time", large.clock / small.clock, 40, small, large)
    against("growth of the whole time", large.wall / small.wall, 40, small, large)


def theta():
    run = whole_command("theta/sparse-5000", 1e-4)
    print(f"theta/sparse-5000 at 1e-4: {run}")
    against("MB", run.megabytes, 1000, run)


def million():
    print(f"torus-1000000 at 1e-4: {whole_command('maxcut/torus-1000000', 1e-4)}")


def peers():
    for name, rivals, factor in RACES:
        problem, seconds = bench_qsdp.load_problem(name), {}
        for solver in ("auto", *rivals):
            result = bench_qsdp.solve(problem, solver, measure="strict", time_limit=PEER_LIMIT)
            print(f"{name}, {solver}: {result.status}, {result.seconds:.2f} s", flush=True)
            if result.status == "solved":
                seconds[solver] = result.seconds
            elif result.status == "time_limit" and solver != "auto":
                seconds[solver] = PEER_LIMIT  # which understates it
        own = seconds.pop("auto", math.inf)
        if seconds:
            against("time over the best peer's", own / min(seconds.values()), 1 / factor)
        else:
            print("    no peer gave a time to compare with")


def main(arguments):
    parts = {part.__name__: part for part in (command, scaling, theta, peers, million)}
    if set(arguments) - set(parts):
        sys.exit(__doc__)
    whole_command(START_UP, 1e-4)  # compiles the kernels, if they are not in the cache
    for name in arguments or list(parts)[:-1]:
        parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
