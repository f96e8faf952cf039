"""The solver `ipm`."""

import dataclasses
import functools
import itertools
import math
from collections import Counter

import numpy as np
import pydantic

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.assessment import worst
from bench_qsdp.model.certificates import CERTIFICATE_TOLERANCE, certificate_error
from bench_qsdp.model.conic import (
    ConicProblem,
    ConicSolution,
    Feature,
    InfeasibilityCertificate,
    UnboundednessCertificate,
)
from bench_qsdp.solvers.base import ConicSolver, Iterate, Iterates, Options, Request
from bench_qsdp.solvers.common.scaling import Scaling
from bench_qsdp.solvers.ipm.assembly import Assembly
from bench_qsdp.solvers.ipm.augmented import AugmentedSystem
from bench_qsdp.solvers.ipm.hessian import dense_flops, dimension
from bench_qsdp.solvers.ipm.path import PathFollower, initial_point
from bench_qsdp.solvers.ipm.schur import SchurSystem, product_flops
from bench_qsdp.solvers.ipm.standard_form import StandardForm
from bench_qsdp.solvers.ipm.symmetry import class_basis, merged

_PATIENCE = 8  # iterations without progress before it gives up
_PROGRESS = 0.9
_RAY_SUSPICION = 1e-3
_PRODUCTS_PER_ITERATION = 30


class InteriorPointOptions(Options):
    direct_gigabytes: float = pydantic.Field(4.0, ge=0)
    gap_weight: float = pydantic.Field(0.5, ge=0)
    symmetry: bool = True


class InteriorPoint(ConicSolver[InteriorPointOptions]):
    """Inexact primal-dual path following with the Nesterov-Todd direction."""

    options_type = InteriorPointOptions
    iteration_limit = 300
    features = frozenset({Feature.BLOCKS, Feature.QUADRATIC, Feature.INEQUALITIES})

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        run = _Run(problem, self.options)
        best, least, reason = None, math.inf, f"no progress in {_PATIENCE} iterations"
        for iteration in itertools.count(1):
            try:
                with np.errstate(all="ignore"):
                    run.step()
            except np.linalg.LinAlgError as error:
                reason = str(error)
                break
            if (ray := run.certificate()) is not None:
                yield Iterate(iteration, None, lambda: ray, dict(run.counters))
                return "the iterates follow a ray"
            residual, gap = run.errors(request.measure)
            iterate = run.iterate(iteration, max(residual, self.options.gap_weight * gap))
            yield iterate
            if residual < least:
                best, least = iterate, residual
            if run.is_stalled(iterate.estimate):
                break
        if best is not None:  # the gap may have hidden it from the monitor
            yield dataclasses.replace(best, iteration=iteration, estimate=None)
        return reason


def iteration_flops(problem: ConicProblem) -> float:
    """The time of one direct iteration, in operations of a float64 matrix product.

    Infinite where `ipm` does not take the problem or the direct solve does not fit in memory.
    """
    solver = InteriorPoint()
    if solver.unsupported(problem):
        return math.inf
    p = Scaling(StandardForm(problem).problem).problem
    p = merged(p, class_basis(p))
    if not _fits(p, solver.options):
        return math.inf
    linear = p.m**3 / 3 + Assembly(p.cone, p.A).flops if p.Q is None else dense_flops(p)
    return linear + _PRODUCTS_PER_ITERATION * product_flops(p.cone)


def _fits(problem: ConicProblem, options: InteriorPointOptions) -> bool:
    order = problem.m if problem.Q is None else problem.m + dimension(problem.cone)
    return 8 * order**2 < options.direct_gigabytes * 2**30


