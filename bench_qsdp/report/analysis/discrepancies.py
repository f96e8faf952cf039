"""Whether a job came out the same on two machines, judged by what carries between them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from bench_qsdp.records.pace import slowness
from bench_qsdp.records.record import Status, VerifiedPoint, job_name
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.causes import data_change
from bench_qsdp.report.analysis.results import Entry, Results, Trial

ITERATION_FACTOR = 1.5
TIME_FACTOR = 3.0  # processors favour solvers unequally; twice this under contention
_NOISE_SECONDS = 0.05
_RESIDUAL_FACTOR = 10.0
_ERRORS = 3.0  # two objectives may lie so many estimated errors apart
_SAME_ITERATE = 1e-3  # the relative change of a residual or an objective that rounding explains
_LIMITS = (Status.TIME_LIMIT, Status.MEMORY_LIMIT)  # these depend on the machine
_ALIKE = (
    {*_LIMITS, Status.ITERATION_LIMIT, Status.STALLED},
    {Status.MEMORY_LIMIT, Status.UNSUPPORTED},  # the first release declined what would not fit
)

Key: TypeAlias = tuple[str, str, float]  # instance, solver and tolerance


class Aspect(Enum):
    """The gravest comes first. LIMIT is no difference: the machine left the level undecided."""

    DATA, OBJECTIVE, STATUS, ITERATIONS, TIME, RESIDUAL, LIMIT = range(7)


@dataclass(frozen=True)
class Discrepancy:
    aspect: Aspect
    text: str
    worse: bool = False  # for the second run


class Agreement:
    """`found` has the gravest discrepancy, if any, for each level that both runs have."""

    def __init__(self, first: Results, second: Results) -> None:
        self._pairs = {
            key: (entry, second.entries[key])
            for key, entry in first.entries.items()
            if key in second.entries
        }
        again = {job_name(record): record for record in second.records}
        jobs = [
            (record, again[job_name(record)])
            for record in first.records
            if job_name(record) in again
        ]
        self.slowness = slowness(pair for pair in jobs if not data_change(*pair))
        self._scale = self.slowness or 1.0
        self.found = {key: self._gravest(*pair) for key, pair in self._pairs.items()}
        self.found |= self._ratios()

    def _gravest(self, before: Entry, after: Entry) -> Discrepancy | None:
        a, b = _typical(before), _typical(after)
        if changed := data_change(a.record, b.record):
            return Discrepancy(Aspect.DATA, changed)
        found = [*_contradictions(before), *self._discrepancies(a, b)]
        if before.solved and after.solved:
            for repeats in zip(before.trials[1:], after.trials[1:], strict=False):
                found += self._discrepancies(*repeats)
        return min(found, key=lambda one: one.aspect.value, default=None)

    def _discrepancies(self, a: Trial, b: Trial) -> Iterator[Discrepancy]:
        statuses = f"{_status(b)}, was {_status(a)}"
        if a.solved and b.solved:
            assert a.level.point and b.level.point
            yield from _objectives(a.level.point, b.level.point, a.level.tolerance)
            yield from _iterations(a.level.point.iterations, b.level.point.iterations)
        elif (a.solved or b.solved) and (a.status in _LIMITS or b.status in _LIMITS):
            aspect = Aspect.STATUS if self._limit_decides(a, b) else Aspect.LIMIT
            yield Discrepancy(aspect, statuses, a.solved)
        elif a.status is b.status is Status.ITERATION_LIMIT and a.level.point and b.level.point:
            yield from _residuals(a.level.point, b.level.point, a.level.tolerance)
        elif a.status is not b.status and not any({a.status, b.status} <= s for s in _ALIKE):
            yield Discrepancy(Aspect.STATUS, statuses, a.solved)

    def _limit_decides(self, a: Trial, b: Trial) -> bool:
        """Whether the run that met a limit had gone well past where the other was done."""
        done, stopped, scale = (a, b, self._scale) if a.solved else (b, a, 1 / self._scale)
        if (stopped.iterations or 0) > ITERATION_FACTOR * max(done.iterations or 0, 1):
            return True
        factor = TIME_FACTOR * (1 + stopped.record.usage.contended)
        return (stopped.seconds or 0) > factor * (scale * (done.seconds or 0) + _NOISE_SECONDS)

    def _ratios(self) -> dict[Key, Discrepancy]:
        """Where two solvers' times have moved apart, the one further from the machine's pace."""
        rows = defaultdict(list)
        for key, (before, after) in self._pairs.items():
            if self.found[key] is None and before.solved and after.solved:
                rows[key[0], key[2]].append(key)
        found = {}
        for keys in rows.values():
            for slow, fast in itertools.permutations(keys, 2):
                if self._growth(slow)[0] > TIME_FACTOR * self._growth(fast)[1]:
                    odd, other = sorted((slow, fast), key=self._departure, reverse=True)
                    was, now = (
                        (ours.cost + 1e-9) / (theirs.cost + 1e-9)
                        for ours, theirs in zip(self._pairs[odd], self._pairs[other], strict=True)
                    )
                    text = f"{now:.2g} times the time of {other[1]}, was {was:.2g}"
                    found[odd] = Discrepancy(Aspect.TIME, text, odd == slow)
        return found

    def _growth(self, key: Key) -> tuple[float, float]:
        """The range of the second time over the first."""
        (low_a, high_a), (low_b, high_b) = (
            (entry.times[0] / (1 + entry.contended), entry.times[-1]) for entry in self._pairs[key]
        )
        least, most = low_b - _NOISE_SECONDS, high_b + _NOISE_SECONDS
        return least / (high_a + _NOISE_SECONDS), most / max(low_a - _NOISE_SECONDS, 1e-9)

    def _departure(self, key: Key) -> float:
        before, after = self._pairs[key]
        return abs(math.log((after.cost + 1e-9) / (self._scale * before.cost + 1e-9)))

    def pairs(self) -> Iterator[tuple[Key, Trial, Trial]]:
        for key, (before, after) in self._pairs.items():
            yield key, _typical(before), _typical(after)


def _typical(entry: Entry) -> Trial:
    return (entry.failures or entry.trials)[0]


def _status(trial: Trial) -> str:
    count = f" after {notation.counted(trial.iterations, 'iteration')}" if trial.iterations else ""
    fault = trial.status in (Status.CRASHED, Status.UNSUPPORTED) and trial.level.reason
    return trial.status.replace("_", " ") + (f" ({trial.level.reason})" if fault else count)


def _contradictions(entry: Entry) -> Iterator[Discrepancy]:
    """A stored point has both objectives and their gap, so each vouches for the others."""
    for point in filter(None, (trial.level.point for trial in entry.trials)):
        gap = (point.objective - point.dual_objective) / _size(point)
        if abs(gap - point.gap) > 1e-9:
            text = f"the stored objective {point.objective:.8g} contradicts its own record's gap"
            yield Discrepancy(Aspect.OBJECTIVE, text)


def _objectives(a: VerifiedPoint, b: VerifiedPoint, tolerance: float) -> Iterator[Discrepancy]:
    errors = (e for p in (a, b) for e in (p.objective_error, p.gap) if e and math.isfinite(e))
    allowed = _ERRORS * max([tolerance, *map(abs, errors)]) * min(_size(a), _size(b))
    if a.iterations == b.iterations and math.isclose(a.residual, b.residual, rel_tol=_SAME_ITERATE):
        allowed = min(allowed, _SAME_ITERATE * (abs(b.objective) + 10 * tolerance))
    if (change := abs(b.objective - a.objective)) > allowed:
        share = change / max(abs(a.objective), abs(b.objective))
        text = f"objective {b.objective:.8g}, was {a.objective:.8g} ({100 * share:.2g}% apart)"
        yield Discrepancy(Aspect.OBJECTIVE, text)


def _iterations(before: int, after: int) -> Iterator[Discrepancy]:
    if max(before, after) > ITERATION_FACTOR * max(min(before, after), 1):
        text = f"{notation.counted(after, 'iteration')}, was {before}"
        yield Discrepancy(Aspect.ITERATIONS, text, after > before)


def _residuals(a: VerifiedPoint, b: VerifiedPoint, tolerance: float) -> Iterator[Discrepancy]:
    """Of two runs that ended at the limit on iterations."""
    low, high = sorted((a.residual, b.residual))
    if high > _RESIDUAL_FACTOR * low:
        text = f"residual {b.residual:.1e} at the iteration limit, was {a.residual:.1e}"
        yield Discrepancy(Aspect.RESIDUAL, text, b.residual > a.residual)
    else:
        yield from _objectives(a, b, max(tolerance, high))


def _size(point: VerifiedPoint) -> float:
    dual = point.dual_objective if math.isfinite(point.dual_objective) else point.objective
    return 1 + abs(point.objective) + abs(dual)
