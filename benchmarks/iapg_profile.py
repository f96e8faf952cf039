"""The share of `iapg`'s time in BLAS and LAPACK, and its peak memory, on one instance.

Usage: python benchmarks/iapg_profile.py [INSTANCE]
"""

import dis
import functools
import resource
import sys
from time import process_time

import psutil
import scipy.linalg
from threadpoolctl import threadpool_limits

from bench_qsdp.instances.registry import Registry
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.iapg import Iapg

ROUTINES = [
    (scipy.linalg.lapack, "dsyevd"),
    (scipy.linalg.lapack, "dsygst"),
    (scipy.linalg.blas, "dtrsm"),
]


@functools.cache
def products(code):
    return {step.offset for step in dis.get_instructions(code) if step.argrepr == "@"}


class KernelClock:
    """Times the routines above and every dense `@`, which profilers do not see as a call.

    A sparse `@` enters SciPy's Python code at once, which stops the clock.
    """

    def __init__(self):
        self.seconds, self._product_began = 0.0, None
        for module, name in ROUTINES:
            setattr(module, name, functools.partial(self._timed, getattr(module, name)))

    def _timed(self, routine, *arguments, **keywords):
        began = process_time()
        result = routine(*arguments, **keywords)
        self.seconds += process_time() - began
        return result

    def trace(self, frame, event, argument):
        if self._product_began is not None:
            self.seconds += process_time() - self._product_began
            self._product_began = None
        if not products(frame.f_code):
            return None
        frame.f_trace_opcodes = True
        if event == "opcode" and frame.f_lasti in products(frame.f_code):
            self._product_began = process_time()
        return self.trace


def main(name="ncm-hedge/random1000-0.1"):
    instance, clock = Registry().get(name), KernelClock()
    interpreter = psutil.Process().memory_info().rss
    problem = instance.build()
    began = process_time()
    sys.settrace(clock.trace)
    last = next(step for step in Iapg().iterate(problem, Request()) if step.estimate <= 1e-6)
    sys.settrace(None)
    share = clock.seconds / (process_time() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    arrays = (peak - interpreter) / (8 * problem.n**2)
    print(f"{name}, {last.iteration} iterations")
    print(f"time in BLAS and LAPACK: {share:.0%} (target: at least 70%)")
    print(f"peak memory, with the problem's data: {arrays:.1f} n×n arrays (target: under 40)")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
