"""Running a stored run again, to see whether it holds."""

import functools
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bench_qsdp.api.checks import PathLike
from bench_qsdp.api.progress import TerminalProgress
from bench_qsdp.api.running import as_names, deadline
from bench_qsdp.errors import InputError, unknown_name
from bench_qsdp.processes.executor import Observer
from bench_qsdp.processes.local import run_locally
from bench_qsdp.records import store
from bench_qsdp.records.record import Record, Run
from bench_qsdp.runner.forecast import Forecast
from bench_qsdp.runner.replay import Replay, ScaledLimits
from bench_qsdp.runner.schedule import Schedule, cheapest_rows_first
from bench_qsdp.runner.session import carry_out, locked
from bench_qsdp.runner.whereabouts import Whereabouts
from bench_qsdp.study.selection import covers
from bench_qsdp.study.suite import find_suite

if TYPE_CHECKING:
    from bench_qsdp.report import Reproduction


def reproduce(
    directory: PathLike,
    out: PathLike | None = None,
    *,
    instances: Sequence[str] = (),
    solvers: Sequence[str] = (),
    budget: float | None = None,
    suite: PathLike | None = None,
    progress: bool = True,
) -> "Reproduction":
    """Run a folder's jobs again in `out`, by default runs/<folder>-reproduced, and judge them.

    The result has `differs`, `rows` and `page`, and prints with Rich. `budget` is in minutes.
    `suite` leads to the user's files, if they are no longer where the plan says.
    """
    from bench_qsdp import report

    until, source = deadline(budget), Path(directory).expanduser()
    stored = store.load_run(source)
    report.check_settings(stored.plan.report)
    chosen = _chosen(stored, source, as_names(instances), as_names(solvers))
    folder = _output_folder(source, out)
    found = Whereabouts(stored.plan, source, None if suite is None else find_suite(suite))
    replay, limits = Replay(stored.plan, chosen, found), ScaledLimits(chosen)
    plan, observer = replay.plan(folder), TerminalProgress() if progress else Observer()
    with locked(folder, observer):
        store.save_plan(folder, plan)
        for record in replay.made_here(store.load_run(folder).records):
            limits.learn(record)
        forecast = Forecast(chosen)
        executor = functools.partial(run_locally, slots=1, observer=observer)
        pending = [job for job in replay.jobs if not limits.is_done(job)]
        # The second round is for jobs that met their limit before the machine's speed was known.
        for _ in range(2):
            observer.started(len(pending), len(replay.jobs) - len(pending))
            schedule = Schedule(cheapest_rows_first(pending, forecast), forecast, limits, until)
            carry_out(schedule, folder, executor, observer)
            pending = [job for job in pending if limits.was_cut_short(job)]
            if not pending or time.monotonic() >= until:
                break
        again = Run(plan=plan, records=list(limits.records.values()))
        judgement = report.Judgement(stored, chosen, again, replay.obstacles, replay.changed_code)
        reproduction = report.Reproduction(judgement, folder)
        reproduction.write()
    return reproduction


def _chosen(
    stored: Run, source: Path, patterns: Sequence[str], labels: Sequence[str]
) -> list[Record]:
    records = [record for record in stored.records if record.status not in store.RETRIED]
    if not records:
        raise InputError(f"{source} has no finished record to reproduce")
    if patterns:
        names = list(dict.fromkeys(record.instance.name for record in records))
        for pattern in patterns:
            if not any(covers(pattern, name) for name in names):
                raise InputError(f"in this run: {unknown_name('instance', pattern, names)}")
        records = [r for r in records if any(covers(p, r.instance.name) for p in patterns)]
    known = list(dict.fromkeys(record.solver.label for record in records))
    for label in labels:
        if label not in known:
            raise InputError(f"in this run: {unknown_name('solver', label, known)}")
    return [record for record in records if record.solver.label in (labels or known)]


def _output_folder(source: Path, out: PathLike | None) -> Path:
    default = Path("runs", f"{source.resolve().name}-reproduced")
    folder = default if out is None else Path(out).expanduser()
    if folder.resolve().is_relative_to((source / "records").resolve()) or (
        folder.resolve() == source.resolve()
    ):
        raise InputError(f"{folder} holds the stored run; the new records need another folder")
    if (earlier := store.read_plan(folder)) and earlier.reproduces is None:
        raise InputError(f"{folder} holds a run of its own; the new records need another folder")
    return folder
