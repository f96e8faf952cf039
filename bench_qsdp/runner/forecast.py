"""How long jobs will take, from stored runs, the papers' printed times and the run so far."""

import enum
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from bench_qsdp.processes.job import Job
from bench_qsdp.records.record import InstanceInfo, Record, Status
from bench_qsdp.records.store import RETRIED

_OVERHEAD = 0.1  # seconds that even the smallest job takes
_PRIOR = 2.0  # seconds of forecast that are taken to be right, so that tiny jobs set no pace
_UNFINISHED = 3  # a job that met a shorter limit is expected to need this multiple of it
_LEAST_POWER, _USUAL_POWER, _MOST_POWER = 1.0, 2.5, 3.0  # of n, for the time of a solve


class Basis(enum.Enum):
    STORED = "stored runs"
    PRINTED = "printed times"
    SIZE = "the times at other sizes"
    LIMIT = "the time limit alone"


class Forecast:
    """`printed` has the papers' seconds by instance and solver name."""

    def __init__(
        self, stored: Iterable[Record] = (), printed: Mapping[tuple[str, str], float] | None = None
    ) -> None:
        self._printed = printed or {}
        self._stored = {_key(r): r for r in stored if r.status not in RETRIED}
        self._fresh: dict[tuple[str, str, str], Record] = {}
        self._spent = self._foreseen = _PRIOR
        self._trends: dict[tuple[str, str], _Trend] = {}
        self._by_solver: dict[tuple[str, str], dict[str, Record]] = defaultdict(dict)
        for (recipe, *solver), record in self._stored.items():
            self._by_solver[solver[0], solver[1]][recipe] = record

    def learn(self, job: Job, record: Record) -> None:
        if record.status in RETRIED:
            return
        key = _key(record)
        if key in self._stored and key not in self._fresh and record.status is Status.SOLVED:
            self._spent += _wall(record)
            self._foreseen += _under(job, self._stored[key])
        self._fresh[key] = self._by_solver[key[1:]][key[0]] = record
        self._trends.pop(key[1:], None)

    def beside(self, job: Job) -> list[Record]:
        """The latest record of each solver on the job's instance."""
        recipe = _key(job)[0]
        return [known[recipe] for known in self._by_solver.values() if recipe in known]

    def seconds(self, job: Job) -> float:
        return self.estimate(job)[0]

    def estimate(self, job: Job) -> tuple[float, Basis]:
        key, limit = _key(job), job.time_limit
        if key in self._fresh:
            return _under(job, self._fresh[key]), Basis.STORED
        if key[1:] not in self._trends:
            self._trends[key[1:]] = _Trend(self._by_solver[key[1:]].values(), self._as_printed)
        trend, printed = self._trends[key[1:]], self._as_printed(job)
        if record := self._stored.get(key):
            seconds = _under(job, record)
            if record.status is not Status.TIME_LIMIT:
                return min(
                    seconds * self._spent / self._foreseen, max(seconds, limit)
                ), Basis.STORED
            return max(seconds, min(limit, trend.per_printed * (printed or 0))), Basis.STORED
        if printed is not None:
            return min(limit, trend.per_printed * printed) + _OVERHEAD, Basis.PRINTED
        if (seconds_at_n := trend.at(job.instance)) is not None:
            return min(limit, seconds_at_n) + _OVERHEAD, Basis.SIZE
        return limit, Basis.LIMIT

    def _as_printed(self, job: Job | Record) -> float | None:
        return self._printed.get((_key(job)[0], job.solver.name))


class _Trend:
    """One solver's times: against the printed ones, and as a power of n."""

    def __init__(
        self, records: Iterable[Record], printed: Callable[[Record], float | None]
    ) -> None:
        known = [r for r in records if r.status is not Status.UNSUPPORTED]
        solved = [r for r in known if r.status is Status.SOLVED]
        ratios = [_wall(r) / seconds for r in solved if (seconds := printed(r))]
        self.per_printed = statistics.median(ratios) if ratios else 1.0
        points = [(math.log(r.instance.n), math.log(_wall(r))) for r in known if r.instance.n]
        self._power, self._level, self._typical = _USUAL_POWER, 0.0, None
        if len({size for size, _ in points}) > 1:
            slope = statistics.linear_regression(*zip(*points, strict=True)).slope
            self._power = min(max(slope, _LEAST_POWER), _MOST_POWER)
        if points:
            self._level = statistics.median(time - self._power * size for size, time in points)
            self._typical = statistics.fmean(map(_wall, known))

    def at(self, instance: InstanceInfo) -> float | None:
        if self._typical is None or not instance.n:
            return self._typical
        return math.exp(self._level + self._power * math.log(instance.n))


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"


def _key(job: Job | Record) -> tuple[str, str, str]:
    """The seeds of a recipe cost about the same."""
    return job.instance.name.partition("@")[0], job.solver.label, job.solver.name


def _wall(record: Record) -> float:
    return record.usage.wall_seconds or _OVERHEAD


def _under(job: Job, record: Record) -> float:
    """What the record's job would have taken under this job's limit."""
    last = record.levels[-1]
    clock = last.stopped_seconds or (last.point.seconds if last.point else 0.0)
    needed = _UNFINISHED * clock if record.status is Status.TIME_LIMIT else clock
    return max(_OVERHEAD, _wall(record) - clock + min(needed, job.time_limit))
