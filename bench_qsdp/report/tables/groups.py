"""Standings by group, and one solver against the rest. A mean never goes without its count."""

from collections.abc import Sequence
from dataclasses import replace

from bench_qsdp.report import notation
from bench_qsdp.report.analysis.groups import Groups, parts
from bench_qsdp.report.analysis.pairwise import PairedTimes, Pairing
from bench_qsdp.report.analysis.profiles import SHIFT_SECONDS, Contest, mean_charge
from bench_qsdp.report.analysis.results import Entry
from bench_qsdp.report.analysis.rows import Sample
from bench_qsdp.report.tables.cells import doubt_marks, number_cell, sample_cell, with_least_in_bold
from bench_qsdp.report.tables.table import Cell, Column, Table, text_columns

BOTH_SOLVED = "both solved"
_MEANS = (
    f"Mean is the shifted geometric mean of the times (shift {SHIFT_SECONDS:g} s), in which a "
    "failure of any kind is charged the time limit. It covers the instances on which every solver "
    "has a record."
)


def subject(contest: Contest) -> str:
    return f"{contest.measure} ≤ {notation.level(contest.tolerance)}"


def group_table(contest: Contest, groups: Groups) -> Table:
    columns = [*text_columns("group"), Column("instances")]
    columns += [Column(label, solver) for solver in contest.entries for label in ("solved", "mean")]
    rows = []
    for name, part in parts(contest, groups):
        means = with_least_in_bold(
            [
                number_cell("seconds", part.mean_seconds(solver) if part.started(solver) else None)
                for solver in part.entries
            ]
        )
        row = [Cell(name), _count(len(part.instances))]
        for entries, mean in zip(part.entries.values(), means, strict=True):
            row += [_solved(entries), replace(mean, best=mean.best and _solved(entries).value != 0)]
        rows.append(row)
    return Table(f"By group: {subject(contest)}", columns, rows, [_MEANS])


def pairing_table(pairing: Pairing, groups: Groups) -> Table:
    sides = (pairing.solver, pairing.opponent if len(pairing.rivals) == 1 else "best rival")
    columns = [*text_columns("group"), Column("instances")]
    columns += [Column(label, side) for side in sides for label in ("solved", "mean")]
    columns += [Column("ratio"), Column("losses")]
    columns += [Column(label, BOTH_SOLVED) for label in ("count", "ratio")]
    rows = [
        [Cell(name), *pairing_cells(replace(pairing, contest=part).pairs())]
        for name, part in parts(pairing.contest, groups)
    ]
    note = f"Ratio is the second mean over the first: above 1, {pairing.solver} is ahead."
    note += " The last ratio covers only the instances that both solved, so it charges no failure."
    if len(pairing.rivals) > 1:
        note += f" The best of {', '.join(pairing.rivals)} is chosen on each instance."
    title = f"{pairing.solver} against {pairing.opponent}: {subject(pairing.contest)}"
    return Table(title, columns, rows, [_MEANS, note])


def pairing_cells(pairs: Sequence[PairedTimes]) -> list[Cell]:
    """The cells of a row of `pairing_table`, after its name."""
    ours, theirs = [pair.ours for pair in pairs], [pair.theirs for pair in pairs]
    first, second = mean_charge(ours), mean_charge(theirs)
    both = [(p.theirs, p.ours) for p in pairs if p.ours.solved and p.theirs.solved]
    return [
        _count(len(pairs)),
        *(_solved(ours), number_cell("seconds", first)),
        *(_solved(theirs), number_cell("seconds", second)),
        _ratio(second, first) if any(entry.solved for entry in (*ours, *theirs)) else Cell(),
        _count(sum(pair.lost for pair in pairs)),
        _count(len(both)),
        _ratio(*map(mean_charge, zip(*both, strict=True))) if both else Cell(),
    ]


def loss_table(pairing: Pairing) -> Table:
    rows = [
        [
            Cell(pair.instance),
            sample_cell(Sample([pair.ours]), "seconds"),
            Cell(pair.rival),
            sample_cell(Sample([pair.theirs]), "seconds"),
            _ratio(pair.ours.cost, pair.theirs.cost) if pair.ours.solved else Cell(),
            Cell("" if pair.clearly_lost else "within the noise"),
        ]
        for pair in pairing.pairs()
        if pair.lost
    ]
    columns = [*text_columns("instance"), Column(pairing.solver), *text_columns("winner")]
    columns += [Column("its time"), Column("times slower"), *text_columns("remark")]
    return Table(f"Losses of {pairing.solver}: {subject(pairing.contest)}", columns, rows)


def _count(count: int) -> Cell:
    return Cell(str(count), count)


def _solved(entries: Sequence[Entry]) -> Cell:
    return replace(_count(sum(entry.solved for entry in entries)), marks=doubt_marks(entries))


def _ratio(above: float, below: float) -> Cell:
    return Cell(f"{above / below:.2f}", above / below) if below > 0 else Cell()
