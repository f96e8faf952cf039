"""Whether a source minimises or maximises. Every problem here is minimised."""

import dataclasses
from typing import NamedTuple

from bench_qsdp.errors import InputError
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import SparseCost
from bench_qsdp.model.problem import Problem

HINT = (
    "the file does not say whether to minimise or to maximise, so it was minimised; "
    "for the maximum, give --maximise (maximise in Python or a suite)"
)


class Stated(NamedTuple):
    """`maximises` tells that the source's objective is minus this one; None if it does not say."""

    problem: Problem
    maximises: bool | None

    def maximised(self) -> "Stated":
        """As a user asks for the maximum."""
        if self.maximises is False:
            raise InputError("the problem is stated as a minimum, so it cannot be maximised")
        return self if self.maximises else Stated(_negated(self.problem), True)


def is_linear(problem: Problem) -> bool:
    """Whether its objective is."""
    if not isinstance(problem, ConicProblem):
        return False
    return problem.Q is None and problem.smooth is None and problem.nonsmooth is None


def _negated(problem: Problem) -> ConicProblem:
    if not isinstance(problem, ConicProblem) or not is_linear(problem):
        raise InputError("only a linear objective can be maximised, and this one is not linear")
    C = problem.C
    cost = SparseCost(C.size, C.position, -C.value, -C.offset) if isinstance(C, SparseCost) else -C
    return dataclasses.replace(problem, C=cost, constant=0 - problem.constant)
