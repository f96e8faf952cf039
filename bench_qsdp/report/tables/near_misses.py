"""The failures that came close, so that they are not read as runs that got nowhere."""

from bench_qsdp.report import notation
from bench_qsdp.report.analysis.results import NEAR_MISS, Results, Trial
from bench_qsdp.report.tables.cells import number_cell
from bench_qsdp.report.tables.table import Cell, Column, Table, text_columns

_NOTE = (
    f"A near miss is a failure whose best point is within {NEAR_MISS} times the tolerance, or "
    "meets it by η or by the DIMACS errors. It counts as a failure everywhere. Objective off is "
    "the relative difference from the most accurate solved point, or else from the known optimum."
)


def near_miss_table(results: Results) -> Table:
    rows = [
        _row(results, entry.failures[0], entry.status)
        for name in results.instances
        for solver in results.solvers
        for tolerance in results.tolerances
        if (entry := results.entry(name, solver, tolerance)).near_miss
    ]
    columns = [*text_columns("instance", "solver"), Column("tolerance"), *text_columns("status")]
    columns += map(Column, ("time", "residual", "η", "DIMACS", "objective off"))
    return Table("Near misses", columns, rows, [_NOTE])


def _row(results: Results, trial: Trial, status: str) -> list[Cell]:
    point, name = trial.level.point, trial.record.instance.name
    assert point is not None
    optimum = _optimum(results, name)
    off = None if optimum is None else abs(point.objective - optimum) / (1 + abs(optimum))
    errors = (point.residual, point.eta if point.components else None, point.largest_dimacs, off)
    return [
        *map(Cell, (name, trial.record.solver.label)),
        Cell(notation.level(trial.level.tolerance), trial.level.tolerance),
        Cell(status),
        number_cell("seconds", point.seconds),
        *(number_cell("residual", error) for error in errors),
    ]


def _optimum(results: Results, name: str) -> float | None:
    points = [
        trial.level.point
        for solver in results.solvers
        for tolerance in results.tolerances
        for trial in results.entry(name, solver, tolerance).trials
        if trial.solved and trial.level.point
    ]
    best = min(points, key=lambda p: max(p.residual, p.objective_error or 0), default=None)
    return best.objective if best else results.instances[name].optimum
