"""A solver's lead over the others in a results folder, by the suite's groups. It solves nothing.

Usage: python benchmarks/against_peers.py [FOLDER] [TOLERANCE] [SOLVER] [SUBSET]

SUBSET is a group's name, such as "kept back", or instances or globs with commas between them. The
tables are then printed for those instances and for the rest as well.
"""

import sys
from dataclasses import replace

from bench_qsdp.errors import InputError
from bench_qsdp.records.record import Status
from bench_qsdp.records.store import load_run
from bench_qsdp.report.analysis.pairwise import Pairing
from bench_qsdp.report.contents import Contents
from bench_qsdp.report.pages.markup import as_markdown
from bench_qsdp.report.tables.groups import BOTH_SOLVED, loss_table, pairing_cells, pairing_table
from bench_qsdp.report.tables.table import Cell, Table

NOT_TAKEN = (Status.UNSUPPORTED, Status.UNAVAILABLE)


def lead_tables(run, tolerance, solver, subset=None):
    contents = Contents(run)
    found = [c for c in contents.contests if c.tolerance == tolerance and solver in c.entries]
    if not (found and found[0].instances and len(found[0].entries) > 1):
        raise InputError(f"no instance was run by {solver} and others at {tolerance:g}")
    (contest,) = found
    tables = contest_tables(contest, solver, contents.groups)
    tables += [contents.near_misses] if contents.near_misses.rows else []
    if subset is None:
        return tables
    chosen = set(contents.groups.get(subset) or contents.results.matching(subset.split(",")))
    if chosen.isdisjoint(contest.instances):
        raise InputError(f"'{subset}' names no group and no instance that all solvers ran")
    rest = set(contest.instances) - chosen
    for title, names in ((subset, chosen), (f"without {subset}", rest)):
        apart = contest_tables(contest.among(names), solver, {})[:2] if names else []
        tables += [replace(table, title=f"{table.title} ({title})") for table in apart]
    return tables


def contest_tables(contest, solver, groups):
    pairing = Pairing(contest, solver, [label for label in contest.entries if label != solver])
    overall, rows = pairing_table(pairing, groups), []
    for peer in pairing.rivals:
        pairs = Pairing(contest, solver, [peer]).pairs()
        if taken := [b for b in pairs if b.theirs.trials[0].status not in NOT_TAKEN]:
            rows.append([Cell(peer), *pairing_cells(taken)])
    columns = [
        replace(column, group="the peer")
        if column.group not in ("", solver, BOTH_SOLVED)
        else column
        for column in overall.columns
    ]
    columns[0] = replace(columns[0], label="peer")
    each = Table(f"{solver} against each peer, on the instances that it takes", columns, rows)
    return [overall, each, loss_table(pairing)]


def main(folder="results/peers", tolerance=1e-6, solver="auto", subset=None):
    for table in lead_tables(load_run(folder), float(tolerance), solver, subset):
        print(as_markdown(table))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
