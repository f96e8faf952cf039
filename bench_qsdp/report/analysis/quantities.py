"""The figures that a table or a claim can name, and how seeds and repeats are averaged."""

import statistics
from collections.abc import Callable, Sequence

from bench_qsdp.errors import unknown_name
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.results import Entry, Trial

_FORMATS: dict[str, Callable[[float], str]] = {
    "seconds": notation.clock,
    "seconds_after_start": notation.clock,
    "iterations": notation.general,
    "residual": notation.short,
    "objective": notation.objective,
    "dual_objective": notation.objective,
    "gap": notation.short,
    "objective_error": notation.short,
    "memory": lambda megabytes: f"{megabytes:.0f}",
}
_GROUPS = ("components", "counters", "details", "dimacs")


def check_quantity(quantity: str) -> str:
    for part in quantity.split("/", 1):
        group, _, key = part.partition(".")
        if part not in _FORMATS and not (group in _GROUPS and key):
            known = [*_FORMATS, *(f"{name}.{key or group}" for name in _GROUPS)]
            raise unknown_name("quantity", part, known)
    return quantity


def formatted(quantity: str, value: float) -> str:
    if quantity.startswith(("components.", "dimacs.")):
        return notation.short(value)
    return _FORMATS.get(quantity, notation.general)(value)


def value_at(trial: Trial, quantity: str) -> float | None:
    """A field, a key such as `counters.cg`, or a quotient of two; None if the point lacks it."""
    above, slash, below = quantity.partition("/")
    if slash:
        numerator, denominator = value_at(trial, above), value_at(trial, below)
        return numerator / denominator if numerator is not None and denominator else None
    if quantity == "memory":
        return trial.record.usage.peak_memory_mb
    if (point := trial.level.point) is None:
        return None
    if quantity == "seconds_after_start":
        start = (seconds for seconds, iteration, _ in trial.record.trace if iteration == 0)
        return max(point.seconds - max(start, default=0.0), 0.0)
    field, dot, key = quantity.partition(".")
    found = getattr(point, field)
    value: float | None = found.get(key) if dot else found
    return value


def average(entries: Sequence[Entry], quantity: str) -> float | None:
    """The mean over seeds of the median over repeats."""
    medians = []
    for entry in entries:
        found = (value_at(trial, quantity) for trial in entry.failures or entry.trials)
        if values := [value for value in found if value is not None]:
            medians.append(statistics.median(values))
    return sum(medians) / len(medians) if medians else None
