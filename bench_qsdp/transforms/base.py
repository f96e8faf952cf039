"""What every transform is: another problem with the same optimum, and the way back."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from bench_qsdp.model.completion import completed, dual_slack
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution
from bench_qsdp.model.rays import Certificate, InfeasibilityCertificate, UnboundednessCertificate


class Transform(ABC):
    """`problem` is `original` rewritten. Only the original ever judges an answer."""

    original: ConicProblem
    problem: ConicProblem
    dualises = False  # if so, X and S change places, and the optimum changes its sign
    keeps_objective = True  # in its units

    @abstractmethod
    def restored(self, point: ConicSolution) -> ConicSolution:
        """A flat point of `problem`, as a point of `original`."""

    def restored_factor(self, point: FactoredSolution) -> FactoredSolution | None:
        """The same with no n×n array, or None where only `restored` will do."""
        return None

    def transformed(self, point: ConicSolution) -> ConicSolution | None:
        """A flat point of `original` with all its parts, as a start for `problem`, or None."""
        return None

    def restored_ray(self, ray: Certificate) -> Certificate | None:
        """A certificate of `problem` as one of `original`, or None if it cannot be carried over."""
        return None


class Homogeneous(Transform):
    """A transform whose way back serves for rays as well, once b and C are left out of it."""

    @abstractmethod
    def back(self, point: ConicSolution, share: float) -> ConicSolution:
        """The way back with b and C multiplied by `share`, for a point with all its parts."""

    def restored(self, point: ConicSolution) -> ConicSolution:
        return self.back(point, 1.0)

    def restored_ray(self, ray: Certificate) -> Certificate | None:
        p, zero = self.problem, np.zeros(self.problem.cone.size)
        if isinstance(ray, UnboundednessCertificate):
            point = completed(p, ConicSolution(ray.X, S=zero))
        else:
            point = completed(p, ConicSolution(zero, ray.y, zero, y_ineq=ray.y_ineq, Z=ray.Z))
            assert point.y is not None
            S = dual_slack(p, zero, point.y, point.y_ineq, point.Z)
            point = ConicSolution(zero, point.y, S, y_ineq=point.y_ineq, Z=point.Z)
        point = self.back(point, 0.0)
        if isinstance(ray, UnboundednessCertificate) != self.dualises:
            return UnboundednessCertificate(point.X)
        assert point.y is not None
        multipliers, W = getattr(ray, "multipliers", None), getattr(ray, "W", None)
        return InfeasibilityCertificate(
            point.y, y_ineq=point.y_ineq, Z=point.Z, multipliers=multipliers, W=W
        )


class Chain(Transform):
    """Transforms one after the other. With none, `problem` is `original`."""

    def __init__(self, original: ConicProblem, steps: tuple[Transform, ...] = ()) -> None:
        self.original, self.steps = original, steps
        self.problem = steps[-1].problem if steps else original
        self.dualises = sum(step.dualises for step in steps) % 2 == 1

    def then(self, *rules: Callable[[ConicProblem], Transform | None]) -> "Chain":
        """A longer chain. A rule gives None where it finds nothing to do."""
        chain = self
        for rule in rules:
            step = rule(chain.problem)
            if step is not None and step.problem is not step.original:
                more = step.steps if isinstance(step, Chain) else (step,)
                chain = Chain(self.original, chain.steps + more)
        return chain

    def restored(self, point: ConicSolution) -> ConicSolution:
        for step in reversed(self.steps):
            point = step.restored(point)
        return point

    def transformed(self, point: ConicSolution) -> ConicSolution | None:
        start: ConicSolution | None = point
        for step in self.steps:
            start = start and step.transformed(start)
            start = start and completed(step.problem, start)
        return start

    def restored_factor(self, point: FactoredSolution) -> FactoredSolution | None:
        answer: FactoredSolution | None = point
        for step in reversed(self.steps):
            answer = answer and step.restored_factor(answer)
        return answer

    def restored_ray(self, ray: Certificate) -> Certificate | None:
        answer: Certificate | None = ray
        for step in reversed(self.steps):
            answer = answer and step.restored_ray(answer)
        return answer
