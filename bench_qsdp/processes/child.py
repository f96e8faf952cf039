"""The inside of a job's process, which tells its supervisor everything as it happens."""

import errno
import faulthandler
import fcntl
import os
import resource
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from bench_qsdp.errors import InputError, MissingDataError
from bench_qsdp.linalg.machine.memory import failed_allocation
from bench_qsdp.processes.meter import own_peak_memory
from bench_qsdp.records.record import Status


class UnavailableError(Exception):
    """The job cannot run here and now, through no fault of the solver."""


@dataclass(frozen=True)
class Verdict:
    """How a job ended, for the levels that it had not settled."""

    status: Status
    reason: str


@dataclass(frozen=True)
class Deadline:
    """Kill the job with this verdict unless it sets another deadline within so many seconds."""

    seconds: float
    verdict: Verdict


def out_of_memory(limit: float) -> Verdict:
    return Verdict(Status.MEMORY_LIMIT, f"stopped at the memory limit of {limit / 1e9:.3g} GB")


class Channel:
    """The job's line to its supervisor."""

    def __init__(self, connection: Connection, memory_limit: float) -> None:
        self._connection, self.memory_limit = connection, memory_limit

    def allow(self, seconds: float, status: Status, reason: str) -> None:
        self._send(Deadline(seconds, Verdict(status, reason)))

    def report(self, **facts: Any) -> None:
        """Facts replace earlier ones of the same name, and survive the process."""
        # Sampling from outside can miss a brief peak; nothing reached after one may count.
        if own_peak_memory() > self.memory_limit:
            self.end(out_of_memory(self.memory_limit))
        self._send(facts)

    def end(self, verdict: Verdict | None) -> NoReturn:
        sys.stdout.flush()
        sys.stderr.flush()
        self._send(verdict)
        os._exit(0)

    def _send(self, message: object) -> None:
        """Ctrl-C waits, because half a message would spoil all later ones."""
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
        try:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            self._connection.send(message)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def live(
    work: Callable[[Channel], None], channel: Channel, *, output: int, lifeline: int, scratch: str
) -> NoReturn:
    """Do the work in a process that has just been forked."""
    try:
        _detach(output, lifeline)
        tempfile.tempdir = os.environ["TMPDIR"] = scratch
        work(channel)
        channel.end(None)
    except BaseException as error:  # noqa: BLE001 - whatever a solver raises becomes its record
        traceback.print_exc()
        channel.end(_verdict(error))
    finally:
        os._exit(1)


def _detach(output: int, lifeline: int) -> None:
    os.setsid()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    # When the supervisor dies, its end of this pipe closes and the kernel signals our whole
    # group. That needs no Python code to run, so it reaches native loops and peers too.
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
    if sys.platform == "linux":
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output, 1)
    os.dup2(output, 2)
    sys.stdout = sys.stderr = os.fdopen(output, "w", 1, "utf-8", "backslashreplace")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    faulthandler.enable(all_threads=False)


def _verdict(error: BaseException) -> Verdict:
    if isinstance(error, MissingDataError):
        return Verdict(Status.MISSING_DATA, str(error))
    if isinstance(error, MemoryError):
        return Verdict(Status.MEMORY_LIMIT, failed_allocation(error))
    if isinstance(error, NotImplementedError):
        return Verdict(Status.UNSUPPORTED, str(error) or "the solver declined the problem")
    disk_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if disk_full or isinstance(error, UnavailableError):
        return Verdict(Status.UNAVAILABLE, str(error))
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return Verdict(Status.CRASHED, f"{kind}{error}"[:500])
