"""How IAPG's lead over AL on Table 1 depends on the speed of matrix products.

AL's work is mostly products in CG, and IAPG's mostly eigendecompositions, which gain less from wide
vector units and single precision. Each row below slows the products, and changes no rule.
The kernels are OpenBLAS's, for x86-64.

Usage: python benchmarks/iapg_lead.py [INSTANCE]
"""

import multiprocessing
import os
import sys
import time

CONDITIONS = [(None, "float32"), (None, "float64"), ("Nehalem", "float64")]
OWN_TOLERANCE = 1e-4  # Tol1 of section 4.1


def compare(name, precision):
    """Seconds, iterations, Newton and CG steps: of IAPG, of AL, and of AL up to its own stop."""
    import numpy as np

    from bench_qsdp.instances.registry import Registry
    from bench_qsdp.solvers.base import Request
    from bench_qsdp.solvers.papers.al import AugmentedLagrangian, original
    from bench_qsdp.solvers.papers.al.lagrangian import Lagrangian
    from bench_qsdp.solvers.papers.iapg import Iapg

    Lagrangian.jacobian_type = getattr(np, precision)
    problem, found = Registry().get(name).build(), []
    for solver in (Iapg(restart_period=50), AugmentedLagrangian(rules="original")):
        began = time.perf_counter()
        steps = solver.iterate(problem, Request(measure="rp-rd"))
        last = next(step for step in steps if step.estimate <= 1e-6)
        found.append(work(last, began))
    own_error, stops = original.own_error, []

    def watched(lagrangian, at):
        error = own_error(lagrangian, at)
        if error / original.mean_weight(problem) <= OWN_TOLERANCE:
            stops.append(work(last, began))
        return error

    original.own_error = watched
    while not stops:
        last = next(steps)
    return [*found, stops[0]]


def work(last, began):
    return time.perf_counter() - began, last.iteration, last.counters["newton"], last.counters["cg"]


def main(name="ncm-sparse/lymph-0.1"):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("seconds, iterations, Newton and CG steps of IAPG | AL | AL to its own stop | the ratios")
    for kernels, precision in CONDITIONS:
        if kernels:
            os.environ["OPENBLAS_CORETYPE"] = kernels  # read once, when a process loads it
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            found = pool.apply(compare, (name, precision))
        runs = ("{:5.1f} {:4} {:4} {:5}".format(*run) for run in found)
        ratios = " ".join(f"{run[0] / found[0][0]:.2f}" for run in found[1:])
        print(f"{kernels or 'native':8} {precision}", *runs, ratios, sep=" | ")


if __name__ == "__main__":
    main(*sys.argv[1:])
