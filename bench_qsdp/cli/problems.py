"""The commands `solve` and `convert`."""

import gc
import importlib
import json
import math
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import bench_qsdp
from bench_qsdp.api.checks import point_file
from bench_qsdp.cli.output import say
from bench_qsdp.cli.running import Threads, TimeLimit
from bench_qsdp.errors import InputError

if TYPE_CHECKING:
    from bench_qsdp.api.result import Result

Source = Annotated[
    str, typer.Argument(metavar="INSTANCE_OR_FILE", help="A registry name, or a problem's file.")
]
Kind = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The problem to make of a graph or a Biq Mac file: "
        "theta, theta-complement, theta-plus, maxcut or biq. "
        "Of a QAPLIB file: assignment. "
        "Of a table of points: kmeans-K or kernel-clustering-K, for K clusters.",
    ),
]
RelaxIntegers = Annotated[
    bool, Option("--relax-integers", help="Read a file's integer variables as continuous ones.")
]
Maximise = Annotated[
    bool, Option("--maximise", "--maximize", help="Maximise, for a file that states no sense.")
]


def solve(
    source: Source,
    solver: Annotated[str, Option(metavar="NAME", help="A name, or a Python file.")] = "auto",
    tol: Annotated[float, Option(metavar="T", help="The verified residual to reach.")] = 1e-6,
    time_limit: TimeLimit = None,
    threads: Threads = 1,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    save: Annotated[Path | None, Option(metavar="FILE.npz", help="Store X, y and S.")] = None,
    kind: Kind = None,
    measure: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What the tolerance applies to: strict, eta, dimacs, eta1 or rp-rd. "
            "By default strict for auto, and eta for other solvers.",
        ),
    ] = None,
    certify: Annotated[
        bool, Option("--certify", help="Prove bounds on the minimum, in spite of rounding.")
    ] = False,
    relax_integers: RelaxIntegers = False,
    maximise: Maximise = False,
) -> None:
    """Solve one problem; exit 1 unless the tolerance is reached."""
    _import_for_solving(solver)
    from bench_qsdp.api.result import Interrupted
    from bench_qsdp.api.solving import caveat
    from bench_qsdp.records.provenance import usable_cores

    if save is not None and point_file(save).resolve() == Path(source).expanduser().resolve():
        raise InputError(f"cannot save the point as {save}: that file holds the problem")
    if threads > (cores := usable_cores()):
        say(f"warning: {threads} threads exceed the {cores} cores, and compete", stderr=True)
    # As an exit, `timeout`'s signal lets the supervisor remove a peer's temporary files.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    limit = math.inf if time_limit is None and hasattr(os, "fork") else time_limit
    interrupted = False
    with warnings.catch_warnings(action="ignore", category=bench_qsdp.ConvergenceWarning):
        try:
            result = bench_qsdp.solve(
                source,
                solver,
                tol=tol,
                time_limit=limit,
                threads=threads,
                kind=kind,
                measure=measure,
                certify=certify,
                relax_integers=relax_integers,
                maximise=maximise,
                progress=True,
            )
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
    say(_as_json(result, certify) if as_json else _as_text(result, certify))
    if save is not None and result.y is None and result.X is None:
        say(f"There is no point to save, so {save} was not written.", stderr=True)
    elif save is not None:
        result.save(save)
    if not result.solved:
        if result.status is bench_qsdp.Status.CRASHED and result.error_output:
            say(result.error_output.rstrip(), stderr=True)
        say(
            f"The tolerance {tol:g} was not reached ({result.status}): {result.reason}", stderr=True
        )
    elif message := caveat(result, tol):
        say(f"warning: {message}", stderr=True)
    if interrupted or not result.solved:
        raise typer.Exit(128 + signal.SIGINT if interrupted else 1)


def _import_for_solving(solver: str) -> None:
    """Imports leave no garbage, and looking for some would take a fifth of their time."""
    gc.disable()
    try:
        for name in ("api.files", "api.solving", *["solvers.own.auto"] * (solver == "auto")):
            importlib.import_module(f"bench_qsdp.{name}")
    finally:
        gc.freeze()
        gc.enable()


def convert(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A registry name, a problem's file, or a suite.")
    ],
    out: Annotated[
        Path,
        Option(
            metavar="PATH",
            help="A folder for a suite; else ends in .npz, .mat or, if it is linear, .dat-s.",
        ),
    ],
    kind: Kind = None,
    relax_integers: RelaxIntegers = False,
    maximise: Maximise = False,
    reduced: Annotated[bool, Option("--reduced", help="Write a suite's reduced list.")] = False,
) -> None:
    """Write a problem in another format, or a whole suite as files for other solvers."""
    from bench_qsdp.formats.problems import SUFFIXES
    from bench_qsdp.study.suite import built_in_suites

    to_file = out.name.lower().endswith(SUFFIXES)
    if source.lower().endswith(".toml") or (
        source in built_in_suites() and not Path(source).is_file()
    ):
        if to_file or kind or relax_integers or maximise:
            raise InputError("a suite takes a folder as --out, and no option but --reduced")
        written = bench_qsdp.save_suite(source, out, reduced=reduced)
        say(f"Wrote {written} and the files that it lists")
    elif reduced:
        raise InputError(f"--reduced is for a suite, and '{source}' is none")
    else:
        written = bench_qsdp.save_problem(
            source, out, kind=kind, relax_integers=relax_integers, maximise=maximise
        )
        say(f"Wrote {written}")


def _as_json(result: "Result", bounds: bool) -> str:
    """Strict JSON has no NaN and no infinity, so null stands for both."""
    keys = ["seconds", "iterations", "residual", "objective"]
    keys += ["lower_bound", "upper_bound"] if bounds else []
    numbers = {key: getattr(result, key) for key in keys}
    finite = {key: value if math.isfinite(value) else None for key, value in numbers.items()}
    return json.dumps({"status": result.status.value} | finite, allow_nan=False)


def _as_text(result: "Result", bounds: bool) -> str:
    rows = {"status": result.status.value}
    if result.components:
        rows["objective"] = f"{result.objective:.10g}"
        if result.maximises:
            rows["objective"] += f" (minimised; {-result.objective:.10g} in the source's sign)"
        rows["dual objective"] = f"{result.dual_objective:.10g}"
        rows["residual"] = f"{result.residual:.2e}"
        rows["objective error"] = f"{result.objective_error:.2e} (estimated, relative)"
        rows |= {name.replace("_", " "): f"checked by {how}" for name, how in result.checks.items()}
    if bounds:  # every digit, since rounding could turn a proved bound into a false one
        rows |= {"lower bound": repr(result.lower_bound), "upper bound": repr(result.upper_bound)}
    rows |= {"iterations": str(result.iterations), "seconds": f"{result.seconds:.3f}"}
    return "\n".join(f"{name:<15} {value}" for name, value in rows.items())