class _Run:
    """The path of the rewritten, scaled and merged problem, seen from the original one."""

    def __init__(self, problem: ConicProblem, options: InteriorPointOptions) -> None:
        self._original, self._options = problem, options
        self._form = StandardForm(problem)
        self._scaling = Scaling(self._form.problem)
        self._basis = class_basis(self._scaling.problem) if options.symmetry else None
        self.counters: Counter[str] = Counter()
        reduced = merged(self._scaling.problem, self._basis)
        self._path = self._follower(reduced, initial_point(reduced))
        self._record, self._idle = math.inf, 0
        self._records = np.full(4, np.inf)

    def step(self) -> None:
        path, full = self._path, self._scaling.problem
        if self._basis is not None:
            # What the merged constraints cannot see must stay negligible.
            unseen = norm(full.b - full.A(path.X) - path.primal_residual @ self._basis)
            if unseen > max(norm(path.primal_residual), inner(path.X, path.S)):
                self._path = self._follower(full, (path.X, path.y @ self._basis, path.S))
                self._basis = None
        self._path.step()

    def errors(self, measure: str) -> tuple[float, float]:
        """The measure's residual and the relative gap, in the original scale."""
        path, scaling, full = self._path, self._scaling, self._scaling.problem
        product, unit = inner(path.X, path.S), scaling.primal * scaling.dual
        parts = [
            scaling.primal_residual(full.A(path.X) - full.b),
            scaling.dual_residual(norm(path.dual_residual)),
            scaling.complementarity(product, norm(path.X), norm(path.S)),
        ]
        gap = max(product, abs(path.objective - path.dual_objective))
        gap /= 1 / unit + abs(path.objective) + abs(path.dual_objective)
        self.parts = parts + [gap]
        return worst(parts), gap

    def iterate(self, iteration: int, estimate: float) -> Iterate:
        path = self._path
        solution = functools.partial(self._restored, path.X, self._multipliers(), path.S)
        objective = path.objective * self._scaling.primal * self._scaling.dual
        note = "" if self._basis is None else f"merged to {path.problem.m} constraints"
        return Iterate(iteration, estimate, solution, dict(self.counters), objective, note)

    def is_stalled(self, estimate: float) -> bool:
        path = self._path
        now = np.array(
            [
                estimate,
                max(inner(path.X, path.S), norm(path.primal_residual), norm(path.dual_residual)),
                *self._ray_errors(),
            ]
        )
        better = now < _PROGRESS * self._records
        self._records[better] = now[better]
        self._idle = 0 if better.any() else self._idle + 1
        return self._idle >= _PATIENCE or estimate < 1e-15

    def certificate(self) -> InfeasibilityCertificate | UnboundednessCertificate | None:
        infeasible, unbounded = (error < _RAY_SUSPICION for error in self._ray_errors())
        if not (infeasible or unbounded):
            return None
        point = self._restored(self._path.X, self._multipliers(), self._path.S)
        assert point.y is not None
        rays = [InfeasibilityCertificate(point.y)] * infeasible + [
            UnboundednessCertificate(point.X)
        ] * unbounded
        for ray in rays:
            if certificate_error(self._original, ray) <= CERTIFICATE_TOLERANCE:
                return ray
        return None

    def _ray_errors(self) -> tuple[float, float]:
        """Cheap bounds on how far y and X are from being certificates."""
        path, p = self._path, self._path.problem
        rise, fall = inner(p.b, path.y), -inner(p.c, path.X)
        return (
            norm(p.A.adjoint(path.y) + path.S) / rise if rise > 0 else math.inf,
            norm(p.b - path.primal_residual) / fall if fall > 0 else math.inf,
        )

    def _follower(self, problem: ConicProblem, point: tuple[Array, Array, Array]) -> PathFollower:
        system = SchurSystem if problem.Q is None else AugmentedSystem
        direct = _fits(problem, self._options)
        return PathFollower(problem, system(problem, direct, self.counters), point)

    def _multipliers(self) -> Array:
        return self._path.y if self._basis is None else self._path.y @ self._basis

    def _restored(self, X: Array, y: Array, S: Array) -> ConicSolution:
        return self._form.restored(self._scaling.unscaled(ConicSolution(X, y, S)))
