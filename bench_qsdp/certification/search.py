"""The tightest bounds that a point gives, and further solves where those are too wide."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from bench_qsdp.certification.balls import NoProofError
from bench_qsdp.certification.factored import factored_lower_bound, factored_upper_bound
from bench_qsdp.certification.lower import LowerBounds
from bench_qsdp.certification.perturbed import with_dual_margin, with_primal_margin
from bench_qsdp.certification.upper import UpperBounds
from bench_qsdp.linalg.arrays import inner
from bench_qsdp.model.completion import checked_point, completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.verification.factored import implied_slack, stays_factored
from bench_qsdp.verification.units import Units

Answer: TypeAlias = ConicSolution | FactoredSolution
SolveAgain: TypeAlias = Callable[[ConicProblem, float], Solution | None]

# Each round's price of a margin in the objective, and its tolerance, as multiples of the user's.
_ROUNDS = ((1.0, 1 / 30), (1.0, 1e-3), (30.0, 1e-3), (1e3, 1e-2))
_WIDE = 5  # tolerances, relative to the objective


def proved_bounds(
    problem: Problem, point: Solution | None, tolerance: float, solve_again: SolveAgain | None
) -> tuple[float, float]:
    """Numbers that the minimum lies between, infinite where there is no proof.

    `solve_again` gives the best point that it finds for a problem and a tolerance.
    """
    if (
        not isinstance(problem, ConicProblem)
        or problem.calls_functions
        or not isinstance(point, Answer)
    ):
        return -math.inf, math.inf
    with np.errstate(all="ignore"):
        search = _Search(problem, point, tolerance)
        for number, (price, tightening) in enumerate(_ROUNDS if solve_again else ()):
            for sides in search.lacking(price, together=number == 0):
                assert solve_again is not None
                search.solve_with_margins(solve_again, sides, price, tolerance * tightening)
    return search.lower, search.upper


class _Search:
    def __init__(self, problem: ConicProblem, point: Answer, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._below, self._above = LowerBounds(problem), UpperBounds(problem)
        self.lower, self.upper = -math.inf, math.inf
        self._hopeless: set[str] = set()
        self._point = self._usable(point)
        self._take(self._point, 0.0)
        self._value, self._prices = _value_and_prices(problem, self._point)
        self._size = max(abs(self._value), 1e-2 * Units.of(problem).objective)
        try:
            _ = self._above.equations
        except NoProofError:
            self._hopeless.add("upper")

    def lacking(self, price: float, together: bool) -> Iterator[set[str]]:
        """The sides that a solve with margins of this price could still improve much."""
        for wanted in [{"lower", "upper"}] if together else [{"lower"}, {"upper"}]:
            allowed = _WIDE * price * self._tolerance * self._size
            if not self.upper - self.lower > allowed:
                return
            excess = {"lower": self._value - self.lower, "upper": self.upper - self._value}
            if sides := {s for s in wanted - self._hopeless if excess[s] > allowed / 2}:
                yield sides

    def solve_with_margins(
        self, solve: SolveAgain, sides: set[str], price: float, tolerance: float
    ) -> None:
        problem, loss, shift = self._problem, price * self._tolerance * self._size, 0.0
        if "upper" in sides:
            shift = loss / self._prices["upper"]
            near = self._point.X if isinstance(self._point, ConicSolution) else None
            pinned = None if problem.bounds is None else self._above.pinned
            problem = with_primal_margin(problem, shift, near, pinned)
        if "lower" in sides:
            problem = with_dual_margin(problem, loss / self._prices["lower"])
        found = solve(problem, tolerance)
        if isinstance(found, Answer):
            point = self._usable(found)
            self._take(point, shift)
        elif len(sides) == 1:  # the margin leaves no solution, so that side has no interior
            self._hopeless |= sides

    def _usable(self, point: Answer) -> Answer:
        problem = self._problem
        if isinstance(point, ConicSolution) or not stays_factored(problem):
            return completed(problem, point)
        return checked_point(problem, point)

    def _take(self, point: Answer, shift: float) -> None:
        """The point stands for X − shift·I. A bound that is not a number changes nothing."""
        if isinstance(point, ConicSolution) and shift:
            point = dataclasses.replace(point, X=point.X + shift * self._problem.cone.identity())
        with contextlib.suppress(NoProofError, np.linalg.LinAlgError):
            if isinstance(point, ConicSolution):
                lower = self._below(point)
            else:
                lower = factored_lower_bound(self._below, point)
            self.lower = lower if self.lower < lower < 1e300 else self.lower
        with contextlib.suppress(NoProofError, np.linalg.LinAlgError):
            if isinstance(point, ConicSolution):
                upper = self._above(point.X)
            else:
                upper = factored_upper_bound(self._above, point.factor, shift)
            self.upper = upper if -1e300 < upper < self.upper else self.upper


def _value_and_prices(problem: ConicProblem, point: Answer) -> tuple[float, dict[str, float]]:
    """The objective, and by how much a unit margin would move each bound."""
    assert point.y is not None
    if isinstance(point, FactoredSolution):
        R, S = point.factor, implied_slack(problem, point.y, point.y_ineq)
        value = inner(R, SparsePlusConstant.cost(problem)(R)) + problem.constant
        trace, price = inner(R, R), float(np.abs(S.diagonal()).sum())
    else:
        assert point.S is not None
        value, unit = problem.value_and_gradient(point.X)[0], problem.cone.unit
        trace, price = np.abs(point.X[unit]).sum(), np.abs(point.S[unit]).sum()
        price += 0 if point.Z is None else np.abs(point.Z).sum()
    if problem.A_ineq is not None and point.y_ineq is not None:
        price += inner(problem.A_ineq.row_norms, np.abs(point.y_ineq))
    # Where one side is nearly zero, a margin is nearly free, and the data must limit it.
    units = Units.of(problem)
    least_price = 1e-2 * (problem.cost_norm or units.dual)
    return value, {"lower": max(trace, 1e-2 * units.primal), "upper": max(price, least_price)}
