"""The range in which a time may lie, given that timings are noisy."""

import itertools
import math
import statistics
from collections.abc import Sequence

from bench_qsdp.report.analysis.results import Entry

# Shares of a time, either way.
DEFAULT_NOISE, CONTENDED_NOISE, _LEAST_NOISE = 0.1, 0.4, 0.02
ENOUGH_REPEATS = 3
_CONFIDENCE = 0.9


def well_repeated(entry: Entry) -> bool:
    return entry.solved and len(entry.times) >= ENOUGH_REPEATS


def time_range(entries: Sequence[Entry], noise: float = DEFAULT_NOISE) -> tuple[float, float]:
    """Of the mean over seeds. A run that was stopped short has no upper end."""
    lows, highs = zip(*(_range(entry, noise) for entry in entries), strict=True)
    return statistics.fmean(lows), statistics.fmean(highs)


def _range(entry: Entry, noise: float) -> tuple[float, float]:
    if well_repeated(entry):
        noise = min(noise, _LEAST_NOISE)
    elif entry.contended:
        noise = max(noise, CONTENDED_NOISE)
    if not entry.solved:
        return entry.least_cost / (1 + noise), math.inf
    low, high = entry.cost / (1 + noise), entry.cost * (1 + noise)
    aside = _set_aside(len(entry.times))
    return min(low, entry.times[aside]), max(high, entry.times[-1 - aside])


def _set_aside(repeats: int) -> int:
    """How many times at each end the sign test's confidence interval for the median leaves out."""
    tails = itertools.accumulate(math.comb(repeats, k) / 2**repeats for k in range(repeats))
    return max(0, sum(2 * tail <= 1 - _CONFIDENCE for tail in tails) - 1)
