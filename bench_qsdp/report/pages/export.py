"""Every record as a flat table: a row per instance, solver, tolerance and repeat."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench_qsdp.errors import InputError
from bench_qsdp.records.record import Run
from bench_qsdp.report.analysis.results import Results, Trial
from bench_qsdp.report.escaping import spreadsheet

if TYPE_CHECKING:
    import pandas

_POINT_FIELDS = ("residual", "objective", "dual_objective", "gap")
_COLUMNS = (
    *("instance", "solver", "tolerance", "repeat", "status", "seconds", "iterations"),
    *_POINT_FIELDS,
    *("measure", "n", "m", "stand_in", "optimum", "off_optimum", "time_limit", "threads"),
    *("peak_memory_mb", "cpu_seconds", "contended", "cpu", "reason"),
    *("objective_error", "objective_in_doubt", "checks"),
)


def results_frame(run: Run) -> "pandas.DataFrame":
    """A failure has the time and iterations at which it ended, and its best verified point."""
    import pandas

    columns, rows = _flattened(run)
    measured = dict.fromkeys(("seconds", *_POINT_FIELDS, "optimum", "objective_error"), float)
    return pandas.DataFrame(rows, columns=columns).astype(measured)


def export_csv(run: Run, path: str | Path) -> None:
    """Write the rows of `results_frame`, with every digit."""
    columns, rows = _flattened(run)
    try:
        with open(path, "w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            for row in rows:
                writer.writerow(
                    {key: spreadsheet(v) if isinstance(v, str) else v for key, v in row.items()}
                )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def _flattened(run: Run) -> tuple[list[str], list[dict[str, Any]]]:
    rows = [_row(trial) for trial in _trials(Results(run))]
    extra = sorted({key for row in rows for key in row}.difference(_COLUMNS))
    return [*_COLUMNS, *extra], rows


def _trials(results: Results) -> Iterator[Trial]:
    for name in results.instances:
        for solver in results.solvers:
            for tolerance in results.tolerances:
                yield from results.entry(name, solver, tolerance).trials


def _row(trial: Trial) -> dict[str, Any]:
    record, point = trial.record, trial.level.point
    row = {
        "instance": record.instance.name,
        "solver": record.solver.label,
        "tolerance": trial.level.tolerance,
        "repeat": record.repeat,
        "status": trial.status.value,
        "seconds": trial.seconds,
        "iterations": trial.iterations,
        "measure": record.solver.measure,
        "n": record.instance.n,
        "m": record.instance.m,
        "stand_in": record.instance.stand_in,
        "optimum": record.instance.optimum,
        "off_optimum": trial.misses_optimum,
        "time_limit": record.limits.time_limit,
        "threads": record.limits.threads,
        "peak_memory_mb": record.usage.peak_memory_mb,
        "cpu_seconds": record.usage.cpu_seconds,
        "contended": record.usage.contended,
        "cpu": record.provenance.cpu,
        "reason": trial.level.reason,
        "objective_in_doubt": trial.objective_in_doubt,
    }
    if point is not None:
        row |= {field: getattr(point, field) for field in (*_POINT_FIELDS, "objective_error")}
        row["checks"] = "; ".join(f"{name}: {how}" for name, how in sorted(point.checks.items()))
        for group in ("components", "counters", "details", "dimacs"):
            row |= {f"{group}.{key}": value for key, value in getattr(point, group).items()}
    return row
