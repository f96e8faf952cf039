"""Step 1 of Algorithm 1 where g is the feasible set's indicator plus a user's nonsmooth term."""

import collections
import dataclasses

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.papers.iapg.proximal import ProximalIterate, ProximalMap, ProximalStep
from bench_qsdp.solvers.stepping.momentum import next_momentum

_EASY_ROUNDS, _MAX_ROUNDS = 5, 60
_PROJECTION_SHARE = 0.3  # of the goal, for R_P in each round


class CompositeMap(ProximalMap):
    """H is a multiple of I, in whose norm the user's proximal map is given.

    The two parts of g have no joint proximal map. The subproblem's dual is maximised over the
    term's multiplier Z by accelerated proximal steps, each of which solves (35) for a shifted
    gradient. −Z is then a subgradient at a point near x, so an ε-subgradient at x.
    """

    def __init__(
        self,
        problem: ConicProblem,
        adaptive: bool,
        max_cg_iterations: int,
        counters: collections.Counter[str],
        Z: Array | None,
    ) -> None:
        super().__init__(problem, "identity", adaptive, max_cg_iterations, counters)
        self._Z, self._rounds = np.zeros(problem.cone.size) if Z is None else Z, 0

    def step(self, y: ProximalIterate, goal: float, p: Array | None = None) -> ProximalStep:
        term = self.problem.nonsmooth
        assert term is not None
        curvature = self.factor / float(self._subproblem.metric.scale) ** 2
        ahead, t, self._rounds = self._Z, 1.0, 0
        while True:
            self._rounds += 1
            self.counters.update(prox=1)
            shifted = ProximalIterate(y.X, y.image, y.gradient - ahead)
            step = super().step(shifted, _PROJECTION_SHARE * goal, p if self._rounds == 1 else None)
            X = step.x.X
            move = term.nearest(X - ahead / curvature, 1 / curvature) - X
            previous, self._Z = self._Z, ahead + curvature * move
            # The verifier's residual has the step 1, which can enlarge it by this factor at most.
            error = max(curvature, 1) * norm(move) / (1 + norm(X) + norm(ahead))
            if not error > goal or self._rounds == _MAX_ROUNDS or step.primal > goal:
                break
            t, weight = next_momentum(1.0 if inner(move, self._Z - previous) < 0 else t)
            ahead = self._Z + weight * (self._Z - previous)
        residual = step.x.gradient - ahead - step.z - self.problem.A.adjoint(step.p)
        dual = norm(residual) / (1 + self.problem.cost_norm)
        return dataclasses.replace(step, dual=float(np.maximum(dual, error)), Z=ahead)

    def _choose_next_factor(self, needed: float, solved: bool) -> None:
        """Longer steps need more rounds."""
        before = self.factor
        super()._choose_next_factor(needed, solved)
        if self._rounds > _EASY_ROUNDS:
            self.factor = max(self.factor, before)
        if self._rounds == _MAX_ROUNDS and before < 1:
            self.factor = max(self.factor, 2 * before)
