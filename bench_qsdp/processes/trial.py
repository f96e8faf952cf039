"""A solver's climb under supervision: its hard limits, and its outcome however it ends."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg

from bench_qsdp.measuring.ladder import Outcome, climb, failed_levels
from bench_qsdp.measuring.rules import Rules
from bench_qsdp.measuring.wait import out_of_wait
from bench_qsdp.model.problem import Problem
from bench_qsdp.processes.child import Channel
from bench_qsdp.processes.supervisor import Ending
from bench_qsdp.records.record import Status
from bench_qsdp.solvers.base import Solver

# The seconds that any step off the clock may take, whatever the time limit.
PATIENCE = 60.0
_LARGEST_DENSE_ORDER = 20_000  # a larger point is verified from its factor


def supervised_climb(
    problem: Problem,
    solver: Solver[Any, Any],
    rules: Rules,
    channel: Channel,
    patience: float = PATIENCE,
) -> Outcome:
    """Climb, while keeping the supervisor's deadline and its view of the levels up to date."""
    limit = rules.time_limit
    # The grace lets an iteration that straddles the limit finish, so that its point is verified.
    grace = 0.5 + 0.05 * limit
    off_clock = patience + 2 * limit + 2e-9 * min(problem.n, _LARGEST_DENSE_ORDER) ** 3

    def announce(left: float | None) -> None:
        if (wait := rules.wait.left()) < (off_clock if left is None else left + grace):
            channel.allow(wait, Status.TIME_LIMIT, out_of_wait(limit))
        elif left is None:
            reason = f"killed after {off_clock:.0f} s off the clock, in verification or on files"
            channel.allow(off_clock, Status.CRASHED, reason)
        else:
            channel.allow(left + grace, Status.TIME_LIMIT, f"killed at the limit of {limit:g} s")

    announce(None)
    _warm_up(rules.threads)
    rules = dataclasses.replace(
        rules, announce_time_left=announce, memory_limit=channel.memory_limit
    )
    return climb(problem, solver, rules, lambda outcome: channel.report(outcome=outcome))


def final_outcome(ending: Ending, tolerances: Sequence[float], time_limit: float) -> Outcome:
    """The last outcome reported, with the verdict on every level that was still open."""
    outcome: Outcome = ending.facts.get("outcome", Outcome([]))
    levels = outcome.levels
    rest = sorted(tolerances, reverse=True)[len(levels) :]
    if levels and levels[-1].status is not Status.SOLVED:  # the job ended in its first stage
        levels = levels + [levels[-1].model_copy(update={"tolerance": tighter}) for tighter in rest]
    else:
        levels = levels + failed_levels(rest, Status.CRASHED, "")
    if ending.verdict is None:
        return dataclasses.replace(outcome, levels=levels)
    timed_out = ending.verdict.status is Status.TIME_LIMIT and math.isfinite(time_limit)
    update = {
        "status": ending.verdict.status,
        "reason": ending.verdict.reason,
        "stopped_seconds": time_limit if timed_out else None,
        "stopped_iterations": None,
    }
    levels = [
        level.model_copy(update=update) if level.status is Status.CRASHED else level
        for level in levels
    ]
    return dataclasses.replace(outcome, levels=levels)


def _warm_up(threads: int) -> None:
    """Pay for first calls now: lazy imports, BLAS buffers and threads, and pages of code."""
    order = 32 if threads == 1 else 192  # BLAS starts its threads at the first large product
    square = np.random.default_rng(0).standard_normal((order, order))
    gram = (square @ scipy.linalg.blas.dgemm(1.0, square, square))[:32]
    gram = gram @ gram.T + np.eye(32)
    for library in (np.linalg, scipy.linalg):
        for factorise in (library.eigh, library.cholesky, library.qr, library.svd):
            factorise(gram)
    sparse = sp.csc_array(gram)
    scipy.sparse.linalg.splu(sparse).solve(sparse @ np.median(gram, axis=0))
