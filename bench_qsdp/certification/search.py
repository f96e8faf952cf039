"""The tightest bounds that a point gives, and further solves where those are too wide."""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from bench_qsdp.certification.balls import NoProofError
from bench_qsdp.certification.faces import lower_bound_on_face
from bench_qsdp.certification.factored import factored_lower_bound, factored_upper_bound
from bench_qsdp.certification.lower import LowerBounds
from bench_qsdp.certification.perturbed import with_dual_margin, with_primal_margin
from bench_qsdp.certification.rescaled import exactly_rescaled
from bench_qsdp.certification.upper import UpperBounds
from bench_qsdp.linalg.arrays import inner
from bench_qsdp.model.completion import checked_point, completed
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.model.problem import Problem, Solution
from bench_qsdp.model.rays import FaceSolution
from bench_qsdp.verification.factored import implied_slack, stays_factored
from bench_qsdp.verification.units import Units

Answer: TypeAlias = ConicSolution | FactoredSolution
SolveAgain: TypeAlias = Callable[[ConicProblem, float, Solution | None], Solution | None]

# Each round's price of a margin in the objective, and its tolerance, as multiples of the user's.
_ROUNDS = ((1.0, 1 / 30), (1e3, 0.1), (1.0, 1e-3), (30.0, 1e-3), (1e5, 1.0))
_WIDE = 5  # tolerances, relative to the objective
# Where solves are costly, a rough one gives an inner point to mix with.
_ROUGH_ROUNDS, _ROUGH_WIDE = ((1e4, 30.0), (300.0, 1.0)), 200
_LARGEST_LOSS = 0.1
_BOTH, _EACH = [{"lower", "upper"}], [{"lower"}, {"upper"}]
_UNPROVED = (NoProofError, np.linalg.LinAlgError)


def proved_bounds(
    problem: Problem,
    point: Solution | None,
    tolerance: float,
    solve_again: SolveAgain | None,
    costly: bool = False,
) -> tuple[float, float]:
    """Numbers that the minimum lies between, infinite where there is no proof.

    `solve_again` gives the best point that it finds for a problem, a tolerance and a start. If
    that is `costly`, it is asked less, and wider bounds will do.
    """
    best = _Interval()
    if not (isinstance(problem, ConicProblem) and isinstance(point, Answer)):
        return best.lower, best.upper
    listed = problem.C.position if isinstance(problem.C, SparseCost) else np.arange(0)
    if problem.calls_functions or len(np.unique(listed)) < len(listed):  # the cost is ambiguous
        return best.lower, best.upper
    wide = _ROUGH_WIDE if costly else _WIDE
    with np.errstate(all="ignore"):
        searches = [_Search(problem, point, tolerance, best)]
        if isinstance(first := searches[0].point, ConicSolution) and searches[0].lacking(wide):
            with contextlib.suppress(NoProofError):
                units = exactly_rescaled(problem)
                point = units.forward(first)
                searches.insert(0, _Search(units.problem, point, tolerance, best, units.objective))
        for number, (price, tightening) in enumerate(_ROUGH_ROUNDS if costly else _ROUNDS):
            for search in searches if solve_again else ():
                assert solve_again is not None
                for sides in _BOTH if number == 0 else _EACH:
                    if sides := sides & search.lacking(wide if costly else wide * price):
                        search.solve_with_margins(solve_again, sides, price, tightening, costly)
    return best.lower, best.upper


@dataclasses.dataclass
class _Interval:
    lower: float = -math.inf
    upper: float = math.inf


class _Search:
    """In one system of units, whose objective is `unit` times that of `best`."""

    def __init__(
        self, problem: ConicProblem, point: Answer, tol: float, best: _Interval, unit: float = 1.0
    ) -> None:
        self._problem, self._tolerance, self._best, self._unit = problem, tol, best, unit
        self._below, self._above = LowerBounds(problem), UpperBounds(problem)
        on_face = isinstance(point, FaceSolution) or self._above.lacks_interior
        self._hopeless = {"upper"} if on_face else set()
        self.point = self._usable(point)
        self._take(self.point, 0.0)
        self._value, self._prices = _value_and_prices(problem, self.point)
        self._size = max(abs(self._value), 1e-2 * Units.of(problem).objective)
        try:
            _ = self._above.equations
        except _UNPROVED:
            self._hopeless.add("upper")

    def lacking(self, tolerances: float) -> set[str]:
        """The sides that keep the bounds so far apart, and that a further solve could improve."""
        lower, upper = self._best.lower * self._unit, self._best.upper * self._unit
        allowed = tolerances * self._tolerance * self._size
        if not upper - lower > allowed:
            return set()
        excess = {"lower": self._value - lower, "upper": upper - self._value}
        return {side for side in excess.keys() - self._hopeless if excess[side] > allowed / 2}

    def solve_with_margins(
        self, solve: SolveAgain, sides: set[str], price: float, tightening: float, warm: bool
    ) -> None:
        problem, shift = self._problem, 0.0
        loss = min(price * self._tolerance, _LARGEST_LOSS) * self._size
        if "upper" in sides:
            shift = loss / self._prices["upper"]
            near = self.point.X if isinstance(self.point, ConicSolution) else None
            problem = with_primal_margin(self._above, shift, near)
        if "lower" in sides:
            split = self._below.split if isinstance(self.point, ConicSolution) else np.arange(0)
            problem = with_dual_margin(problem, loss / self._prices["lower"], split)
        tolerance = min(self._tolerance * tightening, _LARGEST_LOSS / 10)
        found = solve(problem, tolerance, self.point if warm else None)
        if isinstance(found, Answer):
            self._take(self._usable(found), shift)
        elif len(sides) == 1 and price <= 1e3:  # no solution, so that side has no interior
            self._hopeless |= sides

    def _usable(self, point: Answer) -> Answer:
        problem = self._problem
        if isinstance(point, FaceSolution):
            return FaceSolution(**vars(completed(problem, point)), faces=np.asarray(point.faces))
        if isinstance(point, ConicSolution) or not stays_factored(problem):
            return completed(problem, point)
        return checked_point(problem, point)

    def _take(self, point: Answer, shift: float) -> None:
        """The point stands for X − shift·I. A later one is also mixed with the first."""
        below, above, first = self._below, self._above, self.point
        if isinstance(point, FactoredSolution):
            self._raise_lower(factored_lower_bound, below, point)
            self._cut_upper(factored_upper_bound, above, point.factor, shift)
            return
        inner = dataclasses.replace(point, X=point.X + shift * self._problem.cone.identity())
        self._raise_lower(below, inner)
        if isinstance(point, FaceSolution):
            self._raise_lower(lower_bound_on_face, below, point, point.faces)
        self._cut_upper(above, inner.X)
        if point is not first and isinstance(first, ConicSolution):
            self._raise_lower(below, first, inner)
            self._cut_upper(above, first.X, inner.X)

    def _raise_lower(self, prove: Callable[..., float], *arguments: object) -> None:
        with contextlib.suppress(*_UNPROVED):
            self._best.lower = max(self._best.lower, -_in_unit(-prove(*arguments), self._unit))

    def _cut_upper(self, prove: Callable[..., float], *arguments: object) -> None:
        with contextlib.suppress(*_UNPROVED):
            self._best.upper = min(self._best.upper, _in_unit(prove(*arguments), self._unit))


def _in_unit(upper: float, unit: float) -> float:
    """An upper bound, rounded up. One that has overflowed, or is not a number, is none."""
    return math.nextafter(upper / unit, math.inf) if abs(upper / unit) < 1e300 else math.inf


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
