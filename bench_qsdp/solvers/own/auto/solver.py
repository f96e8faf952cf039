"""The solver `auto`."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Callable

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.rescaled import in_natural_units
from bench_qsdp.model.rounding import without_rounding
from bench_qsdp.solvers.base import Iterate, Iterates, LackOfMemory, Options, Request, Solver
from bench_qsdp.solvers.interior.compact import compact_pays, may_lack_interior, tiny_problem
from bench_qsdp.solvers.own.auto import plan
from bench_qsdp.solvers.own.auto.chain import chained
from bench_qsdp.solvers.own.auto.postsolve import carried_forward, postsolved
from bench_qsdp.solvers.own.auto.watch import watched
from bench_qsdp.transforms.base import Transform
from bench_qsdp.transforms.faces.on_face import OnFace
from bench_qsdp.transforms.faces.sieve import Sieve, may_force_a_face
from bench_qsdp.transforms.scaling.natural import NaturalUnits

# The imbalance, as a binary exponent, from which natural units come first. The units of a physical
# model differ by up to 2¹⁵, and often suit the methods for large problems better as they are.
_SMALL_IMBALANCE, _LARGE_IMBALANCE = 8, 16


class Auto(Solver[Problem, Options]):
    """Chooses and chains methods by the problem's structure and the progress that they make."""

    iteration_limit = 2_000_000
    follows_target = True  # the best method depends on how far there is to go

    def unsupported(self, problem: Problem) -> str | None:
        return plan.unsupported(problem)

    def warm_up(self, problem: Problem) -> None:
        if compact_pays(problem):
            _rehearse(os.getpid())

    def iterate(self, problem: Problem, request: Request) -> Iterates:
        if not isinstance(problem, ConicProblem):
            return chained(problem, request)
        return _in_suitable_units(without_rounding(problem), request)


@functools.cache
def _rehearse(process: int) -> None:
    """The whole path, once in each fork: first calls cost more than a small problem does."""
    with contextlib.closing(Auto().iterate(tiny_problem(), Request())) as iterates:
        next(iterates).solution()


def _in_suitable_units(problem: ConicProblem, request: Request) -> Iterates:
    small = compact_pays(problem)
    units = in_natural_units(problem, _SMALL_IMBALANCE if small else _LARGE_IMBALANCE)
    if units is None:
        reason = yield from _on_its_face(problem, request)
        if isinstance(reason, LackOfMemory) or (units := in_natural_units(problem)) is None:
            return reason
    return (yield from _in_form(NaturalUnits(problem, units), _on_its_face, request))


def _on_its_face(problem: ConicProblem, request: Request) -> Iterates:
    suspect = may_lack_interior if compact_pays(problem) else may_force_a_face
    if not suspect(problem):
        return (yield from _run(problem, request))
    sieve = Sieve(problem)
    if proof := sieve.proof:
        yield Iterate(1, None, lambda: proof, note="sieve")
        return "the constraints contradict each other"
    if not len(sieve.chain):
        return (yield from _run(problem, request))
    return (yield from _in_form(OnFace(problem, sieve), _run, request))


def _in_form(
    form: Transform, run: Callable[[ConicProblem, Request], Iterates], request: Request
) -> Iterates:
    start = carried_forward(form, request.start)
    return postsolved(form, run(form.problem, dataclasses.replace(request, start=start)))


def _run(problem: ConicProblem, request: Request) -> Iterates:
    return watched(problem, chained(problem, request))
