"""A process that imports the libraries once and then forks a job at a time.

It is a fresh interpreter, not a fork of the caller and no `multiprocessing` child, so it is safe to
start from a notebook, a Dask worker or a script without a `__main__` guard.
"""

import contextlib
import dataclasses
import gc
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

import numpy as np

from bench_qsdp.errors import HarnessError
from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.linalg.machine.threads import timed_environment
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.processes.job import Job, Phase, execute
from bench_qsdp.processes.packed_job import PackedJob, unpack
from bench_qsdp.processes.supervisor import AbandonedError
from bench_qsdp.records.provenance import this_machine
from bench_qsdp.records.record import Record
from bench_qsdp.study.plugins import Library, SolverRecipe

_START = "import sys; from bench_qsdp.processes.server import serve; serve(int(sys.argv[1]))"


class ForkServer:
    """The caller's handle. The server ends, with its job, once this closes or the caller dies."""

    def __init__(self, threads: int, variables: Mapping[str, str] | None = None) -> None:
        self.connection, theirs = Pipe()
        environment = timed_environment(threads, variables)
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=environment,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the caller, who then closes this
            )

    def submit(self, job: Job | PackedJob) -> None:
        with contextlib.suppress(ConnectionError):  # `news` reports a server that has died
            self.connection.send(job)

    def news(self) -> Record | Phase:
        try:
            answer: Record | Phase | OSError = self.connection.recv()
        except (EOFError, ConnectionError):
            answer = OSError(f"the process that supervises it ended with {self._process.wait()}")
        if isinstance(answer, OSError):
            raise HarnessError(f"cannot run a job: {answer}. The same command resumes the run")
        return answer

    def close(self) -> None:
        self.connection.close()
        self._process.wait()


def serve(descriptor: int) -> None:
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    os.set_inheritable(descriptor, False)
    client = Connection(descriptor)
    this_machine()
    Library()
    load_kernels()
    prepared: set[str] = set()
    with (
        contextlib.suppress(EOFError, ConnectionError, AbandonedError),
        contextlib.closing(_WorkersShelf()) as shelf,
    ):
        while True:
            order: Job | PackedJob = client.recv()
            recipe = (order.job if isinstance(order, PackedJob) else order).recipe
            # A user's code is loaded in the job's own process, where it can do no harm.
            if recipe.built_in and recipe.name not in prepared:
                _prepare(recipe)
                prepared.add(recipe.name)
            gc.freeze()  # or each job's first collection would copy every page on its clock
            client.send(_answer(order, client, shelf))
    os._exit(0)  # unloading the libraries would only keep the caller waiting


def _prepare(recipe: SolverRecipe) -> None:
    """Import the solver, and load what it compiles, once for all the jobs that follow."""
    solver = recipe.create()
    if not solver.unavailable():
        solver.blas()
        cone = Cone.of(16)
        solver.warm_up(ConicProblem(cone, cone.identity(), LinearMap.diagonal(cone), np.ones(16)))


def _answer(order: Job | PackedJob, client: Connection, shelf: "_WorkersShelf") -> Record | OSError:
    try:
        if isinstance(order, Job):
            return execute(order, client, client.send)
        with tempfile.TemporaryDirectory(prefix="bench-qsdp-") as folder:
            return execute(shelf.given_to(unpack(order, Path(folder).resolve())), client)
    except OSError as error:  # no room for a temporary folder, or for another process
        return error


class _WorkersShelf:
    """A cluster's worker does not see the run's folder, so it keeps its latest instance itself."""

    def __init__(self) -> None:
        self._folders = contextlib.ExitStack()
        self._latest: dict[Path, Path] = {}

    def given_to(self, job: Job) -> Job:
        # Each job has its own copy of a user's family, whose classes another job could not load.
        if job.shelf is None or job.family_file:
            return dataclasses.replace(job, shelf=None)
        if job.shelf not in self._latest:
            self.close()
            folder = self._folders.enter_context(tempfile.TemporaryDirectory(prefix="bench-qsdp-"))
            self._latest = {job.shelf: Path(folder)}
        return dataclasses.replace(job, shelf=self._latest[job.shelf])

    def close(self) -> None:
        self._folders.close()
