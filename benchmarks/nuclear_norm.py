"""`ppa`: its share of time in BLAS and LAPACK, and its memory on a wide matrix.

Run with OPENBLAS_NUM_THREADS=1. Name `blas` or `memory` to run only that part.
"""

import dis
import functools
import resource
import sys
import time

from bench_qsdp.instances.registry import Registry
from bench_qsdp.runner.ladder import climb
from bench_qsdp.runner.monitor import Rules
from bench_qsdp.solvers.base import Request
from bench_qsdp.solvers.ppa import Ppa

# In these files every `@` is dense. Dot products elsewhere are BLAS too, but are not counted.
KERNELS = ("shrinkage.py", "singular.py")


@functools.cache
def products(code):
    return {step.offset for step in dis.get_instructions(code) if step.argrepr == "@"}


class LibraryTimer:
    """Times the eigendecompositions, and the `@` instructions, which profilers do not see."""

    def __init__(self):
        self.seconds, self._since = 0.0, None

    def on_call(self, frame, event, argument):
        if frame.f_code.co_filename.endswith(("linalg/eigen.py", *KERNELS)):
            frame.f_trace_opcodes = True
            return self._on_step
        return None

    def _on_step(self, frame, event, argument):
        now = time.process_time()
        if self._since is not None:
            self.seconds += now - self._since
        inside = frame.f_code.co_name == "eigh" or frame.f_lasti in products(frame.f_code)
        self._since = now if inside and event == "opcode" else None
        return self._on_step


def blas():
    problem, timer = Registry().get("completion/500-10-0.1").build(), LibraryTimer()
    began = time.process_time()
    sys.settrace(timer.on_call)
    reached = any(step.estimate <= 1e-6 for step in Ppa().iterate(problem, Request()))
    sys.settrace(None)
    share = timer.seconds / (time.process_time() - began)
    print(
        f"completion/500-10-0.1: converged {reached}, {share:.0%} in BLAS and LAPACK (60% wanted)"
    )


def memory():
    name = "fixed-column/100x20000-10-0.1"
    (level,) = climb(Registry().get(name).build(), Ppa(), Rules([1e-6])).levels
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    print(f"{name}: {level.status.value}, peak {peak:.2f} GB (under 2 GB wanted)")


if __name__ == "__main__":
    for part in (blas, memory):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
