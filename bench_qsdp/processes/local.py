"""Jobs on this machine, so many at a time."""

import collections
import contextlib
import dataclasses
from collections.abc import Generator, Sequence
from multiprocessing.connection import wait

from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.processes.job import Job
from bench_qsdp.processes.server import ForkServer
from bench_qsdp.records.record import Record


def run_locally(jobs: Sequence[Job], slots: int) -> Generator[Record, None, None]:
    """The records as they finish. Closing the generator stops the jobs that are running."""
    waiting = collections.deque(dataclasses.replace(job, neighbours=slots) for job in jobs)
    if waiting:
        load_kernels()  # any compiling is done here, where Ctrl-C can stop it
    with contextlib.ExitStack() as stack:
        busy = []
        for _ in range(min(slots, len(waiting))):
            busy.append(ForkServer(waiting[0].limits.threads))
            stack.callback(busy[-1].close)
            busy[-1].submit(waiting.popleft())
        while busy:
            ready = wait([server.connection for server in busy])
            for server in [server for server in busy if server.connection in ready]:
                yield server.result()
                if waiting:
                    server.submit(waiting.popleft())
                else:
                    busy.remove(server)
