"""What runs a study's jobs, and who hears about it."""

import math
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, Protocol

from bench_qsdp.processes.job import Job, Phase
from bench_qsdp.records.record import Record


class Executor(Protocol):
    def __call__(
        self, jobs: Iterable[Job | None], *, until: float = math.inf
    ) -> Generator[Record, None, None]:
        """The records as they finish.

        Jobs are drawn one at a time, and None says that the next has to wait for a running one.
        At the time `until` of `time.monotonic`, running jobs are stopped and leave no record.
        """


class Activity(NamedTuple):
    job: Job
    phase: Phase
    since: float  # by `time.monotonic`


class Observer:
    """Hears how a run goes. This one stays silent."""

    def notice(self, message: str) -> None: ...

    def started(self, pending: int, reused: int) -> None: ...

    def expects(self, seconds: float) -> None:
        """The forecast for all that is left."""

    def working(self, activities: Sequence[Activity]) -> None:
        """What the jobs on this machine are doing, at least once a second."""

    def finished(self, record: Record) -> None: ...

    def stopped(self) -> None: ...
