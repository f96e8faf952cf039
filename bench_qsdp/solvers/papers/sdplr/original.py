"""The rules of Burer and Monteiro's own program, SDPLR 1.03, which the conic thesis ran."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.iterative.lbfgs import Lbfgs
from bench_qsdp.model.factored import SparsePlusConstant
from bench_qsdp.model.rows import row_spans
from bench_qsdp.solvers.base import Iterate, Iterates
from bench_qsdp.solvers.papers.sdplr.constraints import Constraints
from bench_qsdp.solvers.papers.sdplr.options import SdplrOptions
from bench_qsdp.solvers.papers.sdplr.rank import RankControl
from bench_qsdp.solvers.papers.sdplr.slacks import SlackLagrangian, first_entries
from bench_qsdp.transforms.scaling.unit_data import Scaling

_CENTRING = 0.1  # a subproblem is solved when ‖∇L‖/(1 + max |Cᵢⱼ|) ≤ this/σ
_EASY = 10  # σ doubles after a subproblem of at most so many steps
_FEASIBLE = 1e-9  # the thesis's stop, for a run whose S stays indefinite
_LARGEST_PENALTY = 1e14
_DIVERGED = 1e20
# L-BFGS steps between two tests of feasibility, and of the spectrum of S, inside a subproblem.
_TEST_INTERVAL, _SPECTRUM_INTERVAL = 10, 200


def original_iterates(scaling: Scaling, options: SdplrOptions, primal_only: bool) -> Iterates:
    problem, rows = scaling.problem, Constraints(scaling)
    cost, rng = SparsePlusConstant.cost(problem), np.random.default_rng(options.seed)
    ranks = RankControl(problem.cone, rng)
    at = SlackLagrangian(cost, rows, _first_factor(scaling, rows, options.rank, rng), rng)
    at.recentre(at.anchor, options.penalty / (problem.n + len(at.roots)))
    largest = np.abs(cost.sparse.data + cost.offset).max(initial=abs(cost.offset))
    goal = _CENTRING * (1 + largest) / 2
    best, suboptimality, tested_at = math.inf, math.inf, 0
    for iteration, ended in _subproblems(at, goal, options.memory):
        if not norm(at.point) < _DIVERGED:
            return "the augmented Lagrangian has no minimum: the problem may be unbounded"
        size = ranks.size(at.R)
        estimate = infeasibility = rows.infeasibility(at.values, size)
        if not primal_only:
            # The spectrum is dear, and cannot make a best point of one that is less feasible.
            if infeasibility < best and (ended or at.steps >= tested_at + _SPECTRUM_INTERVAL):
                suboptimality, tested_at = _suboptimality(scaling, rows, ranks, at), at.steps
            estimate = max(infeasibility, suboptimality)
            best = min(best, estimate)
        counters = {"outer": iteration - 1 + ended, "inner": at.steps, "columns": at.R.shape[1]}
        yield Iterate(iteration, estimate, functools.partial(rows.solution, at.R, at.y), counters)
        if ended and infeasibility < _FEASIBLE and norm(at.gradient) < math.sqrt(_FEASIBLE):
            return f"the primal residual is below {_FEASIBLE:g}"
    return "the penalty has reached its limit: the problem may be infeasible"


def _subproblems(at: SlackLagrangian, goal: float, pairs: int) -> Iterator[tuple[int, bool]]:
    """Pauses every few steps with the subproblem's number, and whether it has ended."""
    memory = Lbfgs(pairs)
    for iteration in itertools.count(1):
        began = at.steps
        while at.sigma * norm(at.gradient) > goal:
            if at.steps > began and (at.steps - began) % _TEST_INTERVAL == 0:
                yield iteration, False
            gradient = at.gradient
            direction = memory.direction(gradient)
            if not (length := at.descend(direction)):
                break
            if not math.isfinite(length):
                at.point = np.full_like(at.point, math.inf)
                yield iteration, False
            memory.remember(length * direction, at.gradient - gradient)
        if at.steps > began or at.sigma * 2 > _LARGEST_PENALTY:
            yield iteration, True
            at.recentre(at.multipliers, at.sigma)
        if at.steps - began <= _EASY:
            at.recentre(at.anchor, 2 * at.sigma)
            memory = Lbfgs(pairs)
        if at.sigma > _LARGEST_PENALTY:
            return


def _first_factor(
    scaling: Scaling, rows: Constraints, rank: int | None, rng: np.random.Generator
) -> Array:
    """Each block has the rank of Proposition 3.1 for good: columns that start at zero stay so."""
    cone = scaling.problem.cone
    bound = rank or math.isqrt(2 * rows.count) + 1
    widths = [min(bound, block.order) if block.psd else 1 for block in cone.blocks]
    R = first_entries(rng, cone.order, max(widths))
    for span, width in zip(row_spans(cone), widths, strict=True):
        R[span, width:] = 0
    return R


def _suboptimality(
    scaling: Scaling, rows: Constraints, ranks: RankControl, at: SlackLagrangian
) -> float:
    slack, size = at.slack(), ranks.size(at.R)
    negative, slack_norm = ranks.check(slack, ranks.compressed(at.R)).negative_norm, slack.norm()
    return max(
        negative / (1 / scaling.dual + slack_norm),
        scaling.complementarity(inner(slack(at.R), at.R), size, slack_norm),
        rows.complementarity(at.values, at.y, size),
    )
