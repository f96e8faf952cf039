"""Two runs side by side in a terminal."""

import math
from collections import Counter

from rich.console import Group

from bench_qsdp.records.record import Run
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.comparison import Change, Changes, Difference, changes
from bench_qsdp.report.analysis.rows import Sample
from bench_qsdp.report.pages.terminal import as_rich, plain
from bench_qsdp.report.tables.cells import sample_cell
from bench_qsdp.report.tables.table import Cell, Column, Table, text_columns

# With more rows than this, only those that changed are shown.
_MOST_ROWS = 40


class Comparison(Changes):
    """Print it with Rich."""

    def __rich__(self) -> Group:
        counts = Counter(found.change for found in self.differences)
        tally = ", ".join(f"{counts[change]} {change}" for change in Change if counts[change])
        verdict = f"{'Regression' if self.regressed else 'No regression'}: {tally}."
        return Group(
            as_rich(self._table()),
            plain(self._solved()),
            *(plain(caveat, "yellow") for caveat in self.caveats),
            plain(verdict, "bold red" if self.regressed else "bold green"),
        )

    def _solved(self) -> str:
        shared = [d for d in self.differences if d.before.trials and d.after.trials]
        before, after = sum(d.before.solved for d in shared), sum(d.after.solved for d in shared)
        return f"Of the {len(shared)} in both runs, A solves {before} and B {after}."

    def _table(self) -> Table:
        shown = self.differences
        if len(shown) > _MOST_ROWS:
            unchanged = (Change.SAME, Change.ONLY_A, Change.ONLY_B)
            shown = [found for found in shown if found.change not in unchanged]
        columns = [
            *text_columns("instance", "solver"),
            Column("tol"),
            *text_columns("A", "B"),
            Column("B/A"),
            *text_columns("change"),
        ]
        return Table("Comparison", columns, [_cells(found) for found in shown])


def compare(run_a: Run, run_b: Run) -> Comparison:
    """Set run B against the baseline A, wherever instance, solver label and tolerance match."""
    found = changes(run_a, run_b)
    return Comparison(found.differences, found.caveats)


def _cells(found: Difference) -> list[Cell]:
    before, after = found.before.cost, found.after.cost
    both = 0 < before < math.inf and after < math.inf
    return [
        Cell(found.instance),
        Cell(found.solver),
        Cell(notation.level(found.tolerance)),
        sample_cell(Sample([found.before]), "seconds"),
        sample_cell(Sample([found.after]), "seconds"),
        Cell(f"{after / before:.2f}" if both else ""),
        Cell(f"{found.change}: {found.remark}" if found.remark else found.change),
    ]
