"""X = RRᵀ, with R on the manifold that the simplest constraints define."""

import math
from typing import Any

import numpy as np
import pydantic

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import ConicProblem, ConicSolution, FactoredSolution, Feature
from bench_qsdp.model.factored import leading_factor
from bench_qsdp.model.problem import Solution
from bench_qsdp.solvers.base import ConicSolver, Iterates, Options, Request
from bench_qsdp.solvers.own.oblique.accuracy import as_iterate, assess
from bench_qsdp.solvers.own.oblique.form import Form
from bench_qsdp.solvers.own.oblique.multipliers import method_of_multipliers
from bench_qsdp.solvers.own.oblique.staircase import Groups, climbed, may_climb
from bench_qsdp.solvers.own.oblique.sweeps import SIMD_WIDTH, swept

_FIRST_WIDTH = 8
_JITTER = 1e-6  # keeps a start off the saddles, and its rows off zero
# It stops after so many rounds, or after so many Hessian products and twice those that came before,
# in which the error has not halved.
_IDLE_ROUNDS, _IDLE_PRODUCTS = 40, 3000


class ObliqueOptions(Options):
    rank: int | None = pydantic.Field(None, ge=1)
    seed: int = pydantic.Field(0, ge=0)


class Oblique(ConicSolver[ObliqueOptions]):
    """Low-rank factors on spheres or frames, for a fixed diagonal, diagonal blocks or trace."""

    options_type = ObliqueOptions
    features = frozenset({Feature.BLOCKS, Feature.INEQUALITIES})
    iteration_limit = 1_000_000

    def __init__(self, form: Form | None = None, /, **options: Any) -> None:
        """`form` spares it a second analysis of that problem."""
        super().__init__(**options)
        self._form = form

    def declines(self, problem: ConicProblem) -> str | None:
        if not self._form_of(problem).rows_on_manifold:
            return "it needs constraints that fix the diagonal, diagonal blocks or the trace"
        return None

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        form, rng, sweeps = self._form_of(problem), np.random.default_rng(self.options.seed), 0
        if may_climb(form) and (groups := Groups(form)).factors_pay:
            width = max(min(self.options.rank or 0, form.n), groups.least_width)
            start = _first_point(form, request.start, width, rng)[0] if request.start else None
            points, ending = climbed(groups, start, width, rng), "its steps are down to rounding"
        else:
            width = self.options.rank or (SIMD_WIDTH if form.is_fixed_diagonal else _FIRST_WIDTH)
            R, y = _first_point(form, request.start, width, rng)
            for sweeps, point in swept(form, R, rng) if form.is_fixed_diagonal else ():
                R = point.R
                yield as_iterate(form, point, assess(form, point), request.measure, sweeps)
            points = method_of_multipliers(form, R.astype(float), y, rng)
            ending = "the factor grows without bound"
        best, improved_at, idle = math.inf, 0, 0
        for count, point, found in points:
            yield as_iterate(form, point, found, request.measure, sweeps + count)
            idle += 1
            if found.strict < best / 2:
                best, improved_at, idle = found.strict, count, 0
            elif idle >= _IDLE_ROUNDS or count - improved_at > max(_IDLE_PRODUCTS, 2 * improved_at):
                return f"its error has not halved since iteration {sweeps + improved_at}"
        return ending

    def _form_of(self, problem: ConicProblem) -> Form:
        return self._form if self._form and self._form.problem is problem else Form(problem)


def _first_point(
    form: Form, start: Solution | None, width: int, rng: np.random.Generator
) -> tuple[Array, Array | None]:
    problem, width = form.problem, min(max(width, form.least_width), form.n)
    if isinstance(start, FactoredSolution):
        known = np.asarray(start.factor, dtype=float)[form.kept]
    elif isinstance(start, ConicSolution):
        most = max(width, math.isqrt(2 * len(form.entries.b)) + 1)
        known = leading_factor(problem.cone, problem.cone.flatten(start.X), most)[form.kept]
        lengths = np.linalg.norm(known, axis=0)
        known = known[:, lengths > 1e-3 * lengths.max()]
    else:
        return rng.standard_normal((form.n, width), dtype=np.float32), None
    known = known / form.units[:, None]
    R = rng.standard_normal((form.n, max(width, known.shape[1])))
    R *= _JITTER * (norm(known) or 1.0) / norm(R)
    R[:, : known.shape[1]] += known
    y = np.zeros(len(form.entries.b))
    y[: problem.m] = 0 if start.y is None else start.y
    y[problem.m :] = 0 if start.y_ineq is None else start.y_ineq
    return R, y
