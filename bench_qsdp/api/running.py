"""Running a suite, and fetching its data."""

import contextlib
import functools
import math
import time
from collections.abc import Sequence
from pathlib import Path

from bench_qsdp.api.checks import PathLike, check_count, check_positive
from bench_qsdp.api.progress import TerminalProgress
from bench_qsdp.api.results import write_report
from bench_qsdp.errors import InputError, MissingDataError
from bench_qsdp.instances.catalogue import data_path
from bench_qsdp.paths import COMMITTED_RESULTS
from bench_qsdp.processes.cluster import connected
from bench_qsdp.processes.executor import Observer
from bench_qsdp.processes.local import run_locally
from bench_qsdp.records import store
from bench_qsdp.records.provenance import usable_cores
from bench_qsdp.records.record import Plan
from bench_qsdp.runner.forecast import Forecast
from bench_qsdp.runner.planning import Choices, Study
from bench_qsdp.runner.schedule import Cutoffs, Limiter, Schedule, cheapest_rows_first
from bench_qsdp.runner.session import carry_out, locked, unfinished
from bench_qsdp.study.suite import find_suite


def run(
    suite: PathLike,
    out: PathLike | None = None,
    *,
    solvers: Sequence[str] = (),
    instances: Sequence[str] = (),
    reduced: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    repeats: int | None = None,
    jobs: int = 1,
    threads: int = 1,
    oversubscribe: bool = False,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = True,
    budget: float | None = None,
    cutoffs: bool = True,
    seeds: int | None = None,
) -> Path:
    """Run or resume a suite in the folder `out`, by default runs/<suite>, and return the folder.

    With a `budget` in minutes, the cheapest rows come first and the run stops in time. Without
    `cutoffs`, baselines run on after the claims against them are decided.
    """
    until = deadline(budget)
    check_positive("time limit", time_limit)
    check_positive("memory limit", memory_limit)
    counts = {"repeats": repeats, "seeds": seeds, "jobs": jobs, "threads": threads}
    for name, count in counts.items():
        check_count(name, count)
    names = as_names(solvers), as_names(instances)
    choices = Choices(*names, reduced, time_limit, memory_limit, repeats, threads, seeds)
    study = Study(find_suite(suite), choices)
    _check_report_settings(study)
    folder = Path("runs", study.path.stem) if out is None else Path(out).expanduser()
    plan = study.plan(store.read_plan(folder)).model_copy(update=study.origins(folder))
    limiter = _limiter(study, plan) if cutoffs else Limiter()
    observer = TerminalProgress() if progress else Observer()
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            executor, slots = stack.enter_context(connected(scheduler, observer)), 1
        else:
            slots = jobs if oversubscribe else _slots(jobs, threads, observer)
            executor = functools.partial(run_locally, slots=slots, observer=observer)
        stack.enter_context(locked(folder, observer))
        store.save_plan(folder, plan)
        planned = study.jobs(plan)
        pending = unfinished(planned, store.load_run(folder).records, limiter)
        forecast = _forecast(plan, folder) if pending else Forecast()
        if budget is not None:
            pending = cheapest_rows_first(pending, forecast)
        observer.started(len(pending), len(planned) - len(pending))
        carry_out(Schedule(pending, forecast, limiter, until), folder, executor, observer, slots)
        if report and not _report_is_current(folder):
            write_report(folder)
    return folder


def fetch(suite: PathLike, *, reduced: bool = False) -> list[Path]:
    """Download the public data files that a suite needs and lacks, and return where all are."""
    study = Study(find_suite(suite), Choices(reduced=reduced))
    names = dict.fromkeys(name for chosen in study.chosen for name in chosen.public_files())
    paths, failures = [], []
    for name in names:
        try:
            paths.append(data_path(name))
        except MissingDataError as error:
            failures.append(error)
    if failures:
        raise MissingDataError(f"{len(failures)} of {len(names)} files are missing. {failures[0]}")
    return paths


def deadline(budget: float | None) -> float:
    """The `time.monotonic` at which so many minutes are over."""
    check_positive("budget", budget)
    return math.inf if budget is None else time.monotonic() + 60 * budget


def _limiter(study: Study, plan: Plan) -> Limiter:
    if not study.baselines:
        return Limiter()
    from bench_qsdp.report.analysis.cutoffs import Baselines

    try:
        return Cutoffs(Baselines(plan, study.baselines))
    except InputError as error:
        raise InputError(f"{study.path}: {error}") from None


def _forecast(plan: Plan, folder: Path) -> Forecast:
    """A record of a later folder takes the place of an earlier one's."""
    committed = sorted(COMMITTED_RESULTS.glob("*"), key=lambda path: path.name == plan.name)
    stored = store.records_on((info.name for info in plan.instances), [*committed, folder])
    if not plan.report:
        return Forecast(stored)
    from bench_qsdp.report.analysis.settings import printed_seconds

    return Forecast(stored, printed_seconds(plan.report))


def as_names(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else list(names)


def _check_report_settings(study: Study) -> None:
    if study.suite.report:
        from bench_qsdp.report import check_settings

        try:
            check_settings(study.suite.report)
        except InputError as error:
            raise InputError(f"{study.path}: {error}") from None


def _report_is_current(folder: Path) -> bool:
    """The page is written last, so any later change in the folder makes it stale."""
    page = folder / "report.html"
    try:
        written = page.stat()
        latest = max(path.stat().st_mtime_ns for path in (folder, *folder.rglob("*")))
        return latest <= written.st_mtime_ns and page.read_bytes().rstrip().endswith(b"</html>")
    except OSError:
        return False


def _slots(jobs: int, threads: int, observer: Observer) -> int:
    """Jobs that compete for cores time each other, not the solvers."""
    cores = usable_cores()
    if threads > cores:
        raise InputError(f"{threads} threads exceed the {cores} cores; --oversubscribe insists")
    if jobs * threads > cores:
        observer.notice(
            f"{jobs} jobs × {threads} threads exceed the {cores} cores, so {cores // threads} "
            "will run at a time; --oversubscribe insists."
        )
    return min(jobs, cores // threads)
