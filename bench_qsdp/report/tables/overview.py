"""What a reader needs first: the standings, the failures and the setup."""

from collections import Counter
from collections.abc import Sequence

from bench_qsdp.records.record import Record
from bench_qsdp.report import notation
from bench_qsdp.report.analysis.caveats import first_failures, machine
from bench_qsdp.report.analysis.profiles import SHIFT_SECONDS, Contest
from bench_qsdp.report.analysis.results import Entry, Results
from bench_qsdp.report.tables.cells import doubt_marks, number_cell
from bench_qsdp.report.tables.table import Cell, Column, Table, text_columns


def standings(results: Results, contests: Sequence[Contest]) -> Table:
    rows = []
    for contest in contests:
        level = Cell(notation.level(contest.tolerance), contest.tolerance)
        for solver, ratios in contest.ratios().items():
            entries = [results.entry(name, solver, contest.tolerance) for name in results.instances]
            counts = Counter(_ending(entry) for entry in entries if entry.trials)
            total, solved = counts.total(), counts.pop("solved", 0)
            # A mean of charges alone, for a solver that never started, would pass for a timing.
            timed = contest.started(solver)
            rivalled = len(contest.entries) > 1 and bool(ratios)
            rows.append(
                [
                    level,
                    Cell(solver),
                    Cell(contest.measure),
                    Cell(f"{solved}/{total}", solved, doubt_marks(entries)),
                    number_cell("count", ratios.count(1.0) if rivalled else None),
                    number_cell("seconds", contest.mean_seconds(solver) if timed else None),
                    Cell(", ".join(f"{n} {status}" for status, n in sorted(counts.items()))),
                ]
            )
    columns = [
        Column("tolerance"),
        *text_columns("solver", "measure"),
        *map(Column, ("solved", "fastest", "mean")),
        *text_columns("failures"),
    ]
    note = (
        f"Mean is the shifted geometric mean of the times (shift {SHIFT_SECONDS:g} s), in which a "
        "failure of any kind is charged the time limit; a solver that started on no instance has "
        "none. Fastest counts a tie for all. Both cover the instances on which every solver of "
        "that measure has a record."
    )
    return Table("Summary", columns, rows, [note])


def _ending(entry: Entry) -> str:
    return "near miss" if entry.near_miss else entry.status


def failures(results: Results) -> Table:
    rows = dict.fromkeys(
        (
            Cell(trial.record.instance.name),
            Cell(trial.record.solver.label),
            Cell(notation.level(trial.level.tolerance), trial.level.tolerance),
            Cell(trial.status.replace("_", " ")),
            Cell(trial.level.reason or trial.record.reason),
        )
        for trial in first_failures(results)
    )
    columns = [
        *text_columns("instance", "solver"),
        Column("first missed"),
        *text_columns("status", "reason"),
    ]
    return Table("Runs that fell short", columns, list(rows))


def setup(results: Results) -> Table:
    facts: dict[str, dict[str, None]] = {}
    for label, solver in results.solvers.items():
        parts = [f"{solver.name} {solver.version or ''}".strip(), f"measure {solver.measure}"]
        if solver.iteration_limit:
            parts.append(f"at most {solver.iteration_limit} iterations")
        if seconds := (results.run.plan.time_limits or {}).get(label):
            parts.append(f"at most {seconds:g} s")
        parts += [f"{key} = {value}" for key, value in sorted(solver.options.items())]
        facts[f"solver {label}"] = {", ".join(parts): None}
    for record in results.records:
        for name, value in _facts(record).items():
            if value:
                facts.setdefault(name, {})[value] = None
    rows = [[Cell(name), Cell("; ".join(values))] for name, values in facts.items()]
    return Table("Setup", text_columns("item", "value"), rows)


def _facts(record: Record) -> dict[str, str]:
    limits, origin = record.limits, record.provenance
    return {
        "time limit": f"{limits.time_limit:g} s",
        "memory limit": f"{limits.memory_limit_gb:g} GB" if limits.memory_limit_gb else "",
        "BLAS threads": str(limits.threads),
        "processor": machine(origin),
        "system": origin.system,
        "bench-qsdp": origin.package_version,
        "commit": origin.commit or "",
        "Python": origin.python,
        "libraries": ", ".join(f"{name} {v}" for name, v in sorted(origin.libraries.items())),
        "BLAS": ", ".join(sorted(origin.blas)),
    }
