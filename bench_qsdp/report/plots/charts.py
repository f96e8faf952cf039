"""What each plot shows, apart from how it is drawn."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from bench_qsdp.records.record import Record
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.groups import Groups
from bench_qsdp.report.analysis.pairwise import Pairing
from bench_qsdp.report.analysis.profiles import Contest, profile_steps
from bench_qsdp.report.analysis.results import Results
from bench_qsdp.report.analysis.settings import FigureSettings
from bench_qsdp.report.contents import Contents

_MOST_PROFILES = 12

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Curve:
    """`style` is the solver's place in the suite, so that it looks the same in every plot."""

    label: str
    style: int
    line: Points
    dots: Points = ()


@dataclass(frozen=True)
class Chart:
    kind: Literal["profile", "accuracy", "pairing", "scaling"]
    name: str
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    reference: float | None = None  # the height of a line to compare with


def profile_charts(contents: Contents) -> list[Chart]:
    """One for each tolerance and measure that two or more solvers share."""
    rivalled = [c for c in contents.contests if len(c.entries) > 1 and c.instances]
    return [_profile(contents, rivalled[at]) for at in _spread(len(rivalled), _MOST_PROFILES)]


def _profile(contents: Contents, contest: Contest) -> Chart:
    styles, level = list(contents.results.solvers), notation.level(contest.tolerance)
    titles = [t.profile_title for t in contents.settings.tables if t.tolerance == contest.tolerance]
    subject = f"{contest.measure} ≤ {level}, {notation.counted(len(contest.instances), 'instance')}"
    return Chart(
        "profile",
        f"profile {contest.measure} {level}",
        f"{next(filter(None, titles), 'Performance profile')}: {subject}",
        "time over the fastest solver's time",
        "share of instances solved",
        [
            Curve(solver, styles.index(solver), profile_steps(ratios))
            for solver, ratios in contest.ratios().items()
        ],
    )


def pairing_charts(contents: Contents) -> list[Chart]:
    """At every tolerance if the suite asks for a head-to-head, and otherwise at the tightest."""
    pairings = [
        d for d in contents.pairings if any(b.ours.solved or b.theirs.solved for b in d.pairs())
    ]
    if not contents.settings.head_to_head:
        pairings = [pairing for pairing in pairings if len(pairing.contest.instances) > 1][-1:]
    return [
        _pairing(pairings[at], contents.groups) for at in _spread(len(pairings), _MOST_PROFILES)
    ]


def _pairing(pairing: Pairing, groups: Groups) -> Chart:
    """A failure lies at infinity, which is drawn as the edge."""
    contest, pairs = pairing.contest, pairing.pairs()
    level, curves = notation.level(contest.tolerance), []
    for style, (name, instances) in enumerate((groups or {"": contest.instances}).items()):
        if dots := [(b.theirs.cost, b.ours.cost) for b in pairs if b.instance in instances]:
            curves.append(Curve(name, style, (), dots))
    of = f"of {len(pairs)} solved"
    return Chart(
        "pairing",
        f"scatter {contest.measure} {level}",
        f"{contest.measure} ≤ {level}: below the diagonal, {pairing.solver} is faster",
        f"{pairing.opponent}, seconds ({sum(b.theirs.solved for b in pairs)} {of})",
        f"{pairing.solver}, seconds ({contest.solved(pairing.solver)} {of})",
        curves,
    )


def accuracy_charts(contents: Contents) -> tuple[list[Chart], list[str]]:
    """The suite's figures and a sample of the other instances; and the figures not run."""
    results, settings = contents.results, contents.settings
    first: dict[str, dict[str, Record]] = {}
    for record in results.records:
        if any(_drawable(points, "seconds") for points in _history(record)):
            first.setdefault(record.instance.name, {}).setdefault(record.solver.label, record)
    named = {figure.instance for figure in settings.figures}
    others = [name for name in results.instances if name in first and name not in named]
    sample = [others[at] for at in _spread(len(others), settings.accuracy_plots)]
    figures = [*settings.figures, *(FigureSettings(instance=name) for name in sample)]
    return (
        [_accuracy(results, f, first[f.instance]) for f in figures if f.instance in first],
        [_title(figure) for figure in figures if figure.instance not in first],
    )


def _accuracy(results: Results, figure: FigureSettings, records: dict[str, Record]) -> Chart:
    measures = sorted({record.solver.measure for record in records.values()})
    curves = []
    for style, label in enumerate(results.solvers):
        if record := records.get(label):
            line, dots = (_drawable(points, figure.against) for points in _history(record))
            named = f"{label} ({record.solver.measure})" if len(measures) > 1 else label
            curves.append(Curve(named, style, line, dots))
    suffix = " by iterations" if figure.against == "iterations" else ""
    return Chart(
        "accuracy",
        f"accuracy {figure.instance}{suffix}",
        _title(figure) + (" (stand-in)" if results.instances[figure.instance].stand_in else ""),
        figure.against,
        " or ".join(measures),
        curves,
    )


def _title(figure: FigureSettings) -> str:
    return f"{figure.title}: {figure.instance}" if figure.title else figure.instance


def _history(record: Record) -> Iterator[Sequence[tuple[float, int, float]]]:
    """The solver's own estimates, then the verified points."""
    yield record.trace
    points = (level.point for level in record.levels if level.point)
    yield sorted({(point.seconds, point.iterations, point.residual) for point in points})


def _drawable(points: Sequence[tuple[float, int, float]], against: str) -> Points:
    """The points that logarithmic axes can show."""
    pairs = ((seconds if against == "seconds" else count, y) for seconds, count, y in points)
    return [(x, y) for x, y in pairs if 0 < x < math.inf and 1e-100 < y < 1e100]


def _spread(count: int, most: int) -> list[int]:
    """At most `most` indices, evenly spaced from the first to the last."""
    if count <= most:
        return list(range(count))
    return [round(step * (count - 1) / max(most - 1, 1)) for step in range(most)]
