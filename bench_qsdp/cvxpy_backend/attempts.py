"""Solving a program: which forms go to the solver, at which tolerance. See docs/cvxpy.md."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.cvxpy_backend.answers import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    UNBOUNDED,
    Answer,
    answer_of,
    evident_answer,
)
from bench_qsdp.cvxpy_backend.direct import DirectForm
from bench_qsdp.cvxpy_backend.forms import Form, Forms
from bench_qsdp.cvxpy_backend.norms import squared_norm
from bench_qsdp.cvxpy_backend.program import Program, Reduction
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.structure import row_count
from bench_qsdp.model.svec import dimension
from bench_qsdp.records.record import Status

DEFAULT_TOLERANCE = 1e-6
# A point can be as far from the solution as the square root of its residual.
_TIGHT_TOLERANCE = 1e-11
_LARGEST_SMALL_DIMENSION, _LARGEST_SMALL_QUADRATIC_ORDER = 1000, 20
_LEAST_TIME = 1e-3
_DIRECT_TOLERANCE, _DIRECT_TIME = 1e-8, 0.5  # a direct solve is over well within so many seconds


@dataclass
class Attempts:
    """The calls of `solve` for one program, which share the time limit."""

    solve: Callable[..., Any]
    name: Any
    tol: float | None
    time_limit: float | None
    verbose: bool
    results: list[Any] = field(default_factory=list)
    starts: dict[object, Any] = field(default_factory=dict)  # earlier results, by the form's shape
    _began: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return float(sum(result.seconds for result in self.results))

    @property
    def _tolerance(self) -> float:
        return self.tol or DEFAULT_TOLERANCE

    @property
    def may_go_directly(self) -> bool:
        return self.name == "auto" and (self.time_limit or _DIRECT_TIME) >= _DIRECT_TIME

    def directly(self, form: DirectForm) -> tuple[Array, Array] | None:
        """Only an accurate solution counts. Anything else is left to the reduced forms."""
        target = min(self._tolerance, _DIRECT_TOLERANCE)
        options = {"aim": min(_TIGHT_TOLERANCE / target, 1)}
        result = self._solved(form.problem, True, "compact", tol=target, options=options)
        return form.solution(result) if result.solved else None

    def answer(self, program: Program) -> Answer:
        answer = self._answer(program)
        if answer.status != UNBOUNDED:
            return answer
        # An improving ray leaves open whether there is a feasible point to start it from.
        nothing = sp.csr_array((0, len(program.cost)))
        feasible = self._answer(replace(program, cost=0 * program.cost, squares=nothing))
        if feasible.status == INFEASIBLE:
            return feasible
        known = feasible.status == OPTIMAL
        return answer if known else replace(answer, status="infeasible_or_unbounded")

    def _answer(self, program: Program) -> Answer:
        forms = Forms(Reduction(program))
        if answer := evident_answer(forms.primal):
            return answer
        if _is_small(forms.primal.problem) and self.tol is None and self.name == "auto":
            answer = self._run(next(forms.by_preference(bounds=False)), "ipm", _TIGHT_TOLERANCE)
            if self._is_final(answer):
                return answer
        return self._through_square(program) or self._first_supported(forms, self._tolerance)

    def _through_square(self, program: Program) -> Answer | None:
        """The answer counts only if it also meets the tolerance as a solution for the norm."""
        squared = squared_norm(program, self._tolerance)
        if squared is None:
            return None
        forms, target = Forms(squared), self._tolerance / 10
        for _ in range(2):
            answer = self._first_supported(forms, target)
            if answer.status != OPTIMAL or answer.point is None:
                return answer if self._is_final(answer) else None
            error = program.dual_error(answer.point)
            if error <= self._tolerance:
                return answer
            target = min(target, max(target * self._tolerance / error / 100, _TIGHT_TOLERANCE))
        return None

    def _first_supported(self, forms: Forms, target: float) -> Answer:
        declined = []
        for form in forms.by_preference():
            answer = self._run(form, self.name, target)
            if answer.status != FAILED or answer.result.status is not Status.UNSUPPORTED:
                return answer
            declined.append(answer)
        return declined[0]

    def _run(self, form: Form, name: Any, target: float) -> Answer:
        if answer := evident_answer(form):
            return answer
        spent, problem = time.monotonic() - self._began, form.problem
        limit = self.time_limit and max(self.time_limit - spent, _LEAST_TIME)
        shape = (form.is_dual, problem.cone, problem.m, row_count(problem), problem.features)
        start = self.starts.get(shape)
        result = self._solved(
            problem, form.is_dual, name, tol=target, time_limit=limit, start=start
        )
        self.starts[shape] = result
        return answer_of(form, result, self._tolerance)

    def _solved(self, problem: ConicProblem, is_dual: bool, name: Any, **keywords: Any) -> Any:
        self.results.append(result := self.solve(problem, name, **keywords))
        if self.verbose:
            print(_summary(problem, is_dual, name, keywords["tol"], result))
        return result

    @staticmethod
    def _is_final(answer: Answer) -> bool:
        decided = answer.status in (OPTIMAL, INFEASIBLE, UNBOUNDED)
        return decided or answer.result.status is Status.TIME_LIMIT


def _is_small(problem: ConicProblem) -> bool:
    """A quadratic term in a matrix makes `ipm` far dearer than the splitting."""
    cone, slacks = problem.cone, row_count(problem) - problem.m
    order = max((block.order for block in cone.blocks if block.kind.is_matrix), default=0)
    is_dear = problem.Q is not None and order > _LARGEST_SMALL_QUADRATIC_ORDER
    return not is_dear and dimension(cone) + slacks <= _LARGEST_SMALL_DIMENSION


def _summary(problem: ConicProblem, is_dual: bool, name: Any, target: float, result: Any) -> str:
    features = "".join(sorted(f", {feature.value}" for feature in problem.features))
    residual = "" if np.isnan(result.residual) else f", η = {result.residual:.1e}"
    return (
        f"{'Dual' if is_dual else 'Primal'} form: n = {problem.n}, m = {problem.m}{features}\n"
        f"{name} for {target:.0e}: {result.status} after {result.iterations} iterations and "
        f"{result.seconds:.3g} s{residual}. {result.reason}"
    ).rstrip()
