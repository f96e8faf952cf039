"""The penalty σ, which weighs the primal against the dual."""

import math

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.solvers.own.splitting.point import SplittingState


class Penalty:
    """Sets σ, ever more rarely, from the primal and dual variables' sizes and recent moves."""

    def __init__(self, inherited: bool = False) -> None:
        """A σ from a nearby problem's run is better than any that a few steps could suggest."""
        self._due = self._interval = 200.0 if inherited else 10.0
        self._before: tuple[Array, Array] | None = None

    def factor(self, steps: int, at: SplittingState) -> float:
        if steps < self._due:
            return 1.0
        self._interval *= 1.2
        self._due = steps + self._interval
        dual, before = at.dual(), self._before
        self._before = (at.X, dual)
        wanted = size_ratio(at.X, dual)
        if before is not None:
            wanted = math.sqrt(wanted * size_ratio(at.X - before[0], dual - before[1]))
        factor = min(max(0.7 * wanted / at.prox.sigma, 0.1), 10)
        return factor if max(factor, 1 / factor) > 1.4 else 1.0


def size_ratio(primal: Array, dual: Array) -> float:
    return min(max((norm(primal) + 1e-30) / (norm(dual) + 1e-30), 1e-8), 1e10)
