"""Tables and the summary for a terminal. Everything is plain text, never Rich markup."""

from collections import defaultdict
from collections.abc import Iterator

import rich.box
import rich.table
from rich.console import Group, RenderableType
from rich.text import Text

from bench_qsdp.records.record import Run, Status
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.caveats import first_failures
from bench_qsdp.report.analysis.claims import Finding
from bench_qsdp.report.analysis.results import Results
from bench_qsdp.report.analysis.tallies import Verdict
from bench_qsdp.report.contents import Contents
from bench_qsdp.report.escaping import printable
from bench_qsdp.report.tables.groups import pairing_table
from bench_qsdp.report.tables.table import Table

_VERDICT_STYLES = {Verdict.HOLDS: "green", Verdict.FAILS: "red", Verdict.OPEN: "yellow"}
# A user can act on these, so the summary gives their reasons.
_FAULTS = (Status.CRASHED, Status.MISSING_DATA, Status.UNAVAILABLE, Status.UNSUPPORTED)
_MOST_FAULTS = 5


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def as_rich(table: Table) -> Group:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
    for column in table.columns:
        grid.add_column(
            Text("\n").join(plain(line) for line in (column.group, column.label) if line),
            justify="right" if column.numeric else "left",
            no_wrap=column.numeric and not column.group,
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*(plain(cell.shown, "bold" if cell.best else "") for cell in row))
    notes = (plain(note, "dim") for note in table.footnotes)
    return Group(*([grid] if table.rows else []), *notes)


def summary(run: Run) -> RenderableType:
    """The standings, the verdicts and the caveats, for `rich.print`."""
    contents = Contents(run)
    parts: list[RenderableType] = [plain(contents.title, "bold"), as_rich(contents.standings)]
    for pairing in contents.stated_pairings:
        table = pairing_table(pairing, contents.groups)
        parts += [plain(table.title, "bold"), as_rich(table)]
    for question, findings in contents.questions.items():
        parts.append(plain(question.label, "bold"))
        parts += [line for found in findings for line in _finding(found)]
    parts += [plain(line, "yellow") for line in (*_faults(contents.results), *contents.caveats)]
    return Group(*parts)


def _finding(found: Finding) -> Iterator[Text]:
    verdict = plain(f"{found.outcome}: ", _VERDICT_STYLES[found.verdict])
    source = f" ({found.stated.source})" if found.stated.source else ""
    yield Text.assemble(verdict, plain(found.claim + source))
    yield plain(found.figure, "dim")
    if found.cause:
        yield plain(f"Cause: {found.cause}")


def _faults(results: Results) -> Iterator[str]:
    jobs = defaultdict(list)
    for trial in first_failures(results):
        if trial.status in _FAULTS:
            job = f"{trial.record.solver.label} on {trial.record.instance.name}"
            jobs[trial.status, trial.level.reason or trial.record.reason].append(job)
    for (status, reason), found in sorted(jobs.items())[:_MOST_FAULTS]:
        yield f"{status.replace('_', ' ').capitalize()} ({notation.listed(found, 1)}): {reason}"
    if len(jobs) > _MOST_FAULTS:
        yield f"The report lists {notation.counted(len(jobs) - _MOST_FAULTS, 'more fault')}."
