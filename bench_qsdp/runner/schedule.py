"""Which job goes next, under which limit, and how long the rest will take."""

import dataclasses
import math
import shutil
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from bench_qsdp.processes.job import Job
from bench_qsdp.records.identity import digest
from bench_qsdp.records.record import Record
from bench_qsdp.runner.forecast import Basis, Forecast


class Limiter:
    """Sets each job's limit from the records so far. This one changes nothing."""

    def learn(self, record: Record) -> None: ...

    def waits_for(self, job: Job) -> Iterable[str]:
        """The labels of the solvers that have to finish on the job's instance first."""
        return ()

    def limited(self, job: Job) -> Job:
        return job

    def expected(self, job: Job, forecast: Forecast) -> Job:
        """With the limit that it is likely to have when its turn comes."""
        return self.limited(job)


class Claims(Protocol):
    def leaders(self, instance: str, baseline: str) -> list[str]: ...

    def decided_after(self, instance: str, baseline: str, records: Sequence[Record]) -> float: ...


class Cutoffs(Limiter):
    """Stops a baseline once it has run for long enough to decide every claim against it."""

    def __init__(self, claims: Claims) -> None:
        self._claims = claims
        self._records: dict[str, list[Record]] = defaultdict(list)

    def learn(self, record: Record) -> None:
        self._records[record.instance.name].append(record)

    def waits_for(self, job: Job) -> Iterable[str]:
        return self._claims.leaders(job.instance.name, job.solver.label)

    def limited(self, job: Job) -> Job:
        return self._cut(job, self._records[job.instance.name])

    def expected(self, job: Job, forecast: Forecast) -> Job:
        return self._cut(job, forecast.beside(job))

    def _cut(self, job: Job, records: Sequence[Record]) -> Job:
        cutoff = self._claims.decided_after(job.instance.name, job.solver.label, records)
        return dataclasses.replace(job, cutoff=cutoff) if cutoff < job.limits.time_limit else job


def cheapest_rows_first(jobs: Sequence[Job], forecast: Forecast) -> list[Job]:
    """All the jobs of an instance stay together, since a profile needs every solver."""
    costs: dict[str, float] = defaultdict(float)
    for job in jobs:
        costs[job.instance.name] += forecast.seconds(job)
    place = {name: index for index, name in enumerate(costs)}
    return sorted(
        jobs, key=lambda j: (costs[j.instance.name], j.instance.n or 0, place[j.instance.name])
    )


class Schedule:
    """The jobs in their order, for an `Executor` that has to be done by the time `until`."""

    def __init__(
        self, jobs: Sequence[Job], forecast: Forecast, limiter: Limiter, until: float = math.inf
    ) -> None:
        self.until, self._forecast, self._limiter = until, forecast, limiter
        self._waiting = list(jobs)
        self._running: dict[str, Job] = {}
        self._open: dict[str, Counter[str]] = defaultdict(Counter)  # by instance and label
        for job in jobs:
            self._open[job.instance.name][job.solver.label] += 1
        self._shared = {name for name, labels in self._open.items() if labels.total() > 1}

    def jobs(self, shelves: Path) -> Iterator[Job | None]:
        """Those that share an instance get a folder under `shelves` to keep it in."""
        while self._waiting:
            ready = (at for at, job in enumerate(self._waiting) if self._is_ready(job))
            if (at := next(ready, None)) is None:
                yield None
                continue
            job = self._limiter.limited(self._waiting.pop(at))
            if job.instance.name in self._shared:
                job = dataclasses.replace(job, shelf=shelves / digest(job.instance.name))
            seconds, basis = self._forecast.estimate(job)
            if basis is Basis.STORED and time.monotonic() + seconds / 2 > self.until:
                self._close(job)  # it has no chance, and a cheaper one may follow
                continue
            self._running[job.key] = job
            yield job

    def finished(self, record: Record) -> None:
        job = self._running.pop(record.key)
        self._forecast.learn(job, record)
        self._limiter.learn(record)
        self._close(job)

    def outlook(self) -> list[tuple[float, Basis]]:
        """The forecast for each job that has not finished."""
        waiting = (self._limiter.expected(job, self._forecast) for job in self._waiting)
        return [self._forecast.estimate(job) for job in (*self._running.values(), *waiting)]

    def longest(self) -> float:
        """The seconds that the waiting jobs take if each runs to its limit."""
        return sum(job.time_limit for job in self._waiting)

    def _is_ready(self, job: Job) -> bool:
        unfinished = self._open[job.instance.name]
        return not any(unfinished[label] for label in self._limiter.waits_for(job))

    def _close(self, job: Job) -> None:
        unfinished = self._open[job.instance.name]
        unfinished[job.solver.label] -= 1
        if job.shelf and not unfinished.total():
            shutil.rmtree(job.shelf, ignore_errors=True)
