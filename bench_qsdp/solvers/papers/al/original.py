"""The rules of Qi and Sun's program CorMatHdm, in its version of September 2009.

They hold for weights H of mean 1. Dividing H by its mean is the variable X·mean(H) here, in which
every norm is mean(H) times theirs.
"""

import collections
import itertools

import numpy as np

from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.conic import ConicProblem, ConicSolution
from bench_qsdp.solvers.base import Iterate, Iterates
from bench_qsdp.solvers.papers.al.lagrangian import Evaluation, Lagrangian
from bench_qsdp.solvers.stepping.newton import newton_cg
from bench_qsdp.solvers.stepping.progress import Progress

_FIRST_PENALTY, _LARGEST_PENALTY, _PENALTY_GROWTH = 10.0, 1e5, 1.4
_FAST = 0.25  # an error that falls to this share leaves the penalty as it is
_MAX_NEWTON_STEPS, _INNER_SHARE, _LOOSEST_INNER = 50, 0.5, 10.0
CG_REDUCTION, _MAX_CG_ITERATIONS = 0.1, 500
_LARGEST_SHIFT = 1e-2


def mean_weight(problem: ConicProblem) -> float:
    assert problem.Q is not None
    return float(np.sqrt(problem.Q.diagonal()).mean())


class _OriginalLagrangian(Lagrangian):
    def __init__(self, problem: ConicProblem, start: ConicSolution) -> None:
        self.unit = mean_weight(problem)
        super().__init__(problem, 1 / self.unit, start, _FIRST_PENALTY)

    def shift(self, at: Evaluation) -> float:
        return min(_LARGEST_SHIFT, 10 * norm(at.gradient) / self.unit)

    def preconditioning_diagonal(self, shift: float) -> Array | float:
        return np.maximum(self.diagonal, 1e-8 * shift)  # a weight may be zero


def iterate_by_original_rules(
    problem: ConicProblem, start: ConicSolution, counters: collections.Counter[str]
) -> Iterates:
    lagrangian = _OriginalLagrangian(problem, start)
    unit = lagrangian.unit
    x = start.X * unit
    del start
    error = _stationarity(lagrangian, x) / unit
    progress = Progress(patience=60)
    for k in itertools.count(1):
        at = lagrangian(x)
        steps = newton_cg(
            lagrangian,
            at,
            cg_tolerance=lambda gradient_norm: CG_REDUCTION * gradient_norm,
            max_cg_iterations=_MAX_CG_ITERATIONS,
        )
        for _ in range(_MAX_NEWTON_STEPS):
            if step := next(steps, None):
                at = step.at
                counters.update(newton=1, cg=step.cg_iterations)
            yield Iterate(k, at.residual(), at.solution, dict(counters))
            if not step or norm(at.gradient) / unit <= min(_LOOSEST_INNER, _INNER_SHARE * error):
                break
        if progress.stalled(at.residual()):
            break
        x, previous, error = at.point, error, own_error(lagrangian, at) / unit
        if error > _FAST * previous and lagrangian.penalty < _LARGEST_PENALTY:
            lagrangian.penalty = min(_PENALTY_GROWTH * lagrangian.penalty, _LARGEST_PENALTY)
            at = lagrangian(x)  # the multipliers move by the new penalty
        lagrangian.y, lagrangian.Z = at.y, at.Z
    return "the residuals no longer fall"


def _stationarity(lagrangian: Lagrangian, x: Array) -> float:
    residual = lagrangian.quadratic(x) + lagrangian.cost - lagrangian.Z
    lagrangian.A.add_adjoint(residual, -lagrangian.y)
    return norm(residual)


def own_error(lagrangian: Lagrangian, at: Evaluation) -> float:
    complementarity = norm(at.Z - lagrangian.Z) / min(100, lagrangian.penalty**0.5)
    return max(norm(at.gradient), norm(lagrangian.b - lagrangian.A(at.point)), complementarity)
