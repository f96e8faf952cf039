"""Which methods suit a problem, and in what order. See docs/methods/auto.md."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from bench_qsdp.model.conic import ConicProblem, Feature
from bench_qsdp.model.problem import Problem
from bench_qsdp.solvers.admm import AdmmPlus
from bench_qsdp.solvers.auto.forecast import Forecast
from bench_qsdp.solvers.auto.splitting import Splitting
from bench_qsdp.solvers.base import Solver
from bench_qsdp.solvers.iapg import Iapg
from bench_qsdp.solvers.impadmm import ImPadmm
from bench_qsdp.solvers.ipm import InteriorPoint, iteration_flops
from bench_qsdp.solvers.ipm.costs import CALL, product_flops
from bench_qsdp.solvers.oblique import Oblique
from bench_qsdp.solvers.ppa import Ppa
from bench_qsdp.solvers.sdpnal import Sdpnal
from bench_qsdp.solvers.ssncg import Ssncg

_IPM_ITERATIONS = 18
# About what the splitting takes on an easy problem. It is not tried if `ipm` costs no more.
_EASY_STEPS = 600
# A splitting that needs more steps than this is no longer the likely winner.
_HOPELESS_STEPS = 50_000
_SMALLEST_LOW_RANK_ORDER = 100


@dataclass(frozen=True)
class Stage:
    """A method, which starts from the best point so far and runs until it stops or is given up."""

    name: str
    solver: Solver[Any, Any]
    give_up: Callable[[int, float], bool] | None = None


def stages(problem: Problem) -> Iterator[Stage]:
    """Lazily, so that nothing is spent on planning a stage that is never needed."""
    candidates = _conic(problem) if isinstance(problem, ConicProblem) else [Stage("ppa", Ppa())]
    return (stage for stage in candidates if stage.solver.unsupported(problem) is None)


def _conic(problem: ConicProblem) -> Iterator[Stage]:
    features = problem.features - {Feature.BLOCKS}
    if not features:
        yield from _linear(problem)
        return
    yield Stage("ssncg", Ssncg())
    yield Stage("splitting", Splitting(), _unless_hopeless())
    if Feature.INEQUALITIES in features and _ipm_steps(problem) <= 10 * _EASY_STEPS:
        yield Stage("ipm", InteriorPoint())
    iapg = Iapg(restart=True, adaptive_step=True)
    yield Stage("iapg", iapg, _unless_ipm_is_quicker(problem, step_products=30))
    if iapg.unsupported(problem) is None and math.isfinite(_ipm_steps(problem)):
        yield Stage("ipm", InteriorPoint())
    yield Stage("admm-plus", AdmmPlus())
    yield Stage("impadmm", ImPadmm())


def _linear(problem: ConicProblem) -> Iterator[Stage]:
    if problem.n >= _SMALLEST_LOW_RANK_ORDER:
        yield Stage("oblique", Oblique())
    # First-order methods rarely do well on several blocks, which tend to be badly scaled.
    enough = _EASY_STEPS * (1 if problem.cone.is_single_psd else 20)
    factoring = _IPM_ITERATIONS * problem.m**3 / 3 / _step_flops(problem)
    ipm_first = factoring <= enough and _ipm_steps(problem) <= enough
    if not ipm_first:
        yield Stage("splitting", Splitting(), _unless_ipm_is_quicker(problem))
    if ipm_first or math.isfinite(_ipm_steps(problem)):
        yield Stage("ipm", InteriorPoint())
    yield Stage("sdpnal", Sdpnal())
    yield Stage("splitting", Splitting())


def _step_flops(problem: ConicProblem, products: float = 1.3) -> float:
    """A step of the splitting on average, its share of the eigendecompositions included."""
    return products * product_flops(problem.cone) + 25 * CALL


def _ipm_steps(problem: ConicProblem, step_products: float = 1.3) -> float:
    """The cost of a whole `ipm` run, in steps of so many matrix products."""
    return _IPM_ITERATIONS * iteration_flops(problem) / _step_flops(problem, step_products)


def _unless_ipm_is_quicker(problem: ConicProblem, step_products: float = 1.3) -> Forecast:
    return Forecast(
        lambda: (
            min(_ipm_steps(problem, step_products), _HOPELESS_STEPS * 10)
            if problem.smooth is None
            else math.inf
        ),
        _EASY_STEPS / 2,
    )


def _unless_hopeless() -> Forecast:
    return Forecast(lambda: _HOPELESS_STEPS, _HOPELESS_STEPS)
