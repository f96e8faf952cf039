"""One solver on one instance, once: what to do, and the record of doing it."""

import contextlib
import datetime
import enum
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from bench_qsdp.errors import ConvergenceError, InputError
from bench_qsdp.linalg.machine.blas import loaded_blas
from bench_qsdp.measuring.ladder import Outcome, failed_levels
from bench_qsdp.measuring.monitor import Rules
from bench_qsdp.model.assessment import Measure, RenegarMeasure, fixed_measure
from bench_qsdp.model.problem import Problem
from bench_qsdp.model.validation import validate
from bench_qsdp.processes.child import Channel, UnavailableError, Verdict
from bench_qsdp.processes.shelf import Shelf
from bench_qsdp.processes.supervisor import Audience, Ending, memory_share, supervise
from bench_qsdp.processes.trial import PATIENCE, final_outcome, supervised_climb
from bench_qsdp.records.identity import digest, job_key
from bench_qsdp.records.privacy import anonymous
from bench_qsdp.records.provenance import this_machine
from bench_qsdp.records.record import InstanceInfo, Level, Limits, Record, SolverInfo, Status, Usage
from bench_qsdp.records.sketch import sketch_of
from bench_qsdp.records.store import RETRIED
from bench_qsdp.solvers.base import Solver
from bench_qsdp.study.description import describe_instance, describe_solver
from bench_qsdp.study.plugins import Library, SolverRecipe
from bench_qsdp.study.selection import Selected, from_family, from_file
from bench_qsdp.study.sources import Sources, file_digest

# Multiples of a job's patience plus its time limit.
_BUILDING_PATIENCE = 10  # building may download a file
_REFERENCE_PATIENCE = 5  # Renegar's measure solves the problem first
_ROUGH = 1e-2  # errors down to this need only a cheap reference optimum


class Phase(enum.Enum):
    STARTING = "starting on"
    BUILDING = "building"
    REFERENCE = "finding the reference optimum of"
    SOLVING = "solving"


@dataclass(frozen=True)
class Job:
    """Plain data, so that it can be sent to another process or machine."""

    instance: InstanceInfo
    solver: SolverInfo
    limits: Limits
    repeat: int
    recipe: SolverRecipe
    problem_file: Path | None = None
    kind: str | None = None
    family_file: Path | None = None
    own_files: Mapping[Path, str] = field(default_factory=dict)  # the user's, with their hashes
    public_files: tuple[str, ...] = ()
    environment: Mapping[str, str] = field(default_factory=dict)
    neighbours: int = 1  # the jobs that share the machine's memory
    patience: float = PATIENCE
    remote: bool = False  # it was planned with another installation
    shelf: Path | None = None  # the folder that it shares with the other jobs on its instance
    cutoff: float | None = None  # the seconds after which a baseline is stopped, below its limit

    @property
    def time_limit(self) -> float:
        return self.cutoff or self.limits.time_limit

    @property
    def key(self) -> str:
        return job_key(self.instance, self.solver, self.limits, self.repeat)


def execute(
    job: Job, client: Connection | None = None, tell: Callable[[Phase], None] | None = None
) -> Record:
    """Run the job in a fork of this process, and `tell` of each new phase."""
    gigabytes = job.limits.memory_limit_gb
    memory_limit = gigabytes * 1e9 if gigabytes else memory_share(job.neighbours)
    told = None

    def hear(facts: dict[str, Any]) -> None:
        nonlocal told
        if tell and facts.get("phase", told) is not told:
            tell(told := facts["phase"])

    def forked(work: Callable[[Job, Channel], None]) -> Ending:
        audience = Audience(hear, Verdict(Status.UNAVAILABLE, "it was interrupted"))
        return supervise(lambda channel: work(job, channel), memory_limit, client, audience)

    # In a fork of its own, or the first solver's peak memory would include the building.
    shelf, step = Shelf(job.shelf), digest(job.solver.measure, min(_stages(job)[0]))
    if job.shelf:
        if (prepared := shelf.get(step)) is None:
            prepared = forked(_prepare)
            if prepared.verdict is None or prepared.verdict.status not in RETRIED:
                shelf.put(step, prepared)
        if prepared.verdict is not None:
            return _record(job, prepared)
    return _record(job, forked(_work))


