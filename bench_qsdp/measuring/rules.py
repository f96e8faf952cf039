"""How a run is judged, and who hears about it while it lasts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bench_qsdp.measuring.wait import Wait
from bench_qsdp.model.assessment import ETA, Measure
from bench_qsdp.model.problem import Problem, Solution


class Step(NamedTuple):
    """Where a run stands, for a user who watches it."""

    phase: str
    iteration: int | None = None
    residual: float | None = None


@dataclass(frozen=True)
class Rules:
    tolerances: Sequence[float]
    measure: Measure = ETA
    time_limit: float = math.inf
    iteration_limit: int | None = None
    threads: int = 1
    memory_limit: float = math.inf  # bytes
    details: Callable[[Problem, Solution], dict[str, float]] | None = None
    for_user: bool = False  # Ctrl-C or a crash must leave the best point itself
    start: Solution | None = None
    start_counters: Mapping[str, float] = field(default_factory=dict)
    wait: Wait = field(default_factory=Wait)
    announce_time_left: Callable[[float | None], None] = lambda left: None
    announce_step: Callable[[Step], None] | None = None
