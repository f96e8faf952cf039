"""What steps of the dense methods cost.

Usage: python benchmarks/dense_methods.py [admm] [newton] [bounds]
"""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits
from timing import seconds

import bench_qsdp
from bench_qsdp.instances.registry import Registry
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.registry import solver_type


def iterates(name, solver):
    return solver_type(solver)().iterate(Registry().get(name).build(), Request())


def admm():
    """In a whole solve, so that the late iterations in double precision count."""
    steps = iterates("theta/random-1000-200000", "admm")
    total, last = seconds(next, (step for step in steps if step.estimate <= 1e-6))
    matrix = np.random.default_rng(0).standard_normal((1000, 1000))
    one = min(seconds(np.linalg.eigh, matrix + matrix.T)[0] for _ in range(5))
    cost = total / last.iteration / one
    print(f"admm, n = 1000: {cost:.2f} eigendecompositions an iteration (target: at most 1.3)")


def newton():
    totals, per_step = {}, {}
    for solver in ("sdpnal", "asncg"):
        steps = iterates("r1ta/nonsym-12-4", solver)
        began = time.perf_counter()
        for step in steps:
            if step.iteration == 0:
                started = time.perf_counter()
            if step.estimate <= 1e-6:
                break
        ended = time.perf_counter()
        totals[solver], per_step[solver] = (
            ended - began,
            (ended - started) / step.counters["newton"],
        )
        print(
            f"{solver}, n = 1728: {step.counters}, {started - began:.0f} + {ended - started:.0f} s"
        )
    print(f"asncg over sdpnal, a step: {per_step['asncg'] / per_step['sdpnal']:.2f} (target: 0.7)")
    print(f"the whole solve: {totals['asncg'] / totals['sdpnal']:.2f} (the thesis: 0.5)")


def bounds():
    for name, tolerance in [("biq/be100.1", 1e-6), ("biq/be200.8.1", 1e-5)]:
        ours, peer = (bench_qsdp.solve(name, s, tol=tolerance) for s in ("admm-plus", "scs"))
        ratio = f"{ours.seconds / peer.seconds:.2f}" if ours.solved and peer.solved else "unsolved"
        print(f"admm-plus over scs on {name} at {tolerance:g}: {ratio} (target: at most 1)")


if __name__ == "__main__":
    for part in (admm, newton, bounds):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with threadpool_limits(1):
                part()
