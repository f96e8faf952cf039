"""Time, memory, iterations and verified residual of every case."""

import tracemalloc

from bench_qsdp.measuring.ladder import climb
from bench_qsdp.measuring.rules import Rules
from bench_qsdp.records.record import Status, VerifiedPoint
from bench_qsdp.solvers.registry import solver_type

from .cases import CASES
from .threads import OneThread

_TIME_LIMIT = 60


class Solve(OneThread):
    version = "1"
    params = (tuple(CASES),)
    param_names = ("case",)
    number = 1
    rounds = 2
    repeat = (3, 5, 5.0)  # in a round: at least, at most, and for how many seconds
    warmup_time = 0
    timeout = 4 * _TIME_LIMIT

    _charged = 0.0

    def setup(self, name: str) -> None:
        super().setup(name)
        self._case = CASES[name]
        self._problem = self._case.build()
        self._solver = solver_type(self._case.solver)()

    def timer(self) -> float:
        """asv times with this clock, which advances only by what the monitor charges a solver."""
        return self._charged

    def time_solve(self, name: str) -> None:
        self._charged += self._verified_point().seconds

    def peakmem_process(self, name: str) -> None:
        self._verified_point()

    def track_allocated(self, name: str) -> int:
        """The peak of the solve's own allocations, which the libraries hide in the process's."""
        tracemalloc.start()
        try:
            self._verified_point()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    def track_iterations(self, name: str) -> int:
        return self._verified_point().iterations

    def track_residual(self, name: str) -> float:
        return self._verified_point().residual

    track_allocated.unit = "bytes"
    track_iterations.unit = "iterations"
    track_residual.unit = "eta"

    def _verified_point(self) -> VerifiedPoint:
        rules = Rules([self._case.tolerance], time_limit=_TIME_LIMIT)
        (level,) = climb(self._problem, self._solver, rules).levels
        if level.status is not Status.SOLVED:
            raise RuntimeError(f"{self._case.name}: {level.status.value}: {level.reason}")
        return level.point
