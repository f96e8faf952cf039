"""The method of multipliers on the manifold."""

import math
from collections.abc import Iterator

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm, row_products
from bench_qsdp.model.assessment import Assessment
from bench_qsdp.solvers.own.oblique.accuracy import Candidate, assess
from bench_qsdp.solvers.own.oblique.form import Form
from bench_qsdp.solvers.own.oblique.lagrangian import FactorState, Lagrangian
from bench_qsdp.solvers.own.oblique.rank import Rank, adapted
from bench_qsdp.solvers.own.oblique.trust_region import TrustRegion

_FEWEST_PRODUCTS, _ROUND_GROWTH = 80, 0.1  # Hessian products between two updates of y
_PRODUCTS_PER_FILTER = 200
# Penalties, in units of the cost.
_FIRST_LEVEL, _HIGHEST_LEVEL, _FIRST_TAU = 3.0, 1e8, 1e3
_FAST = 0.4  # the penalty stays if a round leaves less than this share of the violation
# Single precision serves above this error, below this level, and for so many entries of R or more.
_SINGLE_ERROR, _SINGLE_LEVEL, _SINGLE_ENTRIES = 3e-7, 1e3, 5000
_SINGLE_RANGE = 1e8  # of the cost and of X's trace, either way from 1
_RUNAWAY = 1e8


def method_of_multipliers(
    form: Form, R: Array, y: Array | None, rng: np.random.Generator
) -> Iterator[tuple[int, Candidate, Assessment]]:
    """Counts of Hessian products with their points. They end only if R runs away."""
    lagrangian, R = Lagrangian(form), form.retract(R)
    region, rank = TrustRegion(lagrangian), Rank(lagrangian, rng)
    penalties, longest = _Penalties(lagrangian, R), _RUNAWAY * max(norm(R), 1.0)
    if y is not None:
        lagrangian.y = y[lagrangian.penalised]
    at, count, error = lagrangian.at(R), 0, math.inf
    while True:
        single = error > _SINGLE_ERROR and penalties.suit_single_precision(at.R)
        budget, products, solved, first = (
            max(_FEWEST_PRODUCTS, _ROUND_GROWTH * count),
            0,
            False,
            0.0,
        )
        while products < budget and not solved:
            step = region.step(at, int(budget), single)
            at, products, first = step.at, products + step.products + 2, first or step.promised
            if not norm(at.R) < longest:
                return
            # Rockafellar's criterion B, with the model's decrease for the excess over the minimum.
            enough = max(_dual_step(lagrangian, at), 1e-4 * first)
            solved = step.interior and step.promised <= enough
        count += products
        lowest, lacking = rank.look(at, 1 + products // _PRODUCTS_PER_FILTER, single)
        point = _candidate(lagrangian, at, lowest)
        found = assess(form, point)
        yield count, point, found
        penalties.update(at, point.deficit, found, solved)
        lagrangian.y, error = at.z, min(error, found.strict)
        at = adapted(lagrangian, at, lacking, negligible=min(1e-5, 1e-2 * found.strict))
        region.reopen()


class _Penalties:
    """σₖ is a common level over ‖AₖR‖², so that every constraint adds a like curvature."""

    def __init__(self, lagrangian: Lagrangian, R: Array) -> None:
        self._lagrangian, cost = lagrangian, lagrangian.form.cost
        typical_row = norm(cost.sparse.data) / math.sqrt(len(R))
        self._unit = typical_row + abs(cost.offset) * cost.groups.max() or 1.0
        self._level, self._violation = _FIRST_LEVEL, math.inf
        lagrangian.tau = _FIRST_TAU * self._unit
        self._spread(R)

    def update(self, at: FactorState, deficit: float, found: Assessment, solved: bool) -> None:
        """Raise a penalty where its constraints lag behind λ⁻(S), and lower it the other way."""
        lagrangian, trace = self._lagrangian, norm(at.R) ** 2
        dual = deficit * trace / (1 + 2 * abs(found.objective))
        infeasibility = (found.components.get(name, 0) for name in ("primal", "inequality_primal"))
        primal = max(abs(found.gap), *infeasibility)
        violation = math.sqrt(_dual_step(lagrangian, at) / self._level)
        if solved and violation > _FAST * self._violation and primal > dual:
            self._level = min(2 * self._level, _HIGHEST_LEVEL)
        elif not solved and dual > 3 * primal:
            self._level /= 1.5
        self._violation = violation
        self._spread(at.R)
        # Below the second bound, rounding in τVVᵀ would cost more than the violation does.
        least = max(0.1 * deficit / lagrangian.tau, float(np.finfo(float).eps)) * trace
        if at.violations.sum() > least:
            lagrangian.tau = min(10 * lagrangian.tau, _HIGHEST_LEVEL**1.5 * self._unit)

    def suit_single_precision(self, R: Array) -> bool:
        in_range = all(1 / _SINGLE_RANGE < x < _SINGLE_RANGE for x in (self._unit, norm(R) ** 2))
        mild = self._level < _SINGLE_LEVEL and not self._lagrangian.form.null.vectors.size
        return in_range and mild and R.size >= _SINGLE_ENTRIES

    def _spread(self, R: Array) -> None:
        squares = row_products(R, R)
        sensitivities = self._lagrangian.sensitivities(squares + squares.mean())
        self._lagrangian.sigma = self._level * self._unit / sensitivities


def _dual_step(lagrangian: Lagrangian, at: FactorState) -> float:
    """What the update of the multipliers adds to the Lagrangian."""
    change = at.z - lagrangian.y
    return inner(change, change / lagrangian.sigma) / 2


def _candidate(lagrangian: Lagrangian, at: FactorState, lowest: Array) -> Candidate:
    form, null, y = lagrangian.form, lagrangian.form.null, at.y.copy()
    residual = np.where(form.entries.counts > 0, 0.0, -form.entries.b)
    residual[lagrangian.penalised] = at.residual
    y[null.constraints] = -lagrangian.tau / null.weights
    residual[null.constraints] = at.violations * null.weights
    return Candidate(at.R, y, residual, at.cost, lagrangian.slack_norm(at), lowest)
