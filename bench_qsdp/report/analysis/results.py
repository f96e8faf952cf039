"""A run's records by instance, solver and tolerance, under the one rule of success."""

import fnmatch
import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from bench_qsdp.records.record import STOPPED_SHORT, Level, Record, Run, Status

NOT_RUN = "not run"
# A solved objective is flagged when its relative error exceeds this multiple of the tolerance.
OBJECTIVE_SLACK = 100
# A solved point is flagged when its own estimate of that error exceeds this multiple.
ESTIMATE_SLACK = 10
# A failure is a near miss when its best residual is within this multiple.
NEAR_MISS = 10


@dataclass(frozen=True)
class Trial:
    """One record at one tolerance."""

    record: Record
    level: Level

    @cached_property
    def status(self) -> Status:
        """As recorded, except that `solved` stands only if the record's own figures bear it out."""
        level = self.level
        if level.status is not Status.SOLVED:
            return level.status
        if level.point is None or not level.point.residual <= level.tolerance:
            return Status.STALLED
        in_time = level.point.seconds <= self.record.limits.time_limit
        return Status.SOLVED if in_time else Status.TIME_LIMIT

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

    @property
    def seconds(self) -> float | None:
        """When the level was reached, or else when the run ended."""
        point = self.level.point
        return point.seconds if point and self.solved else self.level.stopped_seconds

    @property
    def iterations(self) -> int | None:
        point = self.level.point
        return point.iterations if point and self.solved else self.level.stopped_iterations

    @property
    def near_miss(self) -> bool:
        """It failed, but narrowly, or only by its own measure and not by η or DIMACS's."""
        point, tolerance = self.level.point, self.level.tolerance
        if point is None or self.solved:
            return False
        others = (point.eta if point.components else None, point.largest_dimacs)
        passes = any(error is not None and error <= tolerance for error in others)
        return passes or point.residual <= NEAR_MISS * tolerance

    @property
    def misses_optimum(self) -> bool:
        instance, point = self.record.instance, self.level.point
        if point is None or instance.optimum is None or not self.solved:
            return False
        allowed = OBJECTIVE_SLACK * self.level.tolerance * (1 + abs(instance.optimum))
        error = abs(point.objective - instance.optimum)
        return not error <= allowed + (instance.optimum_precision or 0)

    @property
    def objective_in_doubt(self) -> bool:
        point = self.level.point
        if point is None or point.objective_error is None or not self.solved:
            return False
        return not point.objective_error <= ESTIMATE_SLACK * self.level.tolerance


@dataclass(frozen=True)
class Entry:
    """The repeats of one solver on one instance at one tolerance; none if it was not run."""

    trials: Sequence[Trial] = ()

    @cached_property
    def failures(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.solved]

    @property
    def solved(self) -> bool:
        """The rule of success for every output: each repeat reached the level in time."""
        return bool(self.trials) and not self.failures

    @property
    def status(self) -> str:
        if not self.trials:
            return NOT_RUN
        first = (self.failures or self.trials)[0]
        cut_off = first.record.cutoff and first.status is Status.TIME_LIMIT
        return "cut off" if cut_off else first.status.replace("_", " ")

    @property
    def near_miss(self) -> bool:
        return bool(self.failures) and all(trial.near_miss for trial in self.failures)

    @cached_property
    def times(self) -> list[float]:
        """When the repeats reached the level, or else when those that failed ended."""
        found = (trial.seconds for trial in self.failures or self.trials)
        return sorted(seconds for seconds in found if seconds is not None)

    @property
    def cost(self) -> float:
        """The median time; infinity for a failure."""
        return statistics.median(self.times) if self.solved else math.inf

    @property
    def charge(self) -> float:
        """What a mean counts: the median time, or for a failure the time that it was given."""
        if self.solved:
            return self.cost
        record = self.failures[0].record
        return record.cutoff or record.limits.time_limit

    @property
    def least_cost(self) -> float:
        """The median time, or a lower bound on the time that the solver would have needed."""
        if self.solved:
            return self.cost
        stops = (trial.seconds or 0.0 for trial in self.failures if trial.status in STOPPED_SHORT)
        return min(stops, default=0.0)

    @property
    def contended(self) -> bool:
        return any(trial.record.usage.contended for trial in self.trials)

    @property
    def objective_in_doubt(self) -> bool:
        return any(trial.objective_in_doubt for trial in self.trials)


_ABSENT = Entry()


class Results:
    """Everything in the plan's order, so that no output depends on the order of the records."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.records = sorted(
            run.records, key=lambda r: (r.instance.name, r.solver.label, r.repeat, r.key)
        )
        self.instances = {info.name: info for info in run.plan.instances}
        self.solvers = {info.label: info for info in run.plan.solvers}
        trials = defaultdict(list)
        for record in self.records:
            name, label = record.instance.name, record.solver.label
            # A job that built its instance knows sizes that the plan may lack.
            if name not in self.instances or record.instance.n is not None:
                self.instances[name] = record.instance
            self.solvers[label] = record.solver
            for level in record.levels:
                trials[name, label, level.tolerance].append(Trial(record, level))
        self.ran = {record.instance.name for record in self.records}
        self.entries = {key: Entry(found) for key, found in trials.items()}
        self._recorded = {(label, tolerance) for _, label, tolerance in trials}
        levels = {tolerance for _, tolerance in self._recorded}
        self.tolerances = sorted(levels.union(run.plan.tolerances), reverse=True)

    def entry(self, instance: str, solver: str, tolerance: float) -> Entry:
        return self.entries.get((instance, solver, tolerance), _ABSENT)

    def solvers_at(self, tolerance: float) -> list[str]:
        return [
            label
            for label, solver in self.solvers.items()
            if tolerance in solver.tolerances or not solver.tolerances
        ]

    def was_run(self, solver: str, tolerance: float) -> bool:
        return (solver, tolerance) in self._recorded

    def matching(self, patterns: Sequence[str]) -> list[str]:
        """The instances that match a pattern, whatever their seed."""
        return [
            name
            for name in self.instances
            if any(
                pattern == name or fnmatch.fnmatchcase(recipe(name), pattern)
                for pattern in patterns
            )
        ]


def recipe(instance: str) -> str:
    """The instance's name without its seed."""
    stem, at, seed = instance.rpartition("@")
    return stem if at and seed.isdecimal() else instance
