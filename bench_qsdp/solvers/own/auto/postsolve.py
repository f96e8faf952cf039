"""A run on a transformed problem, seen as a run on the original."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable

from bench_qsdp.model.completion import completed
from bench_qsdp.model.conic import ConicSolution, FactoredSolution
from bench_qsdp.model.problem import Solution
from bench_qsdp.model.rays import Certificate, FaceSolution
from bench_qsdp.solvers.base import Iterates
from bench_qsdp.transforms.base import Transform


def postsolved(transform: Transform, iterates: Iterates) -> Iterates:
    if transform.problem is transform.original:
        return (yield from iterates)
    with contextlib.closing(iterates):
        while True:
            try:
                iterate = next(iterates)
            except StopIteration as stop:
                return stop.value
            restored = carried_back(transform, iterate.solution)
            objective = iterate.objective if transform.keeps_objective else None
            yield dataclasses.replace(iterate, solution=restored, objective=objective)


def carried_forward(form: Transform | None, start: Solution | None) -> Solution | None:
    """A start for the original as one for `form.problem`, if there is a way."""
    if form is None or form.problem is form.original:
        return start
    if not isinstance(start, ConicSolution | FactoredSolution):
        return None
    return form.transformed(completed(form.original, start))


def carried_back(form: Transform | None, build: Callable[[], Solution]) -> Callable[[], Solution]:
    """From a way to build an answer to `form.problem`, one to build it for the original."""
    if form is None or form.problem is form.original:
        return build
    return functools.partial(_restored, form, build)


def _restored(transform: Transform, build: Callable[[], Solution]) -> Solution:
    answer = build()
    if isinstance(answer, Certificate):
        # A ray that cannot be carried over goes on as it is, and the verifier turns it down.
        return transform.restored_ray(answer) or answer
    if isinstance(answer, FactoredSolution) and (factored := transform.restored_factor(answer)):
        return factored
    assert isinstance(answer, ConicSolution | FactoredSolution)
    if isinstance(answer, FaceSolution):  # it is complete, and must keep its rays
        return transform.restored(answer)
    return transform.restored(completed(transform.problem, answer))
