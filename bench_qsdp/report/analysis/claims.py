"""A verdict on each of a suite's claims, computed from the records."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum

from bench_qsdp.records.record import Status
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.cases import case, printed_figure
from bench_qsdp.report.analysis.noise import ENOUGH_REPEATS, well_repeated
from bench_qsdp.report.analysis.results import Results
from bench_qsdp.report.analysis.rows import Row, Sample, averaged_rows
from bench_qsdp.report.analysis.statements import AnyClaim, AsPrinted, Leads, NoMore
from bench_qsdp.report.analysis.tallies import Samples, Tally, Verdict, by_rows, in_total, lead

# These say something about the machine or the suite, and nothing about the method.
NO_EVIDENCE = (Status.MISSING_DATA, Status.UNAVAILABLE, Status.UNSUPPORTED)


class Question(Enum):
    """What a claim answers: the label that it is listed under, and the stem of its table."""

    AUTHORS = "Claims, as the authors ran the methods", "claims-authors"
    IMPROVED = "Claims, with our better implementations", "claims-improved"
    UNSTATED = "Claims", "claims"
    OWN = "Our own checks", "own-checks"

    def __init__(self, label: str, stem: str) -> None:
        self.label, self.stem = label, stem


@dataclass(frozen=True)
class Finding:
    """`headline` is the one figure to quote, and `figure` the evidence in full."""

    stated: AnyClaim
    verdict: Verdict
    headline: str
    figure: str
    partial: bool = False  # the verdict leaves out rows that could turn it

    @property
    def claim(self) -> str:
        return self.stated.text

    @property
    def outcome(self) -> str:
        return f"{self.verdict} on the rows run" if self.partial else self.verdict.value

    @property
    def cause(self) -> str:
        return self.stated.cause if self.verdict is Verdict.FAILS else ""

    @property
    def question(self) -> Question:
        if self.stated.own:
            return Question.OWN
        return Question[(self.stated.methods or "unstated").upper()]


def by_question(findings: Iterable[Finding]) -> dict[Question, list[Finding]]:
    found: dict[Question, list[Finding]] = {question: [] for question in Question}
    for finding in findings:
        found[finding.question].append(finding)
    return {question: listed for question, listed in found.items() if listed}


def judge(results: Results, claim: AnyClaim) -> Finding:
    rows = _rows(results, claim)
    samples = {row.name: found for row in rows if (found := _samples(results, claim, row))}
    scope = f"{len(samples)} of {notation.counted(len(rows), 'row')} run"
    if not samples:
        solvers = " and ".join(f"{s} at {notation.level(t)}" for s, t in claim.runs())
        return Finding(claim, Verdict.OPEN, scope, f"{scope} by {solvers}.")
    unrun = len(rows) - len(samples)
    verdict, headline, evidence = _tally(claim, samples, unrun)
    so_far = _tally(claim, samples, 0).verdict
    could_turn = verdict is Verdict.OPEN and so_far is not Verdict.OPEN
    partial = could_turn and claim.rows_run_only
    if partial:
        verdict = so_far
    elif could_turn:
        evidence += " The rows not run could turn the verdict."
    if unrun:
        headline += f"; {unrun} not run"
    stand_ins = sum(row.seeds[0].stand_in for row in rows if row.name in samples)
    if stand_ins:
        headline += f"; {notation.counted(stand_ins, 'stand-in')}"
    scope = ", with ".join([scope, *_circumstances(claim, samples, stand_ins)])
    return Finding(claim, verdict, headline, f"{scope}. {evidence}", partial)


def _rows(results: Results, claim: AnyClaim) -> list[Row]:
    rows = averaged_rows(results, claim.instances)
    if isinstance(claim, AsPrinted) and (solver := results.solvers.get(claim.solver)):
        return [row for row in rows if printed_figure(claim, row.name, solver.name) is not None]
    return rows


def _samples(results: Results, claim: AnyClaim, row: Row) -> list[Sample]:
    """The solver's sample, then those that it is set against; none unless all were run."""
    asked = claim.runs()
    seeds = [
        info
        for info in row.seeds
        if all(
            any(t.status not in NO_EVIDENCE for t in results.entry(info.name, *pair).trials)
            for pair in asked
        )
    ]
    return [Row(row.name, seeds).sample(results, *pair) for pair in asked] if seeds else []


def _tally(claim: AnyClaim, samples: Samples, unrun: int) -> Tally:
    if isinstance(claim, Leads):
        return lead(claim, samples, unrun)
    if isinstance(claim, NoMore) and claim.total:
        return in_total(claim, samples, unrun)
    return by_rows(claim, {name: case(claim, name, row) for name, row in samples.items()}, unrun)


def _circumstances(claim: AnyClaim, samples: Samples, stand_ins: int) -> Iterator[str]:
    entries = [entry for row in samples.values() for sample in row for entry in sample.entries]
    if stand_ins:
        yield notation.counted(stand_ins, "stand-in")
    if doubts := sum(entry.objective_in_doubt for entry in entries):
        yield f"{notation.counted(doubts, 'objective')} in doubt"
    if not claim.timed:
        return
    if any(entry.contended for entry in entries):
        yield "contended timings"
    if all(well_repeated(entry) for entry in entries if entry.solved):
        yield "the noise of the repeats"
    else:
        yield f"noise of {100 * claim.noise:g}% on a time of under {ENOUGH_REPEATS} repeats"
