"""A problem in its natural units, and the way back."""

from bench_qsdp.model.completion import checked_point
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.rays import Certificate
from bench_qsdp.model.rescaled import Rescaled
from bench_qsdp.transforms.base import Transform


class NaturalUnits(Transform):
    keeps_objective = False

    def __init__(self, original: ConicProblem, units: Rescaled) -> None:
        self.original, self.problem, self._units = original, units.problem, units

    def restored(self, point: ConicSolution) -> ConicSolution:
        return self._units.back(point)

    def restored_factor(self, point: FactoredSolution) -> FactoredSolution:
        return self._units.back(checked_point(self.problem, point))

    def transformed(self, point: ConicSolution) -> ConicSolution:
        return self._units.forward(point)

    def restored_ray(self, ray: Certificate) -> Certificate:
        return self._units.back(ray)
