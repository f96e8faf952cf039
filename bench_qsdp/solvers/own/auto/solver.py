"""The solver `auto`."""

import contextlib
import dataclasses
import functools
import os

from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.problem import Problem
from bench_qsdp.solvers.base import Iterate, Iterates, Options, Request, Solver
from bench_qsdp.solvers.interior.compact import compact_pays, may_lack_interior, tiny_problem
from bench_qsdp.solvers.own.auto import plan
from bench_qsdp.solvers.own.auto.chain import chained
from bench_qsdp.solvers.own.auto.postsolve import carried_forward, postsolved
from bench_qsdp.solvers.own.auto.watch import watched
from bench_qsdp.transforms.faces.on_face import OnFace
from bench_qsdp.transforms.faces.sieve import Sieve, may_force_a_face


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
        suspect = may_lack_interior if compact_pays(problem) else may_force_a_face
        return _sieved(problem, request) if suspect(problem) else _run(problem, request)


@functools.cache
def _rehearse(process: int) -> None:
    """The whole path, once in each fork: first calls cost more than a small problem does."""
    with contextlib.closing(Auto().iterate(tiny_problem(), Request())) as iterates:
        next(iterates).solution()


def _sieved(problem: ConicProblem, request: Request) -> Iterates:
    sieve = Sieve(problem)
    if proof := sieve.proof:
        yield Iterate(1, None, lambda: proof, note="sieve")
        return "the constraints contradict each other"
    if not len(sieve.chain):
        return (yield from _run(problem, request))
    on_face = OnFace(problem, sieve)
    start = carried_forward(on_face, request.start)
    iterates = _run(on_face.problem, dataclasses.replace(request, start=start))
    return (yield from postsolved(on_face, iterates))


def _run(problem: ConicProblem, request: Request) -> Iterates:
    return watched(problem, chained(problem, request))
