"""Which of a source text's printed rows were run, and which of those agree with it."""

from collections.abc import Iterable, Iterator
from enum import Enum

from bench_qsdp.records.record import Status
from bench_qsdp.report.analysis.claims import NO_EVIDENCE
from bench_qsdp.report.analysis.printed import PrintedRow, printed_names, printed_table
from bench_qsdp.report.analysis.results import Results
from bench_qsdp.report.analysis.rows import Row, Sample, averaged_rows
from bench_qsdp.report.analysis.settings import Settings, TableSettings

WITHIN = 0.1  # random data are drawn afresh, which moves a figure by a few per cent
_TEXTS = (
    "the IAPG paper",
    "the talk on the IAPG paper",
    "the interior-point paper",
    "the nuclear norm thesis",
    "the conic thesis",
)


class Agreement(Enum):
    AGREES = "agree"
    DIFFERS = "differ"
    STOPPED = "stopped at our limit of time or memory"
    NOT_RUN = "not run"


def source_text(title: str, settings: Settings) -> str | None:
    """That of a suite's printed tables, or else the one with which its title begins."""
    printed = (printed_table(table.printed).source for table in settings.tables if table.printed)
    start = title.casefold().removeprefix("the ")
    named = (text for text in _TEXTS if start.startswith(text.casefold().removeprefix("the ")))
    return next(printed, None) or next(named, None)


def agreements(
    text: str, runs: Iterable[tuple[Results, Settings]]
) -> dict[tuple[str, str, str], Agreement]:
    """By table, instance and solver. Of several runs, the first that decides a row counts."""
    found = {
        (name, *key): Agreement.NOT_RUN
        for name in printed_names()
        if printed_table(name).source == text
        for key in printed_table(name).rows
    }
    for results, settings in runs:
        for table in settings.tables:
            for key, agreement in _judged(results, table):
                if found.get(key) in (Agreement.NOT_RUN, Agreement.STOPPED):
                    found[key] = agreement
    return found


def _judged(
    results: Results, table: TableSettings
) -> Iterator[tuple[tuple[str, str, str], Agreement]]:
    if not table.printed:
        return
    rows = {row.name: row for row in averaged_rows(results, table.instances)}
    labels = results.solvers_at(table.tolerance)
    for (instance, solver), theirs in printed_table(table.printed).rows.items():
        # A suite gives the method's own name to the authors' variant, if it has several.
        variants = [label for label in labels if results.solvers[label].name == solver]
        if variants and instance in rows:
            label = solver if solver in variants else variants[0]
            ours = rows[instance].sample(results, label, table.tolerance)
            if any(trial.status not in NO_EVIDENCE for trial in ours.pooled.trials):
                key = (table.printed, instance, solver)
                yield key, _agreement(rows[instance], ours, theirs, table.differences)


def _agreement(row: Row, ours: Sample, theirs: PrintedRow, quantities: list[str]) -> Agreement:
    endings = {trial.status for trial in ours.pooled.trials}
    if endings & {Status.TIME_LIMIT, Status.MEMORY_LIMIT}:
        return Agreement.STOPPED
    figures = [(ours.value(q), theirs.figures[q]) for q in quantities if q in theirs.figures]
    if figures and not theirs.status and not row.seeds[0].stand_in:
        # Table 3.1 of the conic thesis prints its figures at the iteration limit.
        agrees = endings <= {Status.SOLVED, Status.ITERATION_LIMIT} and all(
            value is not None and abs(value - printed) <= WITHIN * abs(printed)
            for value, printed in figures
        )
    else:
        agrees = Status.CRASHED not in endings and ours.solved == (not theirs.status)
    return Agreement.AGREES if agrees else Agreement.DIFFERS
