"""What a Dask worker does with a job: hand it to a fork server, as the local executor does."""

import contextlib
import dataclasses
import threading

from bench_qsdp.errors import HarnessError
from bench_qsdp.processes.packed_job import PackedJob
from bench_qsdp.processes.server import ForkServer
from bench_qsdp.records.record import Record

_CANCEL_CHECK_SECONDS = 0.25

# The fork servers that wait for their run's next job. A new run starts new ones, with current code.
_idle: list[tuple[str, ForkServer]] = []
_idle_lock = threading.Lock()


def run_packed_job(packed: PackedJob, run: str) -> Record:
    """The Dask task. Dask cannot interrupt one, so it looks for its own cancellation."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with contextlib.ExitStack() as cleanup:
        server = _borrow(run) or ForkServer(packed.job.limits.threads)
        cleanup.callback(server.close)
        job = dataclasses.replace(packed.job, neighbours=worker.state.nthreads)
        server.submit(dataclasses.replace(packed, job=job))
        while not server.connection.poll(_CANCEL_CHECK_SECONDS):
            if task.state not in ("executing", "resumed") or worker.status.name.startswith("clos"):
                raise HarnessError("the job was cancelled")
        record = server.news()
        assert isinstance(record, Record)  # a packed job tells of no phases
        cleanup.pop_all()
    with _idle_lock:
        _idle.append((run, server))
    return record


def close_idle_servers(except_run: str | None = None) -> None:
    with _idle_lock:
        for entry in [entry for entry in _idle if entry[0] != except_run]:
            _idle.remove(entry)
            entry[1].close()


def _borrow(run: str) -> ForkServer | None:
    close_idle_servers(except_run=run)
    with _idle_lock:
        return _idle.pop()[1] if _idle and _idle[-1][0] == run else None
