"""The time and the iterations that a solver file needs to reach a verified tolerance."""

from pathlib import Path

import bench_qsdp

SOLVER = Path(__file__).parents[1] / "mine.py"
INSTANCES = ["theta/cycle-15", "theta/random-50-300"]
TOLERANCE = 1e-6


class Solve:
    params = (INSTANCES,)
    param_names = ("instance",)

    def track_seconds(self, instance):
        """The least of three, on the solver's clock, which leaves verification out."""
        return min(solved(instance).seconds for _ in range(3))

    def track_iterations(self, instance):
        return solved(instance).iterations

    track_seconds.unit = "seconds"
    track_iterations.unit = "iterations"


def solved(instance):
    result = bench_qsdp.solve(instance, str(SOLVER), tol=TOLERANCE)
    if not result.solved:
        raise RuntimeError(f"{result.status}: {result.reason}")
    return result
