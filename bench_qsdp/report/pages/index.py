"""An index page for a folder of runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from bench_qsdp.errors import InputError
from bench_qsdp.records.store import PLAN_FILE, load_run
from bench_qsdp.report.analysis.agreement import WITHIN, Agreement, agreements, source_text
from bench_qsdp.report.analysis.caveats import machines
from bench_qsdp.report.analysis.claims import Finding, Question
from bench_qsdp.report.analysis.tallies import Verdict
from bench_qsdp.report.contents import Contents
from bench_qsdp.report.escaping import markdown
from bench_qsdp.report.pages.markup import markdown_lines
from bench_qsdp.report.pages.write import PAGE
from bench_qsdp.report.tables.table import Column, text_columns

_SIGNATURE = "<!-- Written by bench_qsdp.report.write_index; edits are overwritten. -->"
_INTRODUCTION = (
    "Each folder holds one suite's records, and the report made from them. A verdict is about "
    "these implementations, on the machine named. It is *not decided* if the noise of the timings, "
    "or the rows that were not run, could turn it."
)
_AGREEMENT = (
    "A printed row is one solver on one instance in one table. It *agrees* if our objective or "
    f"error is within {WITHIN:.0%} of the printed one. Where the table has no such figure, or the "
    "instance is a stand-in, it agrees if we reach the tolerance exactly when the text does. "
    "Times and iterations are left to the claims."
)
_SOLVED = "Solved counts every instance, solver and tolerance that was run."


def write_index(directory: str | Path) -> Path:
    """Write README.md with the verdicts, links and counts of every run in the folder."""
    index, text = Path(directory) / "README.md", index_text(Path(directory))
    if index.exists() and not index.read_bytes().startswith(_SIGNATURE.encode()):
        raise InputError(f"{index} is not an index of runs; move it away to have one written")
    index.write_bytes(text.encode())
    return index


def index_text(directory: Path) -> str:
    runs = {
        plan.parent: Contents(load_run(plan.parent))
        for plan in sorted(directory.glob(f"*/{PLAN_FILE}"))
    }
    if not runs:
        raise InputError(f"{directory}: no folder in it holds a run")
    lines = [_SIGNATURE, "", "# Results", "", *_by_text(list(runs.values())), _INTRODUCTION, ""]
    if claims := list(_claim_rows(runs)):
        columns = text_columns("claim", "verdict", "figure", "evidence")
        lines += ["## Claims", "", *markdown_lines(columns, claims), ""]
    columns = [*text_columns("report", "title"), Column("instances run"), Column("solved")]
    columns += text_columns("machine")
    lines += ["## Runs", "", *markdown_lines(columns, (_run_row(*run) for run in runs.items()))]
    return "\n".join([*lines, "", _SOLVED, ""])


def _by_text(runs: Sequence[Contents]) -> Iterator[str]:
    texts = defaultdict(list)
    for contents in runs:
        if text := source_text(contents.title, contents.settings):
            texts[text].append(contents)
    for text, own in sorted(texts.items(), key=lambda item: item[0].casefold()):
        rows = agreements(text, [(contents.results, contents.settings) for contents in own])
        yield from (f"**{text[0].upper()}{text[1:]}** {_row_counts(Counter(rows.values()))}", "")
        if claims := list(_verdicts([found for contents in own for found in contents.findings])):
            yield from (*claims, "")
    if texts:
        yield from (_AGREEMENT, "")


def _row_counts(counts: Counter[Agreement]) -> str:
    if not (total := counts.total()):
        return "has no printed rows."
    ran = total - counts.pop(Agreement.NOT_RUN, 0)
    parts = ", ".join(f"{counts[kind]} {kind.value}" for kind in Agreement if kind in counts)
    return f"has {total} printed rows, of which {ran} were run{': ' if ran else ''}{parts}."


def _verdicts(findings: Sequence[Finding]) -> Iterator[str]:
    """The text's own claims by verdict, and a count of those tried with better implementations."""
    claims = defaultdict(list)
    for found in findings:
        if found.question in (Question.AUTHORS, Question.UNSTATED):
            claims[found.outcome].append(_cited(found))
    for outcome in sorted(claims, key=lambda outcome: (not outcome.startswith("holds"), outcome)):
        yield f"- *{outcome.capitalize()}:* {' '.join(claims[outcome])}"
    if others := Counter(f.outcome for f in findings if f.question is Question.IMPROVED):
        counts = ", ".join(f"{outcome} ({count})" for outcome, count in sorted(others.items()))
        yield f"- Verdicts with our better implementations: {counts}."


def _cited(found: Finding) -> str:
    return markdown(found.claim + (f" ({found.stated.source})" if found.stated.source else ""))


def _link(folder: Path, text: str, file: str) -> str:
    return f"[{markdown(text)}]({quote(folder.name)}/{file})"


def _claim_rows(runs: dict[Path, Contents]) -> Iterator[list[str]]:
    """Under a row for each question, unless no claim says which it answers."""
    asked = {question for contents in runs.values() for question in contents.questions}
    for question in (question for question in Question if question in asked):
        if asked != {Question.UNSTATED}:
            yield [f"**{question.label}**", "", "", ""]
        for folder, contents in runs.items():
            for found in contents.questions.get(question, []):
                yield [
                    _cited(found),
                    found.outcome if found.verdict is Verdict.OPEN else f"**{found.outcome}**",
                    markdown(found.headline),
                    _link(folder, folder.name, f"tables/{question.stem}.md"),
                ]


def _run_row(folder: Path, contents: Contents) -> list[str]:
    results = contents.results
    solved = sum(entry.solved for entry in results.entries.values())
    return [
        _link(folder, folder.name, PAGE),
        _link(folder, contents.title, "tables/summary.md"),
        f"{len(results.ran)} of {len(results.instances)}",
        f"{solved} of {len(results.entries)}",
        markdown("; ".join(machines(results.records))),
    ]