def not_run(job: Job, reason: str) -> Record:
    """The record of a job that could not be started. Resuming tries it again."""
    return _record(job, Ending({}, Verdict(Status.UNAVAILABLE, reason), "", Usage()))


def _prepare(job: Job, channel: Channel) -> None:
    """Put what the instance's jobs share on the shelf."""
    _begin(job, channel)
    if job.recipe.built_in:
        _solver(job)
    problem = _problem(job, _selected(job), channel)
    with contextlib.suppress(InputError):  # the job itself says that the measure is undefined
        _measure(job, problem, min(_stages(job)[0]), channel)


def _work(job: Job, channel: Channel) -> None:
    _begin(job, channel)
    inherited = [] if job.recipe.built_in else loaded_blas()
    solver = _solver(job)
    channel.report(blas=_blas(job, solver, inherited))
    selected = _selected(job)
    problem = _problem(job, selected, channel)
    try:
        channel.report(outcome=_outcome(job, problem, solver, selected.instance.details, channel))
    finally:
        channel.report(blas=_blas(job, solver, inherited))


def _begin(job: Job, channel: Channel) -> None:
    seconds = _BUILDING_PATIENCE * (job.patience + job.limits.time_limit)
    reason = f"killed after {seconds:.0f} s of building the instance, before the solver started"
    channel.allow(seconds, Status.CRASHED, reason)
    os.environ.update(job.environment)
    for path, planned in job.own_files.items():
        if not path.is_file() or file_digest(path) != planned:
            raise UnavailableError(f"{path} changed after the run had started")


def _solver(job: Job) -> Solver[Any, Any]:
    solver = job.recipe.create()
    if absent := solver.unavailable():
        raise UnavailableError(absent)
    return solver


def _problem(job: Job, selected: Selected, channel: Channel) -> Problem:
    def build() -> tuple[Problem, dict[str, Any]]:
        problem = selected.instance.build()
        if not isinstance(problem, Problem):
            kind = type(problem).__name__
            raise InputError(f"building '{selected.name}' gave a {kind}, no problem")
        if selected.plugin:
            validate(problem)
        facts = {"fingerprint": problem.fingerprint(), "sketch": sketch_of(problem)}
        return problem, {"n": problem.n, "m": problem.m} | facts

    if job.remote:
        _check_installation(job, selected)
    channel.report(phase=Phase.BUILDING)
    # A user's details may rely on what building has left behind in the process.
    entangled = selected.instance.details and selected.plugin
    problem, facts = Shelf(None if entangled else job.shelf).once("problem", build)
    channel.report(built=facts)
    return problem


def _blas(job: Job, solver: Solver[Any, Any], inherited: list[str]) -> list[str]:
    """What the solver names, or else NumPy's and SciPy's, with any that a user's code loads."""
    added = set() if job.recipe.built_in else set(loaded_blas()) - set(inherited)
    return solver.blas() or sorted({*this_machine().blas, *added})


def _selected(job: Job) -> Selected:
    if job.problem_file is not None:
        return from_file(job.instance.name, job.problem_file, job.kind)
    library = Library(filter(None, [job.family_file]))
    return from_family(library.get(job.instance.name), library)


def _check_installation(job: Job, selected: Selected) -> None:
    """A record must not carry the hashes of code that did not make it."""
    sources = Sources()
    code = describe_solver(job.recipe, job.solver.measure, sources).code
    identity = describe_instance(selected, sources).identity
    if (code, identity) != (job.solver.code, job.instance.identity):
        raise UnavailableError(
            "the worker and the machine that started the run have different versions of "
            "bench-qsdp, NumPy, SciPy or the solver; install the same on both"
        )


