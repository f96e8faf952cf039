"""A single solve in a fork of the caller, which makes its time limit hard."""

import contextlib
import dataclasses
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

from bench_qsdp.kernels.toolchain.loading import load_kernels
from bench_qsdp.linalg.machine.threads import limited_threads, thread_environment
from bench_qsdp.measuring.ladder import Outcome
from bench_qsdp.measuring.monitor import INTERRUPTED
from bench_qsdp.measuring.rules import Rules, Step
from bench_qsdp.model.problem import Problem
from bench_qsdp.processes.child import Channel, Verdict
from bench_qsdp.processes.supervisor import Audience, memory_share, supervise
from bench_qsdp.processes.trial import final_outcome, supervised_climb
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.base import Solver


def isolated_climb(
    problem: Problem, solver: Solver[Any, Any], rules: Rules, show: Callable[[Step | None], None]
) -> tuple[Outcome, str]:
    """The outcome and the end of the output. Nothing is pickled, so any function may take part."""

    def work(channel: Channel) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.environ.update(thread_environment(rules.threads))
        tell = rules.announce_step and (lambda step: channel.report(step=step))
        watched = dataclasses.replace(rules, announce_step=tell)
        with limited_threads(rules.threads):
            try:
                channel.report(outcome=supervised_climb(problem, solver, watched, channel))
            except KeyboardInterrupt:
                channel.end(audience.interrupted)

    with rules.wait.suspended():
        load_kernels()  # once, and not in each fork
    audience = Audience(lambda facts: show(facts.get("step")), Verdict(Status.STALLED, INTERRUPTED))
    with _counting_interruptions(audience):
        ending = supervise(work, memory_share(1), audience=audience)
    outcome = final_outcome(ending, rules.tolerances, rules.time_limit)
    if audience.interruptions and not (rules.for_user and outcome.interrupted):
        raise KeyboardInterrupt
    return outcome, ending.output


@contextlib.contextmanager
def _counting_interruptions(audience: Audience) -> Iterator[None]:
    """Only where Ctrl-C would raise `KeyboardInterrupt` here; a caller's own handler stays."""

    def count(number: int, frame: object) -> None:
        audience.interruptions += 1

    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, count)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
