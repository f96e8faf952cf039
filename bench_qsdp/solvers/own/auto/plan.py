"""Which methods suit a problem, and in what order. See docs/methods/auto.md."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bench_qsdp.linalg.machine.memory import usable_memory
from bench_qsdp.model.conic import ALL_CONES, ConicProblem, Feature
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.structure import row_count
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.base import Iterate, Solver
from bench_qsdp.solvers.interior.compact import Compact, compact_pays
from bench_qsdp.solvers.interior.dual_scaling import DualScaling, dual_scaling_flops, may_suit
from bench_qsdp.solvers.interior.ipm import InteriorPoint, iteration_flops
from bench_qsdp.solvers.interior.ipm.costs import product_flops, rough_iteration_flops
from bench_qsdp.solvers.own.auto.forecast import QUICKER, Forecast, SecondPhase, unless_stalled
from bench_qsdp.solvers.own.auto.forms import interior_point_form, looks_dear, splitting_form
from bench_qsdp.solvers.own.newton_alm import NewtonAlm, newton_run_flops
from bench_qsdp.solvers.own.oblique import low_rank_method
from bench_qsdp.solvers.own.splitting import Splitting, easy_run_flops, further_rows_flops
from bench_qsdp.solvers.papers.admm import AdmmPlus
from bench_qsdp.solvers.papers.iapg import Iapg
from bench_qsdp.solvers.papers.impadmm import ImPadmm
from bench_qsdp.solvers.papers.ppa import Ppa
from bench_qsdp.solvers.papers.sdpnal import Sdpnal
from bench_qsdp.solvers.papers.ssncg import Ssncg
from bench_qsdp.solvers.projections.affine import needs_entrywise_quadratic
from bench_qsdp.transforms.base import Chain
from bench_qsdp.transforms.presolve.reductions import presolved

_IPM_ITERATIONS = 20
_IAPG_PRODUCTS = 30  # matrix products that an iteration takes as long as
# Where `ipm` costs no more than so many easy runs of the splitting, it goes first. First-order
# methods do well less often on several blocks, which tend to be badly scaled.
_EASY_RUNS, _EASY_RUNS_WITH_BLOCKS = 1.0, 4.0
# Beyond so many easy runs, the splitting is no longer the likely winner over any other method.
_HOPELESS_RUNS = 200
_LEAST_QUADRATIC_RUNS, _FEASIBILITY_RUNS = 100, 5
_LOW_RANK_RUNS = 2
_DEAR_ROWS = 3  # easy runs, beyond which inequalities and squares call for a look at `ipm`
_WARM_SHARE = 0.2  # of an easy run, from a nearby problem's solution
_ANSWER_POINTS = 4  # that a dense answer takes to be mapped back and verified
_SMALL_SIZE = 400
_PATIENCE = 300  # exact projections without progress
_TINY = 400  # distinct entries plus constraints
_BRIEF_STEPS, _BRIEF_OUTER_STEPS = 600, 25
_INTERIOR, _FIRST_ORDER = ("compact", "ipm"), ("splitting", "admm-plus", "impadmm", "oblique")
_LINEAR = ALL_CONES | {Feature.INEQUALITIES, Feature.BOUNDS}


@dataclass(frozen=True)
class Stage:
    """A method, which starts from the best point so far and runs until it stops or is given up.

    A solver that comes up a second time goes on from where it was given up.
    """

    name: str
    solver: Solver[Any, Any]
    give_up: Callable[[Iterate, float], str | None] | None = None
    form: Chain | None = None  # the rewritings that lead to the problem that it is given


def stages(problem: Problem, warm: bool = False) -> Iterator[Stage]:
    """Lazily, so that nothing is spent on planning a stage that is never needed.

    A `warm` run starts near the solution, which is worth most to the splitting.
    """
    if not isinstance(problem, ConicProblem):
        yield Stage("ppa", Ppa())
        return
    for stage in _conic(problem, warm):
        if stage.solver.unsupported(stage.form.problem if stage.form else problem) is None:
            yield _briefly(stage) if stage.name not in _INTERIOR and _is_tiny(problem) else stage


def _is_tiny(problem: ConicProblem) -> bool:
    return compact_pays(problem) and dimension(problem.cone) + row_count(problem) <= _TINY


def _briefly(stage: Stage) -> Stage:
    """Where interior points fail on a tiny problem, little else succeeds, and the user waits."""
    limit = _BRIEF_STEPS if stage.name in _FIRST_ORDER else _BRIEF_OUTER_STEPS

    def give_up(at: Iterate, excess: float) -> str | None:
        if at.iteration >= limit * (3 if excess < 10 else 1):
            return "it converges too slowly"
        return stage.give_up(at, excess) if stage.give_up else None

    return dataclasses.replace(stage, give_up=give_up)


def unsupported(problem: Problem) -> str | None:
    """From the kinds of its parts alone, since nothing may be worked out off the clock."""
    solvers = (Ppa(), Splitting(), InteriorPoint(), Iapg(), ImPadmm())
    if any(solver.unsupported(problem) is None for solver in solvers):
        return None
    return "no method takes all of its parts together"


class _Forms:
    """The presolved problem, and its form for each method. Each is made once, if at all."""

    def __init__(self, problem: ConicProblem) -> None:
        self.base = Chain(problem).then(presolved)

    @cached_property
    def splitting(self) -> Chain:
        return self.base.then(splitting_form)

    @cached_property
    def easy_run(self) -> float:
        return easy_run_flops(self.base.problem)

    @cached_property
    def _interior(self) -> tuple[Chain, float]:
        form, flops = interior_point_form(self.base.problem)
        return self.base.then(lambda problem: form), flops

    def ipm_flops(self) -> float:
        """A whole run. It is infinite where `ipm` is no option."""
        return _IPM_ITERATIONS * self._interior[1]

    def dual_scaling_pays(self) -> bool:
        problem = self.base.problem
        if not may_suit(problem):
            return False
        flops = dual_scaling_flops(problem)
        return flops < self.easy_run and flops < self.ipm_flops()

    def ipm_stages(self) -> Iterator[Stage]:
        """A form can be harder on rounding than the problem that it came from."""
        if math.isinf(self.ipm_flops()):
            return
        form, flops = self._interior
        yield Stage("ipm", InteriorPoint(), form=form)
        for plainer in (self.base, Chain(self.base.original)):
            simpler = len(plainer.steps) < len(form.steps)
            if simpler and iteration_flops(plainer.problem) < 20 * flops:
                form = plainer
                yield Stage("ipm", InteriorPoint(), form=form)


def _conic(problem: ConicProblem, warm: bool) -> Iterator[Stage]:
    if small := compact_pays(problem):
        yield Stage("compact", Compact())
    if low_rank := low_rank_method(problem):
        yield Stage("oblique", low_rank, _within_budget(problem))
    if problem.smooth is not None or problem.Q is not None:
        yield Stage("ssncg", Ssncg())
    forms = _Forms(problem)
    if not small and forms.base.steps and compact_pays(forms.base.problem) and problem.cost_norm:
        yield Stage("compact", Compact(), form=forms.base)
    if not low_rank and forms.base.steps and (low_rank := low_rank_method(forms.base.problem)):
        yield Stage("oblique", low_rank, _within_budget(forms.base.problem), forms.base)
    if 8 * _ANSWER_POINTS * problem.cone.size > usable_memory():
        yield Stage("splitting", Splitting())  # only to be turned down: no form would help
    elif forms.base.problem.features <= _LINEAR:
        yield from _linear(forms, warm)
    else:
        yield from _nonlinear(forms)


def _linear(forms: _Forms, warm: bool) -> Iterator[Stage]:
    problem, splitting = forms.base.problem, Splitting()
    has_sides = problem.features & {Feature.BOUNDS, Feature.INEQUALITIES}
    newton = NewtonAlm(admm_iterations=0) if has_sides else None
    if forms.dual_scaling_pays():
        yield Stage("dual-scaling", DualScaling(), form=forms.base)
    runs = _EASY_RUNS if len(problem.cone.blocks) == 1 else _EASY_RUNS_WITH_BLOCKS
    enough = runs * forms.easy_run
    if warm and len(problem.cone.blocks) == 1:
        enough *= _WARM_SHARE
    # Without a cost the splitting only projects, and does not mind that there may be no interior.
    if not problem.cost_norm:
        yield Stage(
            "splitting", splitting, _unless_slower(forms, _FEASIBILITY_RUNS), forms.splitting
        )
    elif _looks_dear_for_ipm(problem, enough) or forms.ipm_flops() > enough:
        yield from _two_phases(forms, splitting, _unless_slower(forms), newton)
    yield from forms.ipm_stages()
    if newton:
        yield Stage("newton-alm", newton, form=forms.splitting)
    if problem.features <= {Feature.BLOCKS}:
        yield Stage("sdpnal", Sdpnal(), form=forms.base)
    yield Stage("splitting", splitting, unless_stalled(_PATIENCE), forms.splitting)
    if forms.splitting.problem.bounds is not None:
        yield Stage("admm-plus", AdmmPlus(), form=forms.splitting)
        yield Stage("impadmm", ImPadmm(), form=forms.base)


def _nonlinear(forms: _Forms) -> Iterator[Stage]:
    problem, base, splitting = forms.base.problem, forms.base, Splitting()
    # A projection gives X to the tolerance, where an interior point gives about its square root.
    entrywise = needs_entrywise_quadratic(problem) is None and problem.A_ineq is None
    plain = entrywise and splitting.unsupported(problem) is None
    small = problem.cone.size <= _SMALL_SIZE and not plain
    small = small and forms.ipm_flops() <= 10 * forms.easy_run
    if ipm_first := small or _cheap_with_blocks(forms) or _cheaper_on_dense_rows(forms):
        yield from forms.ipm_stages()
    if splitting.unsupported(forms.splitting.problem) is None:
        newton = NewtonAlm(admm_iterations=0)
        patient = _unless_slower(forms, _LEAST_QUADRATIC_RUNS)
        yield from _two_phases(forms, splitting, patient, newton)
    else:
        newton = NewtonAlm()
    iapg = Iapg(restart=True, adaptive_step=True)
    step = _IAPG_PRODUCTS * product_flops(problem.cone)
    if takes_iapg := iapg.unsupported(problem) is None:
        forecast = Forecast(lambda at: step * at.iteration, forms.ipm_flops, forms.easy_run)
        yield Stage("iapg", iapg, forecast, base)
    if not ipm_first and (takes_iapg or forms.ipm_flops() <= _HOPELESS_RUNS * forms.easy_run):
        yield from forms.ipm_stages()
    yield Stage("newton-alm", newton, form=forms.splitting)
    yield Stage("impadmm", ImPadmm(), form=base)
    yield Stage("splitting", splitting, unless_stalled(_PATIENCE), forms.splitting)
    yield Stage("iapg", iapg, form=base)


def _two_phases(
    forms: _Forms, splitting: Splitting, slower: Forecast, newton: NewtonAlm | None
) -> Iterator[Stage]:
    """The splitting until it is `slower` than the rest, with a try of `newton` if it crawls."""
    form = forms.splitting
    if newton is not None:
        second = SecondPhase(
            lambda at: newton_run_flops(form.problem, at.counters["block_rank"]), forms.ipm_flops
        )
        yield Stage("splitting", splitting, lambda *at: slower(*at) or second.is_due(*at), form)
        if second.forecast is None:
            return
        yield Stage("newton-alm", newton, second.overruns, form)
    yield Stage("splitting", splitting, slower, form)


def _cheap_with_blocks(forms: _Forms) -> bool:
    problem, enough = forms.base.problem, _EASY_RUNS_WITH_BLOCKS * forms.easy_run
    if len(problem.cone.blocks) == 1 or looks_dear(problem, enough / _IPM_ITERATIONS):
        return False
    return forms.ipm_flops() <= enough


def _cheaper_on_dense_rows(forms: _Forms) -> bool:
    rows = further_rows_flops(forms.splitting.problem)
    return rows > _DEAR_ROWS * forms.easy_run and forms.ipm_flops() < rows


def _looks_dear_for_ipm(problem: ConicProblem, flops: float) -> bool:
    """Without an analysis: one block has a dense Schur matrix in its primal and its dual form."""
    if not problem.cone.is_single_psd:
        return False
    order = min(problem.m, problem.cone.size / 2 - problem.m)
    return problem.bounds is not None or _IPM_ITERATIONS * rough_iteration_flops(0, order) > flops


def _unless_slower(forms: _Forms, least_runs: float = 0.5) -> Forecast:
    least = least_runs * forms.easy_run

    def alternative() -> float:
        return min(max(forms.ipm_flops(), least), _HOPELESS_RUNS * forms.easy_run)

    return Forecast(lambda at: at.counters["work"], alternative, least)


def _within_budget(problem: ConicProblem) -> Callable[[Iterate, float], str | None]:
    """The low-rank method may spend about what the dense ones would, unless it is nearly there."""
    n, entries = problem.n, problem.A.matrix.nnz + 20 * problem.n
    ipm = _IPM_ITERATIONS * rough_iteration_flops(n, problem.m)
    budget = min(ipm, _LOW_RANK_RUNS * easy_run_flops(problem))

    def give_up(at: Iterate, excess: float) -> str | None:
        work = at.iteration * (3e6 + 30 * at.counters.get("columns", 0) * min(entries, n**2 / 8))
        return QUICKER if work > budget * (1 if excess > 10 else 2) else None

    return give_up
