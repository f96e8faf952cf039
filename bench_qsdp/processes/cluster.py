"""The same jobs on a Dask cluster. See docs/clusters.md."""

import asyncio
import contextlib
import functools
import itertools
import math
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from bench_qsdp.errors import HarnessError, InputError
from bench_qsdp.processes import remote
from bench_qsdp.processes.executor import Executor, Observer
from bench_qsdp.processes.job import Job, not_run
from bench_qsdp.processes.packed_job import pack
from bench_qsdp.records.record import Record

_CONNECT_SECONDS = 15
_RECOUNT_SECONDS = 5  # how soon workers that join are given work


@contextlib.contextmanager
def connected(address: str, observer: Observer) -> Iterator[Executor]:
    try:
        from distributed import Client, __version__
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install distributed") from None
    if not address.strip():  # Dask would quietly start a cluster of its own
        raise InputError("the scheduler's address is empty")
    try:
        _check_version(address, __version__)
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
    with client:
        if not client.nthreads():
            observer.notice("The scheduler has no workers yet; jobs wait until one joins.")
        yield functools.partial(_run_on_cluster, client=client)


def _check_version(address: str, ours: str) -> None:
    """Dask's protocol changes between releases. A client then hangs, or fails midway."""
    import dask

    if dask.config.get("distributed.client.security-loader", None):
        return  # only a client can get the credentials
    with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
        theirs = thread.submit(asyncio.run, _scheduler_version(address)).result()
    if theirs.split(".")[:2] != ours.split(".")[:2]:
        raise InputError(
            f"the scheduler has Dask {theirs} and this machine has {ours}; "
            f"run `pip install distributed=={theirs}` here, or the same release on the cluster"
        )


async def _scheduler_version(address: str) -> str:
    from distributed import Security, rpc

    credentials = Security().get_connection_args("client")
    async with rpc(address, timeout=_CONNECT_SECONDS, connection_args=credentials) as scheduler:
        versions = await asyncio.wait_for(scheduler.versions(), 2 * _CONNECT_SECONDS)
    return str(versions["packages"]["distributed"])


def _run_on_cluster(
    jobs: Iterable[Job | None], client: Any, *, until: float = math.inf
) -> Generator[Record, None, None]:
    """Jobs carry their files, so only a few more are submitted than the workers can start."""
    run, waiting, priorities = uuid.uuid4().hex, iter(jobs), itertools.count(0, -1)
    submitted: dict[Any, Job] = {}
    any_done = threading.Event()
    try:
        while time.monotonic() < until:
            room = 2 * sum(client.nthreads().values()) + 1
            while len(submitted) < room and (job := next(waiting, None)):
                future = _submit(client, job, run, next(priorities))
                future.add_done_callback(lambda _: any_done.set())
                submitted[future] = job
            if not submitted:
                break
            any_done.wait(min(_RECOUNT_SECONDS, until - time.monotonic()))
            any_done.clear()
            for future in [future for future in submitted if future.done()]:
                yield _result(future, submitted.pop(future))
        client.cancel(list(submitted))
        client.run(remote.close_idle_servers, on_error="ignore")
    except (OSError, CancelledError, ImportError, RuntimeError) as error:
        raise HarnessError(
            f"the cluster failed: {error}. Finished records are kept; the same command resumes"
        ) from error


def _submit(client: Any, job: Job, run: str, priority: int) -> Any:
    with warnings.catch_warnings():
        # Scattered data would be lost with the worker that holds them; a task's own are not.
        warnings.filterwarnings("ignore", "Sending large graph")
        key = f"bench-qsdp-{run}-{job.key}"
        return client.submit(remote.run_packed_job, pack(job), run, key=key, priority=priority)


def _result(future: Any, job: Job) -> Record:
    from distributed import KilledWorker

    try:
        record: Record = future.result()
    except KilledWorker:
        return not_run(job, "several workers in turn died while they ran this job")
    except HarnessError as error:  # one worker's trouble, such as a full disk
        return not_run(job, str(error))
    return record
