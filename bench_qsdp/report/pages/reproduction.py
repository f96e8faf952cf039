"""The verdict on a reproduction, for a terminal and as a page."""

import base64
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from rich.console import Group
from rich.text import Text

from bench_qsdp.report.analysis.causes import hardware
from bench_qsdp.report.analysis.reproduction import Judgement, Outcome, Repetition
from bench_qsdp.report.analysis.tallies import Verdict
from bench_qsdp.report.notation import counted, listed
from bench_qsdp.report.pages.terminal import plain
from bench_qsdp.report.pages.write import rendered
from bench_qsdp.report.plots.charts import Chart, Curve
from bench_qsdp.report.tables.table import Cell, Table, text_columns

PAGE = "reproduction.html"
_MOST_LINES = 8  # of each kind in a terminal


class Reproduction:
    """`rows` has each instance's outcome, and `repetitions` each solver's. Print it with Rich."""

    def __init__(self, judgement: Judgement, folder: Path) -> None:
        self._judgement, self._claims = judgement, judgement.claims()
        self.rows, self.differs = judgement.rows, judgement.differs
        self.repetitions, self.slowness = judgement.repetitions, judgement.agreement.slowness
        self.page = folder / PAGE

    @property
    def verdict(self) -> str:
        counts = Counter(self.rows.values())
        tally = (
            f"of {counted(len(self.rows), 'row')}, {counts[Outcome.REPRODUCED]} reproduced, "
            f"{counts[Outcome.DIFFERS]} differing and {counts[Outcome.NOT_RUN]} not run"
        )
        missed = {one.instance for one in self._with(Outcome.NOT_RUN)}
        partly = sum(self.rows[name] is not Outcome.NOT_RUN for name in missed)
        tally += f" ({partly} without some of the solvers)." if partly else "."
        if self.differs or not counts[Outcome.REPRODUCED]:
            return f"{'Differs' if self.differs else 'Nothing was checked'}: {tally}"
        return f"{'Reproduced as far as it was run' if missed else 'Reproduced'}: {tally}"

    def __rich__(self) -> Group:
        style = "red" if self.differs else "green" if self._with(Outcome.REPRODUCED) else "yellow"
        return Group(
            plain(self._judgement.title, "bold"),
            *map(plain, self._facts()),
            *self._differences(),
            *(plain(line, "yellow") for line in self._omissions()),
            plain(self.verdict, f"bold {style}"),
        )

    def write(self) -> None:
        from bench_qsdp.report.plots.drawing import draw

        images = [
            {"chart": chart, "png": base64.b64encode(draw(chart)["png"]).decode()}
            for chart in self._charts()
        ]
        page = rendered(
            "reproduction.html.j2",
            title=self._judgement.title,
            verdict=self.verdict,
            style="fails" if self.differs else "holds" if self._with(Outcome.REPRODUCED) else "",
            facts=[*self._facts(), *self._judgement.warnings],
            images=images,
            tables=[table for table in (self._row_table(), self._claim_table()) if table.rows],
        )
        self.page.write_bytes(page)

    def _with(self, outcome: Outcome) -> list[Repetition]:
        return [one for one in self.repetitions if one.outcome is outcome]

    def _facts(self) -> Iterator[str]:
        before, after = self._judgement.before, self._judgement.after
        if not after.records:
            return
        there, here = (
            listed((hardware(r.provenance) for r in side.records), 1) for side in (before, after)
        )
        yield f"Stored on {there}; run again on {here}."
        if self.slowness is None:
            yield "The jobs are too short to show this machine's speed."
        else:
            yield (
                f"An iteration takes {self.slowness:.2f} times as long here, "
                "and the time limits were scaled to match."
            )
        pairs = self._judgement.agreement.pairs()
        if same := [a.iterations == b.iterations for _, a, b in pairs if a.solved and b.solved]:
            yield f"{sum(same)} of {len(same)} iteration counts are exactly the same."
        decided = [(a, b) for a, b in self._claims if Verdict.OPEN not in (a.verdict, b.verdict)]
        turned = [b for a, b in decided if a.verdict is not b.verdict]
        if self._claims:
            yield (
                f"Claims on these rows: {len(decided) - len(turned)} with the same verdict, "
                f"{len(turned)} with the opposite, and {len(self._claims) - len(decided)} decided "
                "in one run only."
            )
        yield from (f"This now {found.verdict}: {found.claim}" for found in turned)

    def _differences(self) -> Iterator[Text]:
        differing = self._with(Outcome.DIFFERS)
        by_cause = defaultdict(list)
        for one in differing[:_MOST_LINES]:
            by_cause[_cause(one)].append(one)
        for cause, found in by_cause.items():
            for one in found:
                yield plain(f"{one.solver} on {one.instance}: {one.remarks[0]}.", "red")
            yield plain(f"  {cause}")
        if len(differing) > _MOST_LINES:
            yield plain(f"The page has {len(differing) - _MOST_LINES} more that differ.", "red")

    def _omissions(self) -> list[str]:
        jobs = defaultdict(list)
        for one in self._with(Outcome.NOT_RUN):
            jobs[one.remarks[0].rstrip(".")].append(f"{one.solver} on {one.instance}")
        lines = [f"Not run ({listed(found, 1)}): {reason}." for reason, found in jobs.items()]
        return [*lines[:_MOST_LINES], *self._judgement.warnings]

    def _row_table(self) -> Table:
        rows = [
            [
                *map(Cell, (one.instance, one.solver, one.outcome, "; ".join(one.remarks))),
                Cell(_cause(one) if outcome is Outcome.DIFFERS else ""),
            ]
            for outcome in Outcome
            for one in self._with(outcome)
        ]
        return Table("Rows", text_columns("instance", "solver", "outcome", "how", "cause"), rows)

    def _claim_table(self) -> Table:
        rows = [
            [Cell(a.claim), *(Cell(f"{side.outcome}: {side.headline}") for side in (a, b))]
            for a, b in self._claims
        ]
        note = "Both verdicts are on the rows that were run again, and on no others."
        return Table("Claims", text_columns("claim", "stored", "run again"), rows, [note])

    def _charts(self) -> Iterator[Chart]:
        pairs, labels = list(self._judgement.agreement.pairs()), self._judgement.before.solvers
        for quantity in ("iterations", "seconds"):
            dots = defaultdict(list)
            for (_, label, _), *sides in pairs:
                if any(side.solved for side in sides):
                    x, y = (getattr(s, quantity) if s.solved else float("inf") for s in sides)
                    dots[label].append(
                        (max(x, 1), max(y, 1)) if quantity == "iterations" else (x, y)
                    )
            if curves := [Curve(s, at, (), dots[s]) for at, s in enumerate(labels) if s in dots]:
                title = f"{quantity.capitalize()} to each level"
                yield Chart("pairing", quantity, title, "stored", "run again", curves)


def _cause(one: Repetition) -> str:
    if not one.changed:
        return "The code, the libraries, the data and the processor are as the record states them."
    since = f"commit {one.commit}" if one.commit else "then"
    return f"Changed since {since}: {'; '.join(one.changed)}."
