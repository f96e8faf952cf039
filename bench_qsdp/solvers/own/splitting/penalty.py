"""The penalty σ, which weighs the primal against the dual."""

import math

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.solvers.own.splitting.point import SplittingState
from bench_qsdp.verification.units import Units

# Balancing starts after so many steps, and lets the primal and dual errors be this factor apart.
_BALANCE_FROM, _BALANCED = 100, 2.0
_SHARES = (0.035, 0.7)  # σ over ‖X‖/‖S‖. It starts at the top, above which k-means was slower
_LARGEST_CHANGE = math.e


class Penalty:
    """Sets σ, ever more rarely, from the primal and dual variables' sizes and recent moves."""

    def __init__(self, inherited: bool, balancing: bool, units: Units | None) -> None:
        """A σ from a nearby problem's run is better than any that a few steps could suggest.

        With `balancing`, σ also evens out the primal and dual errors, the objective's in `units`.
        """
        self._balancing, self._units, self._share = balancing, units, _SHARES[1]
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
        if self._balancing and steps > _BALANCE_FROM:
            self._balance(at.primal_over_dual(self._units))
        factor = min(max(self._share * wanted / at.prox.sigma, 0.1), 10)
        return factor if max(factor, 1 / factor) > 1.4 else 1.0

    def _balance(self, ratio: float) -> None:
        excess = ratio / min(max(ratio, 1 / _BALANCED), _BALANCED)
        change = min(max(math.sqrt(excess), 1 / _LARGEST_CHANGE), _LARGEST_CHANGE)
        self._share = min(max(self._share / change, _SHARES[0]), _SHARES[1])


def size_ratio(primal: Array, dual: Array) -> float:
    return min(max((norm(primal) + 1e-30) / (norm(dual) + 1e-30), 1e-8), 1e10)
