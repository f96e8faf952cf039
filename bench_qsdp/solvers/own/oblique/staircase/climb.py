"""Minimise at one width, lower y until S factors, and widen R along S's negative eigenvectors."""

import math
from collections.abc import Iterator

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm, row_products
from bench_qsdp.linalg.sparse.cholesky import Ldl
from bench_qsdp.linalg.spectra.eigen import eigh, eigvalsh
from bench_qsdp.linalg.spectra.lanczos import RitzPairs, block_lanczos, new_directions
from bench_qsdp.model.assessment import Assessment
from bench_qsdp.solvers.own.oblique.accuracy import Candidate, assess
from bench_qsdp.solvers.own.oblique.lagrangian import FactorState, Lagrangian
from bench_qsdp.solvers.own.oblique.rank import adapted
from bench_qsdp.solvers.own.oblique.staircase.groups import Groups
from bench_qsdp.solvers.own.oblique.staircase.preconditioner import Preconditioner
from bench_qsdp.solvers.own.oblique.staircase.start import chordal_start
from bench_qsdp.solvers.own.oblique.trust_region import TrustRegion
from bench_qsdp.verification.sparse_slack import ROUNDING_SHIFT

_STEPS = 10  # the most between two looks at S
_SETTLED = 1e-7  # of the objective: a step's gain and the gap in sight, from which S is looked at
_LANCZOS_STEPS, _FEWEST_VECTORS = 5, 4
_LACKING = 0.3  # of the least eigenvalue; a higher one adds no column
_NEGLIGIBLE = 1e-8  # of X's largest eigenvalue
_FRUITLESS_ROUNDS = 3


def climbed(
    groups: Groups, start: Array | None, width: int, rng: np.random.Generator
) -> Iterator[tuple[int, Candidate, Assessment]]:
    """Counts of Hessian products with dual feasible points, until rounding ends the progress."""
    stairs = _Stairs(groups, rng)
    at, least, fruitless = stairs.first_state(start, width), math.inf, 0
    while fruitless < _FRUITLESS_ROUNDS:
        before, at = at.cost, stairs.minimised(at)
        shift, factor = stairs.definite_slack(at)
        point = stairs.candidate(at, shift)
        yield stairs.products, point, assess(groups.form, point)
        gained = shift < least / 2 or before - at.cost > stairs.rounding(at)
        least, fruitless = min(least, shift), 0 if gained else fruitless + 1
        at = stairs.widened(at, shift, factor)
        del factor


class _Stairs:
    def __init__(self, groups: Groups, rng: np.random.Generator) -> None:
        self._groups, self._rng, self.products = groups, rng, 0
        self._lagrangian = Lagrangian(groups.form)
        self._region = TrustRegion(self._lagrangian)
        self._free = groups.eliminated
        self._preconditioner = Preconditioner(groups)
        self._root = np.sqrt(groups.bound)[:, None]

    def first_state(self, start: Array | None, width: int) -> FactorState:
        if start is None:
            start = chordal_start(self._groups, self._preconditioner.cost, width, self._rng)
        return self._lagrangian.at(self._free.settle(self._groups.form.retract(start)))

    def minimised(self, at: FactorState) -> FactorState:
        preconditioner, width = self._preconditioner, at.R.shape[1]
        self._region.reopen()
        for _ in range(_STEPS):
            if preconditioner.is_due(width):
                preconditioner.renew(at.R, self._lagrangian.slack_matrix(at) + self._free.pins)
            budget, metric = preconditioner.patience(width), preconditioner.metric(at.R)
            step = self._region.step(at, budget, metric=metric)
            at, self.products = step.at, self.products + max(step.products, 1)
            preconditioner.spent += step.products
            del metric
            in_sight = max(step.promised, self._ritz_deficit(at) * self._groups.trace)
            if in_sight <= _SETTLED * abs(at.cost) + self.rounding(at):
                break
        preconditioner.release()
        return at

    def rounding(self, at: FactorState) -> float:
        """What a factorisation of S leaves open in the objective."""
        diagonal = np.abs(self._lagrangian.slack_matrix(at).diagonal())
        return ROUNDING_SHIFT * inner(diagonal, row_products(at.R, at.R))

    def definite_slack(self, at: FactorState) -> tuple[float, Ldl]:
        """A small ε for which S + εP factors, and the factor."""
        floor = (self.rounding(at) or 1e-100) / self._groups.trace
        S = self._lagrangian.slack_matrix(at) + self._free.pins
        return self._groups.definite(S, 2 * self._ritz_deficit(at) + floor)

    def candidate(self, at: FactorState, shift: float) -> Candidate:
        entries, y = self._groups.form.entries, self._groups.lowered(at.y, shift)
        residual = np.where(entries.counts > 0, 0.0, -entries.b)
        lowest = np.array([-self.rounding(at) / norm(at.R) ** 2])
        return Candidate(at.R, y, residual, at.cost, self._lagrangian.slack_norm(at), lowest)

    def widened(self, at: FactorState, shift: float, factor: Ldl) -> FactorState:
        self._preconditioner.use(factor, shift)
        lacking = self._lacking(at, shift, factor)
        return adapted(self._lagrangian, at, lacking, _NEGLIGIBLE, self._preconditioner.metric)

    def _ritz_deficit(self, at: FactorState) -> float:
        """Minus the least eigenvalue of S against P, on the span of R."""
        rows = self._root * at.R
        squares, rotation = eigh(rows.T @ rows)
        kept = squares > _NEGLIGIBLE * squares[-1]
        whitening = rotation[:, kept] / np.sqrt(squares[kept])
        return max(-float(eigvalsh(whitening.T @ (at.R.T @ at.gradient) @ whitening)[0]), 0.0)

    def _lacking(self, at: FactorState, shift: float, factor: Ldl) -> RitzPairs:
        """Negative eigenpairs of S against P beside R, by Lanczos steps on the shifted inverse."""
        root, width = self._root, max(_FEWEST_VECTORS, at.R.shape[1] // 2)
        known = new_directions(root[:, :0], root * at.R)

        def negated_inverse(V: Array) -> Array:
            image: Array = root * factor.solve(root * V)
            return known @ (known.T @ image) - image

        first = new_directions(known, root * self._rng.standard_normal((len(root), width)))
        if not first.size:
            return RitzPairs(np.empty(0), first)
        pairs = block_lanczos(negated_inverse, first, negated_inverse(first), _LANCZOS_STEPS)
        values = -1 / pairs.values[pairs.values < 0][:width] - shift
        noise = self._ritz_deficit(at) + self.rounding(at) / self._groups.trace
        count = np.count_nonzero(values < min(_LACKING * values.min(initial=0), -noise))
        vectors = pairs.vectors[:, :count] / np.where(root > 0, root, 1)
        return RitzPairs(values[:count], self._free.settle(vectors))
