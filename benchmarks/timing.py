"""Stopwatches that the benchmarks share."""

import dis
import functools
import sys
import time
from contextlib import contextmanager

import scipy.linalg

_ROUTINES = [
    (scipy.linalg.lapack, "dsyevd"),
    (scipy.linalg.lapack, "dsygst"),
    (scipy.linalg.blas, "dtrsm"),
]


def seconds(function, *arguments, **keywords):
    """The wall time of a call, and what it returned."""
    began = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - began, result


def library_share(function):
    """The share of a call's processor time that is spent in BLAS and LAPACK, and its result."""
    clock, began = _KernelClock(), time.process_time()
    with clock.running():
        result = function()
    return clock.seconds / (time.process_time() - began), result


@functools.cache
def _products(code):
    return {step.offset for step in dis.get_instructions(code) if step.argrepr == "@"}


class _KernelClock:
    """Times the routines above and every dense `@`, which profilers do not see as a call.

    A sparse `@` enters SciPy's Python code at once, which stops the clock.
    """

    def __init__(self):
        self.seconds, self._product_began = 0.0, None

    @contextmanager
    def running(self):
        originals = [(module, name, getattr(module, name)) for module, name in _ROUTINES]
        for module, name, routine in originals:
            setattr(module, name, functools.partial(self._timed, routine))
        sys.settrace(self._trace)
        try:
            yield
        finally:
            sys.settrace(None)
            for module, name, routine in originals:
                setattr(module, name, routine)

    def _timed(self, routine, *arguments, **keywords):
        began = time.process_time()
        result = routine(*arguments, **keywords)
        self.seconds += time.process_time() - began
        return result

    def _trace(self, frame, event, argument):
        if self._product_began is not None:
            self.seconds += time.process_time() - self._product_began
            self._product_began = None
        if not _products(frame.f_code):
            return None
        frame.f_trace_opcodes = True
        if event == "opcode" and frame.f_lasti in _products(frame.f_code):
            self._product_began = time.process_time()
        return self._trace
