"""Which tables and verdicts a run's report holds."""

from functools import cached_property

from bench_qsdp.records.record import Run
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.caveats import caveats, unmatched
from bench_qsdp.report.analysis.claims import Finding, Question, by_question, judge
from bench_qsdp.report.analysis.groups import members
from bench_qsdp.report.analysis.pairwise import Pairing, pairing
from bench_qsdp.report.analysis.profiles import contests
from bench_qsdp.report.analysis.results import Results
from bench_qsdp.report.analysis.rows import averaged_rows, single_rows
from bench_qsdp.report.analysis.settings import HeadToHead, TableSettings, read_settings
from bench_qsdp.report.tables import overview
from bench_qsdp.report.tables.claims import claims_table
from bench_qsdp.report.tables.groups import group_table, loss_table, pairing_table
from bench_qsdp.report.tables.near_misses import near_miss_table
from bench_qsdp.report.tables.side_by_side import SideBySide
from bench_qsdp.report.tables.table import Table
from bench_qsdp.report.tables.tolerance import tolerance_table


class Contents:
    def __init__(self, run: Run) -> None:
        self.title = run.plan.title or run.plan.name
        self.results = Results(run)
        self.settings = read_settings(run.plan.report)
        self.contests = contests(self.results)
        self.groups = members(self.results, self.settings.groups)

    @cached_property
    def standings(self) -> Table:
        return overview.standings(self.results, self.contests)

    @cached_property
    def near_misses(self) -> Table:
        return near_miss_table(self.results)

    @cached_property
    def findings(self) -> list[Finding]:
        return [judge(self.results, claim) for claim in self.settings.claims]

    @cached_property
    def caveats(self) -> list[str]:
        return [*caveats(self.results), *unmatched(self.results, self.settings)]

    @property
    def questions(self) -> dict[Question, list[Finding]]:
        return by_question(self.findings)

    @cached_property
    def pairings(self) -> list[Pairing]:
        settings = self.settings.head_to_head or HeadToHead()
        return [found for contest in self.contests if (found := pairing(contest, settings))]

    @cached_property
    def group_tables(self) -> list[tuple[str, Table]]:
        """For a suite that names groups or a head-to-head, with the name to file each under."""
        tables = []
        for contest in self.contests:
            name = f"{contest.measure} {notation.level(contest.tolerance)}"
            if self.groups and contest.instances:
                tables.append((f"groups {name}", group_table(contest, self.groups)))
            for found in self.stated_pairings:
                if found.contest is contest:
                    tables.append((f"head-to-head {name}", pairing_table(found, self.groups)))
                    if (losses := loss_table(found)).rows:
                        tables.append((f"losses {name}", losses))
        return tables

    @property
    def stated_pairings(self) -> list[Pairing]:
        return self.pairings if self.settings.head_to_head else []

    @cached_property
    def result_tables(self) -> list[tuple[str, Table]]:
        """With the name to file each under: the suite's own, then one for each tolerance."""
        results, tables = self.results, []
        for settings in self.settings.tables:
            name, rows = (
                settings.title.partition(":")[0],
                averaged_rows(results, settings.instances),
            )
            tables.append((name, tolerance_table(results, settings, rows)))
            if settings.printed:
                beside = SideBySide(results, settings, settings.printed).table(rows)
                tables.append((f"{name} beside printed", beside))
        for tolerance in results.tolerances:
            if not self._covered(tolerance):
                settings = TableSettings(
                    title=f"Tolerance {notation.level(tolerance)}", tolerance=tolerance
                )
                table = tolerance_table(results, settings, single_rows(results))
                tables.append((settings.title, table))
        return tables

    def overview_tables(self) -> list[tuple[str, Table]]:
        claims = [
            (asked.stem, claims_table(asked, found)) for asked, found in self.questions.items()
        ]
        near = [("near misses", self.near_misses)] if self.near_misses.rows else []
        return [("summary", self.standings), *claims, *self.group_tables, *near]

    def _covered(self, tolerance: float) -> bool:
        """Whether the suite's own tables show every instance that was run at this tolerance."""
        own = [table for table in self.settings.tables if table.tolerance == tolerance]
        shown = {name for table in own for name in self.results.matching(table.instances)}
        ran = (name for name, _, level in self.results.entries if level == tolerance)
        return bool(own) and shown.issuperset(ran)