def _outcome(
    job: Job, problem: Problem, solver: Solver[Any, Any], details: Any, channel: Channel
) -> Outcome:
    """Without the solution, which no record keeps."""
    tolerances = job.solver.tolerances
    if declined := solver.unsupported(problem):
        return Outcome(failed_levels(tolerances, Status.UNSUPPORTED, declined))
    for stage in _stages(job):
        try:
            measure = _measure(job, problem, min(stage), channel)
        except InputError as undefined:
            return Outcome(failed_levels(tolerances, Status.UNSUPPORTED, str(undefined)))
        rules = Rules(
            stage,
            measure=measure,
            time_limit=job.time_limit,
            iteration_limit=job.solver.iteration_limit,
            threads=job.limits.threads,
            details=details,
        )
        channel.report(phase=Phase.SOLVING)
        outcome = supervised_climb(problem, solver, rules, channel, job.patience)
        outcome = Outcome(outcome.levels, outcome.trace)
        if outcome.levels[-1].status is not Status.SOLVED:
            break
    return outcome


def _stages(job: Job) -> list[list[float]]:
    """The tolerances of each solve. An accurate reference optimum can cost far more than the job,
    so it is found only for a solver that has passed the rough tolerances."""
    tolerances = job.solver.tolerances
    rough = [tolerance for tolerance in tolerances if tolerance >= _ROUGH]
    in_two = job.solver.measure == RenegarMeasure.name and 0 < len(rough) < len(tolerances)
    return [rough, tolerances] if in_two else [tolerances]


def _measure(job: Job, problem: Problem, tolerance: float, channel: Channel) -> Measure:
    """A reference solve that fails is no fault of the job's solver, so it is never a crash."""
    if job.solver.measure != RenegarMeasure.name:
        measure = fixed_measure(job.solver.measure)
        if reason := measure.undefined(problem):
            raise InputError(reason)
        return measure
    from bench_qsdp.measuring.reference import renegar_measure  # it loads several solvers

    limit = _REFERENCE_PATIENCE * (job.patience + job.limits.time_limit)
    seconds = 2 * limit + PATIENCE  # the reference's own verification is off its clock
    reason = f"the measure 'renegar' needs a reference optimum, and had none after {seconds:.0f} s"
    channel.allow(seconds, Status.UNAVAILABLE, reason)

    def measure_or_reason() -> Measure | str:
        channel.report(phase=Phase.REFERENCE)
        try:
            return renegar_measure(problem, limit, tolerance=tolerance)
        except ConvergenceError as error:
            return str(error)

    found = Shelf(job.shelf).once(f"reference-{tolerance}", measure_or_reason)
    if isinstance(found, str):
        raise UnavailableError(found)
    return found


def _as_stored(level: Level, job: Job) -> Level:
    reason = level.reason
    if job.cutoff and level.status is Status.TIME_LIMIT:
        reason = f"stopped after {job.cutoff:.3g} s, which decides the claims against it"
    return level.model_copy(update=anonymous({"reason": reason, "settings": level.settings}))


def _record(job: Job, ending: Ending) -> Record:
    outcome = final_outcome(ending, job.solver.tolerances, job.time_limit)
    levels = [_as_stored(level, job) for level in outcome.levels]
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    solved = all(level.status is Status.SOLVED for level in levels)
    blas = ending.facts.get("blas", this_machine().blas)
    return Record(
        key=job.key,
        instance=job.instance.model_copy(update=ending.facts.get("built")),
        solver=job.solver,
        repeat=job.repeat,
        limits=job.limits,
        cutoff=job.cutoff if any(level.status is Status.TIME_LIMIT for level in levels) else None,
        status=levels[-1].status,
        reason=levels[-1].reason,
        levels=levels,
        trace=outcome.trace,
        error_output="" if solved else anonymous(ending.output),
        usage=ending.usage,
        provenance=this_machine().model_copy(update={"finished": now, "blas": blas}),
    )
