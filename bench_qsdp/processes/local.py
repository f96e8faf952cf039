"""Jobs on this machine, so many at a time."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Generator, Iterable
from multiprocessing.connection import wait

from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.processes.executor import Activity, Observer
from bench_qsdp.processes.job import Job, Phase
from bench_qsdp.processes.server import ForkServer
from bench_qsdp.records.record import Record

_TICK = 1.0  # seconds


def run_locally(
    jobs: Iterable[Job | None],
    slots: int,
    observer: Observer | None = None,
    *,
    until: float = math.inf,
) -> Generator[Record, None, None]:
    """An `Executor`. Closing the generator stops the jobs that are running."""
    waiting = iter(jobs)
    idle: list[ForkServer] = []
    busy: dict[ForkServer, Activity] = {}
    with contextlib.ExitStack() as stack:
        while time.monotonic() < until:
            while len(busy) < slots and (job := next(waiting, None)):
                if not idle:
                    load_kernels()  # any compiling is done here, where Ctrl-C can stop it
                    idle.append(ForkServer(job.limits.threads, job.environment))
                    stack.callback(idle[-1].close)
                idle[-1].submit(dataclasses.replace(job, neighbours=slots))
                busy[idle.pop()] = Activity(job, Phase.STARTING, time.monotonic())
            if not busy:
                return
            if observer:
                observer.working(list(busy.values()))
            pause = max(0, min(_TICK, until - time.monotonic()))
            ready = wait([server.connection for server in busy], pause)
            for server in [server for server in busy if server.connection in ready]:
                news = server.news()
                if isinstance(news, Phase):
                    busy[server] = Activity(busy[server].job, news, time.monotonic())
                else:
                    del busy[server]
                    idle.append(server)
                    yield news
