"""How IAPG's lead over AL on Table 1 depends on the cost of AL's CG solves.

Qi and Sun's program multiplies in double precision. It has 0.1 as CG's tolerance, and names 0.01 as
another choice. The IAPG paper does not say which it ran.

Usage: python benchmarks/iapg_lead.py [INSTANCE]
"""

import sys
import time
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from bench_qsdp.instances.registry import Registry
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.papers.al import AugmentedLagrangian, original
from bench_qsdp.solvers.papers.al.lagrangian import Lagrangian
from bench_qsdp.solvers.papers.iapg import Iapg

CONDITIONS = [(np.float32, 0.1), (np.float64, 0.1), (np.float64, 0.01)]
TOLERANCE, OWN_TOLERANCE = 1e-6, 1e-4  # Tol and Tol1 of section 4.1


def work(step, began):
    return time.perf_counter() - began, step.iteration, step.counters["newton"], step.counters["cg"]


def run_iapg(problem):
    began, steps = time.perf_counter(), Iapg(restart_period=50).iterate(problem, Request())
    return work(next(step for step in steps if step.estimate <= TOLERANCE), began)


def run_al(problem):
    """The work up to the benchmark's tolerance, and up to the program's own stop."""
    own_error, unit, stops = original.own_error, original.mean_weight(problem), {}

    def watched(lagrangian, at):
        error = own_error(lagrangian, at)
        if error <= OWN_TOLERANCE * unit:
            stops.setdefault("own", work(step, began))
        return error

    with mock.patch.object(original, "own_error", watched):
        began = time.perf_counter()
        for step in AugmentedLagrangian(rules="original").iterate(problem, Request()):
            if step.estimate <= TOLERANCE:
                stops.setdefault("1e-6", work(step, began))
            if len(stops) == 2:
                break
    return stops


def main(name="ncm-sparse/lymph-0.1"):
    problem, line = Registry().get(name).build(), "{:30} {:7.1f} {:10} {:6} {:5} {:9.2f}"
    print(f"{'':30} seconds iterations Newton    CG over iapg")
    iapg = run_iapg(problem)
    print(line.format("iapg", *iapg, 1))
    for precision, reduction in CONDITIONS:
        with (
            mock.patch.object(Lagrangian, "jacobian_type", precision),
            mock.patch.object(original, "CG_REDUCTION", reduction),
        ):
            for stop, al in run_al(problem).items():
                label = f"al, {precision.__name__}, CG {reduction}, {stop}"
                print(line.format(label, *al, al[0] / iapg[0]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
