"""Newton steps on the dual barrier ⟨b, y⟩/μ + log det S (Benson, Ye and Zhang).

With M = A(Z(A*·)Z) and Z = S⁻¹, the step is Δy = M⁻¹b/μ − M⁻¹A(Z). It gives a primal point for
free: X = μZ(S + A*Δy)Z has AX = b, and is positive definite exactly if S + A*Δy is.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.sparse.cholesky import Ldl
from bench_qsdp.model.conic import ConicSolution
from bench_qsdp.solvers.base import Iterate, Iterates
from bench_qsdp.solvers.interior.dual_scaling.slack import Slack
from bench_qsdp.transforms.scaling.unit_data import Scaling

_FEASIBILITY_STEPS = 25
_REDUCTION = 4.0  # the next target is this much below the gap of the last X
_SHORTER, _TRIALS, _HALVINGS = 0.6, 40, 3
_PATIENCE = 25  # steps without a better X


class Path:
    def __init__(self, scaling: Scaling, objective_unit: float) -> None:
        self._scaling, self._slack = scaling, Slack(scaling.problem)
        self._unit = objective_unit / (scaling.primal * scaling.dual)
        problem = scaling.problem
        self._b, self._y, self._Z = problem.b, np.zeros(problem.m), np.empty((problem.n,) * 2)
        self._iteration = 0

    def iterates(self) -> Iterates:
        factor = self._interior()
        if factor is None:
            return "it found no y at which S is positive definite"
        mu, least_gap, idle = math.nan, math.inf, 0
        while idle < _PATIENCE:
            solve, image = self._newton_system(factor)
            pull, push = solve(self._b), solve(image)
            if math.isnan(mu):
                mu = math.sqrt(inner(self._b, pull) / max(inner(image, push), 1)) or 1.0
            idle, step = idle + 1, pull / mu - push
            if found := self._least_mu(mu, pull, push):
                gap = found * (self._slack.problem.n + inner(image, pull / found - push))
                if gap < 0.9 * least_gap:
                    least_gap, idle = gap, 0
                yield self._iterate(found, pull / found - push, gap)
                mu = min(mu, gap / self._slack.problem.n / _REDUCTION)
                step = pull / mu - push
            moved = self._line_search(factor, step, mu, inner(step, self._b / mu - image))
            if moved is None:
                return "no step raises the barrier function"
            factor = moved
        return "the gap has stopped shrinking"

    def _interior(self) -> Ldl | None:
        """Take the shift r off S + rI, by steps that also keep the matrix central."""
        slack = self._slack
        r = 0.0 if (factor := slack.factor(slack.cost)) else 2 * max(norm(slack.cost), 1e-3)
        for _ in range(_FEASIBILITY_STEPS if r else 0):
            shifted = slack.factor(slack.at(self._y, r))
            if shifted is None:
                break
            solve, image = self._newton_system(shifted)
            centring = -solve(image)
            centring /= 1 + math.sqrt(max(-inner(image, centring), 0)) / 2
            step = -r * solve(slack.image_of_square(self._Z))
            if not slack.factor(slack.at(self._y + 1.2 * centring, r)):
                centring /= 3
            self._y = self._y + centring
            for length in 1.25 * _SHORTER ** np.arange(_TRIALS):
                if slack.factor(slack.at(self._y + length * step, (1 - length) * r)):
                    break
            self._y, r = self._y + 0.8 * length * step, (1 - 0.8 * length) * r
            if length > 1:
                return slack.factor(slack.at(self._y, 0.0))
        return factor

    def _newton_system(self, factor: Ldl) -> tuple[Callable[[Array], Array], Array]:
        """M⁻¹ and A(Z). Dependent constraints get a ridge, which refinement takes off again."""
        self._iteration += 1
        self._slack.invert(factor, self._Z)
        M = self._slack.schur(self._Z)
        diagonal = M.diagonal().copy()
        for ridge in (0.0, 1e-14, 1e-11):
            np.fill_diagonal(M, diagonal * (1 + ridge) + ridge * (diagonal == 0))
            root, failed = scipy.linalg.lapack.dpotrf(M.T, lower=0, clean=0)
            if not failed:
                solve = functools.partial(scipy.linalg.cho_solve, (root, False), check_finite=False)
                return solve, self._slack.image(self._Z)
        raise np.linalg.LinAlgError("the Schur matrix is not positive definite")

    def _least_mu(self, mu: float, pull: Array, push: Array) -> float | None:
        """About the least μ near the given one whose X is positive definite."""

        def gives_x(trial: float) -> bool:
            return bool(self._slack.factor(self._slack.at(self._y - pull / trial + push, 0.0)))

        found = next(filter(gives_x, (mu, 2 * mu)), None)
        for _ in range(_HALVINGS):
            if found is None or found > mu or not gives_x(found / 2):
                break
            found /= 2
        return found

    def _line_search(self, factor: Ldl, step: Array, mu: float, square: float) -> Ldl | None:
        """The best of ever shorter steps. `square` is the Newton decrement's."""
        slope, start = inner(self._b, step) / mu, float(np.log(factor.pivots).sum())
        best: tuple[float, float, Ldl | None] = (0.0, 0.0, None)
        length, blocked = min(1.0, 30 / math.sqrt(max(square, 1e-300))), False
        for _ in range(_TRIALS):
            trial = self._slack.factor(self._slack.at(self._y + length * step, 0.0))
            if trial is None:
                blocked = True
            elif blocked:  # this one may be so near the boundary that the next steps are tiny
                blocked, length = False, length * 0.8 / _SHORTER
            elif (gain := length * slope + np.log(trial.pivots).sum() - start) > best[0]:
                best = (gain, length, trial)
            elif best[2] is not None:
                break
            length *= _SHORTER
        self._y = self._y + best[1] * step
        return best[2]

    def _iterate(self, mu: float, step: Array, gap: float) -> Iterate:
        slack, y = self._slack, self._y
        dual = inner(self._b, y) + slack.problem.constant

        def solution() -> ConicSolution:
            X = slack.sandwiched(self._Z, mu * slack.at(y - step, 0.0))
            return self._scaling.restored(ConicSolution(X, y))

        estimate = abs(gap) / (self._unit + abs(dual) + abs(dual + gap))
        return Iterate(self._iteration, estimate, solution)
