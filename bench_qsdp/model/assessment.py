"""What verification finds out about a point, and the measures that sum it up."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from bench_qsdp.errors import unknown_name
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.problem import Problem


def worst(values: Iterable[float]) -> float:
    """The largest value. Unlike in `max`, NaN counts as infinity wherever it stands."""
    return max((math.inf if math.isnan(value) else value for value in values), default=0.0)


@dataclass(frozen=True)
class Assessment:
    """Relative residuals by name, both objectives, and facts for tables such as the rank.

    docs/measurement.md defines the other figures.
    """

    components: dict[str, float]
    objective: float
    dual_objective: float
    details: dict[str, float] = field(default_factory=dict)
    objective_error: float = math.inf  # estimated, and relative
    own_scale: float = 0.0  # η with tiny data judged at their own scale
    dimacs: float = math.inf
    checks: dict[str, str] = field(default_factory=dict)  # how, where there is a choice
    dimacs_errors: dict[str, float] = field(default_factory=dict)  # err1 to err6
    objective_scale: float = 1.0  # what `objective_error` is relative to

    @property
    def eta(self) -> float:
        return worst(self.components.values())

    @property
    def strict(self) -> float:
        return worst([self.eta, self.own_scale, self.objective_error])

    @property
    def gap(self) -> float:
        primal, dual = self.objective, self.dual_objective
        return (primal - dual) / (1 + abs(primal) + abs(dual))


NOT_FINITE = Assessment({"finite": math.inf}, math.nan, math.nan)


@dataclass(frozen=True)
class Measure:
    """The largest of the named components, or of all of them."""

    name: str
    components: tuple[str, ...] | None = None

    def value(self, assessment: Assessment) -> float:
        found = assessment.components
        if self.components is None or "finite" in found:
            return assessment.eta
        return worst(found[name] for name in self.components if name in found)

    def estimate(self, own_estimate: float | None, objective: float | None) -> float | None:
        """A cheap guess at `value`, from what a solver says about its iterate."""
        return own_estimate

    def undefined(self, problem: Problem) -> str | None:
        """Why it cannot judge points of this problem, or None."""
        return None


class _Strict(Measure):
    def value(self, assessment: Assessment) -> float:
        return assessment.strict


class _Dimacs(Measure):
    def value(self, assessment: Assessment) -> float:
        return worst([assessment.dimacs])

    def undefined(self, problem: Problem) -> str | None:
        conic = isinstance(problem, ConicProblem)
        return None if conic else "the measure 'dimacs' is defined for conic problems only"


@dataclass(frozen=True, kw_only=True)
class RenegarMeasure(Measure):
    """(3.45) of the conic thesis. It presumes a feasible point, so infeasibility counts too."""

    name: str = "renegar"
    components: tuple[str, ...] | None = ("primal", "cone")
    optimum: float
    interior_objective: float

    def value(self, assessment: Assessment) -> float:
        return worst([super().value(assessment), self._relative_error(assessment.objective)])

    def estimate(self, own_estimate: float | None, objective: float | None) -> float | None:
        return own_estimate if objective is None else self._relative_error(objective)

    def _relative_error(self, objective: float) -> float:
        return abs(objective - self.optimum) / (self.interior_objective - self.optimum)


# The papers' iterates lie in the cones by construction. Any other solver has to show that.
_PRIMAL = ("primal", "cone", "bounds", "inequality_primal", "constraint_primal")
_DUAL = (
    *("dual", "dual_cone", "quadratic", "stationarity"),
    *("bounds_dual", "inequality_dual", "constraint_dual"),
)

ETA, STRICT, DIMACS = Measure("eta"), _Strict("strict"), _Dimacs("dimacs")
_FIXED_MEASURES = {
    measure.name: measure
    for measure in (
        ETA,
        Measure("eta1", _PRIMAL),
        Measure("rp-rd", _PRIMAL + _DUAL),
        STRICT,
        DIMACS,
    )
}
MEASURE_NAMES = ("eta", "eta1", "rp-rd", RenegarMeasure.name, STRICT.name, DIMACS.name)


def fixed_measure(name: str) -> Measure:
    """A measure that needs no reference optimum."""
    if name not in _FIXED_MEASURES:
        raise unknown_name("measure", name, _FIXED_MEASURES)
    return _FIXED_MEASURES[name]
