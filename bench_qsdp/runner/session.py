"""Carrying out a study in an output folder: lock it, skip what is finished, and store the rest."""

import contextlib
import fcntl
import math
import shutil
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench_qsdp.errors import HarnessError, InputError
from bench_qsdp.processes.executor import Executor, Observer
from bench_qsdp.processes.job import Job
from bench_qsdp.records import store
from bench_qsdp.records.record import Record
from bench_qsdp.runner.forecast import Basis, duration
from bench_qsdp.runner.schedule import Limiter, Schedule

_SHELVES = ".built"  # in the output folder, while the run lasts
_FORECAST_INTERVAL = 1.0  # seconds


@contextlib.contextmanager
def locked(folder: Path, observer: Observer) -> Iterator[None]:
    """Runs that share a folder take turns. The kernel frees the lock however its holder ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be the output folder: {error.strerror}") from None
    except OSError as error:
        raise HarnessError(f"cannot write in {folder}: {error.strerror}") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            observer.notice(f"Another run is using {folder}; waiting for it to end.")
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError as error:  # some cluster file systems have no locks
            observer.notice(f"Cannot lock {folder} ({error.strerror}); start no other run in it.")
        yield


def unfinished(jobs: Sequence[Job], records: Sequence[Record], limiter: Limiter) -> list[Job]:
    """A baseline that was cut off is finished for as long as its bound decides the claims."""
    finished = {record.key: record for record in records if record.status not in store.RETRIED}
    for record in finished.values():
        limiter.learn(record)

    def is_finished(job: Job) -> bool:
        record = finished.get(job.key)
        return record is not None and (record.cutoff or math.inf) >= limiter.limited(job).time_limit

    return [job for job in jobs if not is_finished(job)]


def carry_out(
    schedule: Schedule, folder: Path, executor: Executor, observer: Observer, slots: int = 1
) -> list[Record]:
    """Run the jobs, and store their records. The caller holds the folder's lock."""
    shelves, made, forecast_at = folder / _SHELVES, [], 0.0
    shutil.rmtree(shelves, ignore_errors=True)  # a killed run leaves them behind
    if outlook := schedule.outlook():
        observer.notice(_forecast(outlook, schedule.longest(), slots))
        observer.expects(sum(seconds for seconds, _ in outlook) / slots)
    try:
        jobs = schedule.jobs(shelves.resolve())
        with contextlib.closing(executor(jobs, until=schedule.until)) as records:
            for record in records:
                store.save_record(folder, record)
                made.append(record)
                schedule.finished(record)
                observer.finished(record)
                if time.monotonic() >= forecast_at:
                    observer.expects(sum(seconds for seconds, _ in schedule.outlook()) / slots)
                    forecast_at = time.monotonic() + _FORECAST_INTERVAL
    finally:
        observer.stopped()
        shutil.rmtree(shelves, ignore_errors=True)
    if left := len(outlook) - len(made):
        observer.notice(
            f"The budget leaves {left} of {len(outlook)} jobs undone; the same command goes on."
        )
    return made


def _forecast(outlook: Sequence[tuple[float, Basis]], longest: float, slots: int) -> str:
    total = sum(seconds for seconds, _ in outlook) / slots
    counts = Counter(basis for _, basis in outlook)
    if set(counts) == {Basis.LIMIT}:
        return f"Forecast: up to {duration(total)}, by the time limit; no earlier time is known."
    bases = ", ".join(f"{counts[basis]} by {basis.value}" for basis in Basis if counts[basis])
    return (
        f"Forecast: about {duration(total)} (jobs: {bases}); "
        f"{duration(longest / slots)} if every job ran to its limit."
    )
