"""Time, memory, iterations and verified residual of every case."""

import tracemalloc

from .cases import CASES
from .commit import require_solver
from .threads import OneThread


class Solve(OneThread):
    version = "2"
    params = (tuple(CASES),)
    param_names = ("case",)
    number = 1
    rounds = 2
    repeat = (3, 5, 5.0)  # in a round: at least, at most, and for how many seconds
    warmup_time = 0
    timeout = 240

    _charged = 0.0

    def setup(self, name: str) -> None:
        super().setup(name)
        self._case = CASES[name]
        require_solver(self._case.solver)
        self._problem = self._case.build()

    def timer(self) -> float:
        """asv times with this clock, which advances only by what the monitor charges a solver."""
        return self._charged

    def time_solve(self, name: str) -> None:
        self._charged += self._case.solve(self._problem).seconds

    def peakmem_process(self, name: str) -> None:
        self._case.solve(self._problem)

    def track_allocated(self, name: str) -> int:
        """The peak of the solve's own allocations, which the libraries hide in the process's."""
        self._case.solve(self._problem)  # imports the solver
        tracemalloc.start()
        try:
            self._case.solve(self._problem)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    def track_iterations(self, name: str) -> int:
        return self._case.solve(self._problem).iterations

    def track_residual(self, name: str) -> float:
        return self._case.solve(self._problem).residual

    track_allocated.unit = "bytes"
    track_iterations.unit = "iterations"
    track_residual.unit = "eta"
