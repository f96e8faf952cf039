"""The residuals of a conic point, gathered into every measure at once."""

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.assessment import Assessment, worst
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.verification.spectrum import Spectrum
from bench_qsdp.verification.units import Units


class Findings:
    """Each part of the problem reports its residuals, and what they may cost in the objective."""

    def __init__(self, problem: ConicProblem, size: float) -> None:
        self._problem, self.size, self.units = problem, size, Units.of(problem, size)
        self._components: dict[str, float] = {}
        self._at_own_scale: list[float] = []
        self.objective_errors: list[float] = []
        # The numerators of the DIMACS errors: the first, third, second, fourth and sixth.
        self.primal_errors: list[float] = []
        self.dual_errors: list[float] = []
        self._primal_deficit = self._dual_deficit = 0.0
        self.products = 0.0
        self.dual_term = 0.0  # what the constraints add to the dual objective

    def add(self, name: str, residual: float, reference: float, unit: float) -> None:
        self._components[name] = residual / (1 + reference)
        self._at_own_scale.append(residual / (unit + reference))

    def add_product(self, name: str, product: float, primal: float, dual: float) -> None:
        """A complementarity residual, from the product of two vectors and their norms."""
        units = self.units
        self._components[name] = abs(product) / (1 + primal + dual)
        scale = units.objective + units.dual * primal + units.primal * dual
        self._at_own_scale.append(abs(product) / scale)
        self.products += product

    def add_equalities(self, image: Array, y: Array) -> None:
        A, b = self._problem.A, self._problem.b
        residual = image - b
        self.add("primal", norm(residual), norm(b), self.units.of_rows(A, b))
        self.objective_errors.append(abs(inner(y, residual)))
        self.primal_errors.append(norm(residual))
        self.dual_term += inner(b, y)

    def add_dual_equation(self, residual: float, product: float) -> None:
        """From ‖R‖ and ⟨X, R⟩, with R = ∇f(X) − A*y − S."""
        self.add("dual", residual, self._problem.cost_norm, self.units.dual)
        self.objective_errors.append(abs(product))
        self.dual_errors.append(residual)

    def add_cones(self, X: Spectrum, S: Spectrum, dual_size: float) -> None:
        self.add("cone", X.distance, self.size, self.units.primal)
        self.add("dual_cone", S.distance, dual_size, self.units.dual)
        self.add_signs(X, S)

    def add_signs(self, primal: Spectrum, dual: Spectrum) -> None:
        self.objective_errors += [primal.priced_by(dual), dual.priced_by(primal)]
        self._primal_deficit = primal.deficits.max(initial=self._primal_deficit)
        self._dual_deficit = dual.deficits.max(initial=self._dual_deficit)

    def add_inequalities(self, image: Array, y: Array) -> None:
        """The three parts of η_I."""
        A, b = self._problem.A_ineq, self._problem.b_ineq
        assert A is not None and b is not None
        slack = image - b
        primal, dual = Spectrum.of_numbers(slack), Spectrum.of_numbers(y)
        self.add("inequality_primal", primal.distance, norm(b), self.units.of_rows(A, b))
        self.add("inequality_dual", dual.distance, norm(y), self.units.dual)
        self.add_product("inequality_complementarity", inner(slack, y), norm(slack), norm(y))
        self.add_signs(primal, dual)
        self.dual_term += inner(b, y)

    def assessment(self, objective: float, tangent: float, details: dict[str, float]) -> Assessment:
        """`tangent` is ⟨∇f(X), X⟩, which gives the Lagrangian's minimum in Wolfe's form."""
        problem, dual_objective = self._problem, objective - tangent + self.dual_term
        gap, values = abs(objective - dual_objective), abs(objective) + abs(dual_objective)
        sides = (b for b in (problem.b, problem.b_ineq) if b is not None)
        largest_side = max(np.abs(b).max(initial=0) for b in sides)
        dimacs = [
            *np.divide([worst(self.primal_errors), self._primal_deficit], 1 + largest_side),
            *np.divide([worst(self.dual_errors), self._dual_deficit], 1 + _largest_cost(problem)),
            *np.divide([objective - dual_objective, self.products], 1 + values),
        ]
        error = worst([gap, *self.objective_errors])
        return Assessment(
            self._components,
            objective,
            dual_objective,
            details,
            objective_error=float(error / (self.units.objective + values)),
            objective_scale=self.units.objective + values,
            own_scale=worst(self._at_own_scale),
            dimacs=float(worst(map(abs, dimacs))),
            dimacs_errors={f"err{k}": float(value) for k, value in enumerate(dimacs, 1)},
        )


def _largest_cost(problem: ConicProblem) -> float:
    C = problem.C
    if not isinstance(C, SparseCost):
        return float(max(C.max(), -C.min()))
    elsewhere = abs(C.offset) if len(C.position) < C.size else 0.0
    return float(np.abs(C.value + C.offset).max(initial=elsewhere))
