"""Deciding from a run's progress, never from a clock, when another method would be quicker.

Work is counted in the operations of a float64 matrix product that would take as long.
"""

import bisect
import functools
import math
from collections.abc import Callable

from bench_qsdp.solvers.base import Iterate
from bench_qsdp.solvers.stepping.progress import Progress

_EARLIEST_VERDICT = 60  # steps
# Shares of the alternative's work: before the first is spent no plateau counts, and after the
# second a run goes on only while its end looks nearer than the third.
_PATIENCE, _BUDGET, _NEARLY_THERE = 0.08, 0.4, 0.2
# The residual below which the second phase may start, and two shares of its forecast work: what
# the splitting must have spent, and what the second phase may spend.
_NEWTON_START, _NEWTON_PATIENCE, _NEWTON_BUDGET = 5e-3, 0.4, 2.0
QUICKER = "a quicker method was in sight"


class _Pace:
    """A run's best residual against its work."""

    def __init__(self) -> None:
        self._spent: list[float] = []
        self._best: list[float] = []

    def remaining(self, iterate: Iterate, spent: float, excess: float) -> float | None:
        """The work that it still needs, or None if it is too early to say."""
        best = min([excess, *self._best[-1:]])
        self._spent.append(spent)
        self._best.append(best)
        if iterate.iteration < _EARLIEST_VERDICT or not best > 0:
            return None
        middle = max(bisect.bisect_right(self._spent, spent / 2) - 1, 0)
        gained, wanted = math.log(self._best[middle] / best), math.log(max(best, 3))
        # Convergence tends to slow down, so the second half's rate makes for a hopeful forecast.
        return (spent - self._spent[middle]) * wanted / max(gained, 1e-3)


class Forecast:
    """Says when the work that a run still needs would exceed what the alternative costs.

    That cost can be dear to work out, so it is asked only once the run looks like needing more
    than `least_alternative`.
    """

    def __init__(
        self,
        work: Callable[[Iterate], float],
        alternative: Callable[[], float],
        least_alternative: float = 0.0,
    ) -> None:
        self._work, self._alternative = work, functools.cache(alternative)
        self._least, self._pace = least_alternative, _Pace()

    def __call__(self, iterate: Iterate, excess: float) -> str | None:
        """`excess` is the residual over the tolerance."""
        spent = self._work(iterate)
        remaining = self._pace.remaining(iterate, spent, excess)
        if remaining is None or spent + remaining < self._least:
            return None
        alternative = self._alternative()
        if spent < _PATIENCE * alternative:
            return None
        allowed = _NEARLY_THERE if spent > _BUDGET * alternative else 1 - spent / alternative
        return QUICKER if remaining > allowed * alternative else None


class SecondPhase:
    """Says when the splitting should hand its point to Newton's method, and when that has failed.

    `flops` forecasts the second phase from the splitting's iterate, and `rival` is the cost of the
    method that would come instead.
    """

    def __init__(self, flops: Callable[[Iterate], float], rival: Callable[[], float]) -> None:
        self._flops, self._rival, self._pace = flops, rival, _Pace()
        self.forecast: float | None = None  # once it is due

    def is_due(self, iterate: Iterate, excess: float) -> str | None:
        spent = iterate.counters["work"]
        remaining = self._pace.remaining(iterate, spent, excess)
        if remaining is None or not (iterate.estimate or 0) < _NEWTON_START:
            return None
        flops = self._flops(iterate)
        if spent < _NEWTON_PATIENCE * flops or remaining < flops or self._rival() < flops:
            return None
        self.forecast = flops
        return QUICKER

    def overruns(self, iterate: Iterate, excess: float) -> str | None:
        assert self.forecast is not None
        budget = _NEWTON_BUDGET * self.forecast * (1 if excess > 30 else 2)
        return "it converges too slowly" if iterate.counters["work"] > budget else None


def unless_stalled(patience: int) -> Callable[[Iterate, float], str | None]:
    """For a method with no alternative: it ends after so many iterates without progress."""
    progress = Progress(patience)
    return lambda iterate, excess: "it makes no more progress" if progress.stalled(excess) else None
