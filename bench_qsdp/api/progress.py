"""A run's progress on standard error: a line per job, and on a terminal a bar below them."""

import time
from collections.abc import Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from bench_qsdp.processes.executor import Activity, Observer
from bench_qsdp.processes.job import Phase
from bench_qsdp.records.record import Record, Status
from bench_qsdp.runner.forecast import duration

_PATIENCE = 3.0  # seconds off the clock, after which a line says what is going on
_REMINDER = 60.0  # seconds between two such lines about the same work


class TerminalProgress(Observer):
    def __init__(self) -> None:
        self._console = Console(
            stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True
        )
        self._bar = Progress(
            BarColumn(16),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold")),
            console=self._console,
            transient=True,
            refresh_per_second=1,  # drawing competes with the solvers
            disable=not (self._console.is_terminal or self._console.is_jupyter),
        )
        self._task = self._bar.add_task("")
        self._done = self._total = 0
        self._forecast, self._forecast_at = 0.0, time.monotonic()
        self._mentioned: dict[float, float] = {}  # when each long activity was last mentioned

    def notice(self, message: str) -> None:
        self._console.print(message)

    def started(self, pending: int, reused: int) -> None:
        self._done, self._total = 0, pending
        self.notice(f"Jobs: {pending} to run, {reused} already finished.")
        self._bar.update(self._task, total=pending, completed=0)
        self._bar.start()

    def expects(self, seconds: float) -> None:
        self._forecast, self._forecast_at = seconds, time.monotonic()
        self.working([])

    def working(self, activities: Sequence[Activity]) -> None:
        now = time.monotonic()
        # Counted down, but a job that overruns its forecast leaves the others still to do.
        share = 1 / max(self._total - self._done, 2)
        left = self._forecast - min(now - self._forecast_at, share * self._forecast)
        doing = [_doing(activity, now) for activity in activities]
        self._bar.update(
            self._task, description="; ".join([f"about {duration(left)} left", *doing])
        )
        for activity, text in zip(activities, doing, strict=True):
            due = self._mentioned.get(activity.since, activity.since + _PATIENCE - _REMINDER)
            if activity.phase in (Phase.BUILDING, Phase.REFERENCE) and now >= due + _REMINDER:
                self._mentioned[activity.since] = now
                self.notice(f"Still {text}, which is off the solver's clock.")

    def finished(self, record: Record) -> None:
        self._done += 1
        self._bar.advance(self._task)
        count = f"[{self._done:>{len(str(self._total))}}/{self._total}]"
        self.notice(f"{count} {record.instance.name:<26} {record.solver.label:<9} {_line(record)}")

    def stopped(self) -> None:
        if not self._bar.disable:
            self._bar.stop()


def _doing(activity: Activity, now: float) -> str:
    job, phase = activity.job, activity.phase
    solver = f" with {job.solver.label}" if phase is Phase.SOLVING else ""
    return f"{phase.value} {job.instance.name}{solver} ({duration(now - activity.since)})"


def _line(record: Record) -> str:
    reached = [level for level in record.levels if level.status is Status.SOLVED]
    parts = []
    if reached and (point := reached[-1].point):
        parts.append(f"{reached[-1].tolerance:g} in {point.seconds:.3g} s")
    if record.status is not Status.SOLVED:
        parts.append(f"{record.status}: {' '.join(record.reason.split())}")
    return ", then ".join(parts) + (" (contended)" if record.usage.contended else "")
