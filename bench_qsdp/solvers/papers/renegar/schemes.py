"""The solvers `rns` and `rs`: section 3.1.3 of the conic thesis."""

import functools
import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pydantic

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.machine.memory import shortage
from bench_qsdp.model.assessment import RenegarMeasure
from bench_qsdp.model.conic import ConicProblem, ConicSolution, Feature
from bench_qsdp.model.rays import UnboundednessCertificate
from bench_qsdp.model.structure import is_strictly_feasible, strictly_feasible_point
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.papers.renegar.radial import RadialProblem
from bench_qsdp.solvers.stepping.momentum import next_momentum

_NEW_LEVEL = 0.25  # once λmin(X) is this large, the level moves down to that of Z(X)
_SETTLED = 3.0  # μ halves when the gradient promises less than so many μ
_STEP = 5.0  # the first subgradient step, in units of ε·‖X − E‖
_FINEST = 1e-14
_MEAN_INTERVAL, _RECENCY = 25, 10  # the mean is mostly of the last tenth of the steps

# D = X − E, λmin(D), and an estimate of the gradient that the optimum has.
_Path: TypeAlias = Iterator[tuple[Array, float, Array]]


class RenegarOptions(Options):
    epsilon: float = pydantic.Field(0.1, gt=0, lt=1)
    interior: tuple[float, ...] | None = None

    @pydantic.field_validator("interior", mode="before")
    @classmethod
    def _flattened(cls, point: object) -> object:
        if isinstance(point, np.ndarray | list | tuple):
            return [entry for block in point for entry in np.ravel(block).tolist()]
        return point


class _Scheme(ConicSolver[RenegarOptions]):
    options_type = RenegarOptions
    iteration_limit = 50_000
    dense_points = 5
    features = frozenset({Feature.BLOCKS})

    def declines(self, problem: ConicProblem) -> str | None:
        # The search needs dense points too, and a run that lacks the memory says so itself.
        if shortage(self.memory_needed(problem)) or self._interior(problem) is not None:
            return None
        if self.options.interior is not None:
            return "the option 'interior' is not a strictly feasible point of this problem"
        return "it needs a strictly feasible point and found none: give one as option 'interior'"

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        start = request.start
        known = problem.cone.flatten(start.X) if isinstance(start, ConicSolution) else None
        usable = known is not None and is_strictly_feasible(problem, known)
        interior = known if usable else self._interior(problem)
        if interior is None:
            return self.declines(problem)
        radial = RadialProblem(problem, interior)
        best = np.zeros_like(interior)
        if radial.is_constant:
            yield Iterate(1, None, functools.partial(radial.solution, best, None))
            return "every feasible point is optimal"
        lowest = radial.interior_objective
        for iteration, (D, least, normal) in enumerate(self._path(radial), 1):
            if least >= 0:
                yield Iterate(iteration, None, functools.partial(UnboundednessCertificate, D))
                return "the problem appears to be unbounded"
            boundary = radial.boundary(D, least)
            if (objective := radial.objective(boundary)) < lowest:
                best, lowest = boundary, objective
            by_objective = request.measure == RenegarMeasure.name
            estimate = None if by_objective else radial.kkt_residual(best, normal)
            solution = functools.partial(radial.solution, best, normal)
            yield Iterate(iteration, estimate, solution, objective=lowest)
        return "its steps have reached the limit of floating point"

    @abstractmethod
    def _path(self, radial: RadialProblem) -> _Path:
        """Points of the level sets of (3.16), with ever larger λmin."""

    def _interior(self, problem: ConicProblem) -> Array | None:
        if self.options.interior is None:
            return strictly_feasible_point(problem)
        point = np.array(self.options.interior)
        if point.size != problem.cone.size:
            return None
        point = problem.cone.symmetrised(point)
        return point if is_strictly_feasible(problem, point) else None


def _first_level(radial: RadialProblem) -> Array:
    """Where the ray of steepest descent from E leaves the cone, if it does."""
    least = radial.subgradient(-radial.cost).least
    return radial.boundary(-radial.cost, least) if least < 0 else -radial.cost


class NonsmoothedScheme(_Scheme):
    """Renegar's projected subgradient method on the radial transformation."""

    def _path(self, radial: RadialProblem) -> _Path:
        D = _first_level(radial)
        mean, normal = D.copy(), np.zeros_like(D)
        for step in itertools.count(1):
            at = radial.subgradient(D)
            ascent = radial.tangent(at.gradient)
            steepness = norm(ascent)
            if steepness <= _FINEST * norm(at.gradient):
                yield D, at.least, at.gradient
                return
            weight = _RECENCY / (step + _RECENCY - 1)
            mean += weight * (D - mean)
            normal += weight * (at.gradient / steepness - normal)
            yield D, at.least, normal
            if step % _MEAN_INTERVAL == 0:
                least = radial.subgradient(mean).least
                yield mean, least, normal
                if 1 + least >= _NEW_LEVEL:
                    D, mean = radial.boundary(D, least), radial.boundary(mean, least)
            length = _STEP * self.options.epsilon * norm(mean) / math.sqrt(step)
            D = D + ascent * (length / steepness)


class SmoothedScheme(_Scheme):
    """Renegar's smoothed scheme: Nesterov's method on the radial transformation."""

    def _path(self, radial: RadialProblem) -> _Path:
        ahead, mu = _first_level(radial), self.options.epsilon
        D, momentum = ahead, 1.0
        while mu > _FINEST:
            at = radial.smoothed_gradient(ahead, mu)
            yield ahead, at.least, at.gradient
            if 1 + at.least >= _NEW_LEVEL:
                D, ahead = radial.boundary(D, at.least), radial.boundary(ahead, at.least)
            ascent = radial.tangent(at.gradient)
            # The curvature of f_μ is at most its heaviest weight over μ·λmin(E)².
            previous, D = D, ahead + ascent * (mu * radial.margin**2 / at.heaviest)
            if inner(ascent, D - previous) < 0:
                momentum = 1.0
            momentum, weight = next_momentum(momentum)
            ahead = D + weight * (D - previous)
            if norm(ascent) * norm(D) <= _SETTLED * mu:
                mu /= 2
