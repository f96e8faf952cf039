"""Runs with chosen times and outcomes, for tests of the report."""

import io

from rich.console import Console

from bench_qsdp.records.record import (
    InstanceInfo,
    Level,
    Limits,
    Plan,
    Provenance,
    Record,
    Run,
    SolverInfo,
    Status,
    Usage,
    VerifiedPoint,
)

LIMIT = 100.0


def level(outcome, tolerance=1e-6, stopped=LIMIT, **fields):
    """`outcome` is the time of a solve, or the status of a failure."""
    solved = not isinstance(outcome, Status)
    point = {
        "seconds": outcome if solved else stopped,
        "iterations": 10,
        "residual": tolerance * (0.95 if solved else 30),
        "objective": -1.0,
        "dual_objective": -1.0,
        "gap": 0.0,
    }
    return Level(
        tolerance=tolerance,
        status=Status.SOLVED if solved else outcome,
        point=VerifiedPoint(**point | fields),
        stopped_seconds=None if solved else stopped,
        stopped_iterations=None if solved else 500,
    )


def record(instance, solver, *levels, repeat=0, contended=False, cpu="Made-up CPU"):
    """Each level is a Level, or an outcome at 1e-6."""
    levels = [found if isinstance(found, Level) else level(found) for found in levels]
    return Record(
        key=f"{repeat}",
        instance=InstanceInfo(name=instance) if isinstance(instance, str) else instance,
        solver=SolverInfo(label=solver, name=solver) if isinstance(solver, str) else solver,
        repeat=repeat,
        limits=Limits(time_limit=LIMIT),
        status=levels[-1].status,
        levels=levels,
        trace=[(0.01, 1, 1.0), (0.1, 5, 0.05)],
        usage=Usage(contended=contended),
        provenance=Provenance(cpu=cpu),
    )


def run_of(records, not_run=(), title="", **report):
    instances = {r.instance.name: r.instance for r in records}
    plan = Plan(
        name="made-up",
        title=title,
        instances=[*instances.values(), *(InstanceInfo(name=name) for name in not_run)],
        solvers=list({r.solver.label: r.solver for r in records}.values()),
        tolerances=sorted({found.tolerance for r in records for found in r.levels}),
        report=report,
    )
    return Run(plan=plan, records=records)


def grid(outcomes, **report):
    """A run from each solver's outcomes on the instances p0, p1, …"""
    records = [
        record(f"p{index}", solver, outcome)
        for solver, column in outcomes.items()
        for index, outcome in enumerate(column)
    ]
    return run_of(records, **report)


def printed(renderable):
    console = Console(file=io.StringIO(), width=80)
    console.print(renderable)
    return console.file.getvalue()


def cells(table):
    """The table's rows as the text under each heading."""
    return [
        {column.heading: cell.shown for column, cell in zip(table.columns, row, strict=True)}
        for row in table.rows
    ]
