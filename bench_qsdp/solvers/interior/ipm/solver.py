"""The solver `ipm`."""

import copy
import math
import weakref

import pydantic

from bench_qsdp.linalg.machine.memory import usable_memory
from bench_qsdp.model.bound_rows import BoundRows
from bench_qsdp.model.conic import ALL_CONES, ConicProblem, Feature
from bench_qsdp.solvers.base import ConicSolver, Iterates, Options, Request
from bench_qsdp.solvers.interior.ipm.reduction import Reduction
from bench_qsdp.solvers.interior.ipm.run import Run
from bench_qsdp.transforms.forms.finest_blocks import scalar_entries

_MEMORY_SHARE = 0.6  # the most for the matrix of a direct solve
_MOST_BOUNDS = 10_000  # on entries of matrices and second-order cones, each of which adds a row

# What `iteration_flops` found out, until a run takes it.
_ANALYSES: "weakref.WeakKeyDictionary[ConicProblem, Reduction]" = weakref.WeakKeyDictionary()


class InteriorPointOptions(Options):
    direct_gigabytes: float = pydantic.Field(4.0, ge=0)
    gap_weight: float = pydantic.Field(0.5, ge=0)
    symmetry: bool = True


class InteriorPoint(ConicSolver[InteriorPointOptions]):
    """Inexact primal-dual path following with the Nesterov-Todd direction."""

    options_type = InteriorPointOptions
    iteration_limit = 300
    # η can run far ahead of the gap. In one run for all levels, the point offered for a loose one
    # would pass the tight ones too, with an objective that is only as good as the loose one.
    follows_target = True
    dense_points = 20
    features = ALL_CONES | {Feature.QUADRATIC, Feature.INEQUALITIES, Feature.BOUNDS}

    def declines(self, problem: ConicProblem) -> str | None:
        if problem.bounds is None:
            return None
        count = (~scalar_entries(problem.cone)[BoundRows(problem).positions]).sum()
        too_many = f"it does not take bounds on the entries beyond {_MOST_BOUNDS:,} of them"
        return too_many if count > _MOST_BOUNDS else None

    def iterate(self, problem: ConicProblem, request: Request) -> Iterates:
        reduction = _ANALYSES.pop(problem, None)
        if reduction is None or self.options != InteriorPoint().options:
            reduction = _analysis(problem, self.options)
        return (yield from Run(problem, reduction, request, self.options.gap_weight).iterates())


def iteration_flops(problem: ConicProblem) -> float:
    """The time of one direct iteration, in operations of a float64 matrix product.

    It is infinite where `ipm` declines the problem or the direct solve does not fit in memory.
    """
    solver = InteriorPoint()
    if solver.memory_needed(problem) > usable_memory() or solver.unsupported(problem):
        return math.inf
    if problem not in _ANALYSES:
        # Of a copy, since a reference to the problem itself would keep it alive for ever.
        _ANALYSES[problem] = _analysis(copy.copy(problem), solver.options)
    return _ANALYSES[problem].iteration_flops


def _analysis(problem: ConicProblem, options: InteriorPointOptions) -> Reduction:
    gigabytes = min(options.direct_gigabytes, _MEMORY_SHARE * usable_memory() / 2**30)
    return Reduction(problem, options.symmetry, gigabytes)
