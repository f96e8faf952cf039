"""A stored run's jobs, to be done again with today's code on this machine."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.machine.threads import CHOSEN_CORE
from bench_qsdp.processes.job import Job
from bench_qsdp.records.pace import slowness
from bench_qsdp.records.provenance import this_machine, usable_cores
from bench_qsdp.records.record import (
    InstanceInfo,
    JobName,
    Plan,
    Record,
    SolverInfo,
    Status,
    job_name,
)
from bench_qsdp.records.store import RETRIED, read_plan
from bench_qsdp.runner.planning import origins, with_files
from bench_qsdp.runner.schedule import Limiter
from bench_qsdp.runner.whereabouts import Whereabouts
from bench_qsdp.study.changes import CodeHistory, source_hashes
from bench_qsdp.study.description import describe_instance, describe_solver
from bench_qsdp.study.plugins import SolverRecipe
from bench_qsdp.study.selection import Selected
from bench_qsdp.study.sources import Sources

# A level that was reached gets at least so many times its scaled time, and a second. A job that
# will run to its limit anyway gets less.
_HEADROOM, _HEADROOM_AT_LIMIT, _GRACE = 4.0, 1.5, 1.0
_TOO_SHORT = 1.5  # a job that met its limit is done again if the limit has since grown by this


class Replay:
    """`jobs` has those that can be done here, and `obstacles` says why the others cannot."""

    def __init__(self, stored: Plan, records: Sequence[Record], found: Whereabouts) -> None:
        self._stored, self._found, self._sources = stored, found, Sources()
        self._instances: dict[str, tuple[InstanceInfo, Selected]] = {}
        self._solvers: dict[str, tuple[SolverInfo, SolverRecipe]] = {}
        self._history = CodeHistory(stored.sources, self._sources)
        self.jobs: list[Job] = []
        self.obstacles: dict[JobName, str] = {}
        for record in records:
            try:
                self.jobs.append(self._job(record))
            except InputError as error:
                self.obstacles[job_name(record)] = str(error)

    def plan(self, folder: Path) -> Plan:
        """It states no limits, since each job has its own, and keeps earlier sessions' rows."""
        stored, earlier = self._stored, read_plan(folder) or self._stored
        instances = {info.name: info for info in earlier.instances}
        instances |= {name: info for name, (info, _) in self._instances.items()}
        solvers = {info.label: info for info in earlier.solvers}
        solvers |= {label: info for label, (info, _) in self._solvers.items()}
        update = {
            "instances": [instances.get(info.name, info) for info in stored.instances],
            "solvers": [solvers.get(info.label, info) for info in stored.solvers],
            "limits": None,
            "time_limits": None,
            "reproduces": stored.name,
            "sources": source_hashes(self._solvers.values(), self._sources),
        }
        found_at = origins(folder, self._found.suite_file, self._solvers)
        return stored.model_copy(update=update | found_at)

    def made_here(self, records: Iterable[Record]) -> list[Record]:
        """Those of an earlier session that this processor and this BLAS would make again."""
        here, threads = this_machine(), {job_name(job): job.limits.threads for job in self.jobs}
        blas = {}
        for label, (_, recipe) in self._solvers.items():
            solver = recipe.create()
            blas[label] = set((not solver.unavailable() and solver.blas()) or here.blas)
        return [
            record
            for record in records
            if threads.get(job_name(record)) == record.limits.threads
            and record.status not in RETRIED
            if record.provenance.cpu == here.cpu
            if blas[record.solver.label] <= set(record.provenance.blas)
        ]

    def changed_code(self, record: Record) -> str | None:
        """Which of the code behind a stored record has changed, or None if that is not known."""
        _, recipe = self._solvers[record.solver.label]
        return self._history.since(record, recipe)

    def _job(self, record: Record) -> Job:
        instance, selected = self._instance(record.instance)
        solver, recipe = self._solver(record.solver)
        threads = min(record.limits.threads, usable_cores())
        limits = record.limits.model_copy(update={"threads": threads})
        core = os.environ.get("OPENBLAS_CORETYPE")
        environment = {CHOSEN_CORE: core} if core else {}
        job = Job(instance, solver, limits, record.repeat, recipe, environment=environment)
        return with_files(job, selected, self._found.plugins, self._sources)

    def _instance(self, stored: InstanceInfo) -> tuple[InstanceInfo, Selected]:
        if stored.name not in self._instances:
            selected = self._found.instance(stored)
            info = describe_instance(selected, self._sources)
            if selected.file is not None:  # the job reads it
                info = info.model_copy(update=stored.model_dump(include={"n", "m", "maximises"}))
            self._instances[stored.name] = info, selected
        return self._instances[stored.name]

    def _solver(self, stored: SolverInfo) -> tuple[SolverInfo, SolverRecipe]:
        if stored.label not in self._solvers:
            recipe = self._found.solver(stored)
            info = describe_solver(recipe, stored.measure, self._sources)
            kept = stored.model_dump(include={"label", "iteration_limit", "tolerances"})
            self._solvers[stored.label] = info.model_copy(update=kept), recipe
        return self._solvers[stored.label]


class ScaledLimits(Limiter):
    """The stored time limits, times this machine's slowness as the jobs so far show it."""

    def __init__(self, stored: Iterable[Record]) -> None:
        self._stored = {job_name(record): record for record in stored}
        self.records: dict[JobName, Record] = {}
        self._scale = 1.0

    def learn(self, record: Record) -> None:
        self.records[job_name(record)] = record
        pairs = ((self._stored[key], again) for key, again in self.records.items())
        self._scale = slowness(pairs) or 1.0

    def limited(self, job: Job) -> Job:
        stored = self._stored[job_name(job)]
        solved = _times(stored)
        headroom = _HEADROOM_AT_LIMIT if _met_its_limit(stored) else _HEADROOM
        least = self._scale * headroom * max(solved) + _GRACE if solved else 0.0

        def scaled(seconds: float) -> float:
            return float(f"{max(self._scale * seconds, least):.3g}")

        limits = job.limits.model_copy(update={"time_limit": scaled(stored.limits.time_limit)})
        cutoff = scaled(stored.cutoff) if stored.cutoff else None
        return dataclasses.replace(job, limits=limits, cutoff=cutoff)

    def is_done(self, job: Job) -> bool:
        return job_name(job) in self.records and not self.was_cut_short(job)

    def was_cut_short(self, job: Job) -> bool:
        """Whether it missed a stored level under a limit that has proved too short."""
        record = self.records.get(job_name(job))
        if record is None or not _met_its_limit(record):
            return False
        given = record.cutoff or record.limits.time_limit
        missed = len(_times(record)) < len(_times(self._stored[job_name(job)]))
        return missed and self.limited(job).time_limit > _TOO_SHORT * given


def _times(record: Record) -> list[float]:
    """Of the levels that it reached."""
    return [v.point.seconds for v in record.levels if v.point and v.status is Status.SOLVED]


def _met_its_limit(record: Record) -> bool:
    return any(level.status is Status.TIME_LIMIT for level in record.levels)
