"""How fast one machine is against another, from the same jobs done on both."""

import statistics
from collections.abc import Iterable, Iterator

from bench_qsdp.records.record import Level, Record, Status

_SHORTEST = 0.02  # seconds; a shorter time is mostly noise


def slowness(pairs: Iterable[tuple[Record, Record]]) -> float | None:
    """The median time of an iteration in the second records over that in the first.

    Only the best evidence counts: jobs that both solved, and then jobs with the same code.
    """
    samples = [best for pair in pairs if (best := max(_samples(*pair), default=None))]
    if not samples:
        return None
    best_grade = max(samples)[0]
    return statistics.median(ratio for grade, _, ratio in samples if grade == best_grade)


def _samples(first: Record, second: Record) -> Iterator[tuple[tuple[bool, bool], float, float]]:
    """For each level: the grade of the evidence, its seconds, and the ratio."""
    others = {level.tolerance: level for level in second.levels}
    for level in first.levels:
        other = others.get(level.tolerance)
        if other and (a := _work(level)) and (b := _work(other)) and max(a[0], b[0]) >= _SHORTEST:
            solved = level.status is other.status is Status.SOLVED
            grade = solved, first.solver.code == second.solver.code
            yield grade, a[0], (b[0] / b[1]) / (a[0] / a[1])


def _work(level: Level) -> tuple[float, int] | None:
    """Seconds and iterations."""
    if level.status is Status.SOLVED and level.point and level.point.seconds > 0:
        return level.point.seconds, max(level.point.iterations, 1)
    if level.stopped_seconds and level.stopped_iterations:
        return level.stopped_seconds, level.stopped_iterations
    return None
