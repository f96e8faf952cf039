"""The commands `run`, `reproduce` and `fetch`."""

import contextlib
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import bench_qsdp
from bench_qsdp.cli.output import console, say
from bench_qsdp.cli.results import Folder, print_summary

Suite = Annotated[str, typer.Argument(help="A built-in suite's name, or a TOML file.")]
Reduced = Annotated[bool, Option("--reduced", help="Take the suite's selection for two cores.")]
Threads = Annotated[int, Option(metavar="N", help="BLAS threads for each solver.")]
Budget = Annotated[
    float | None, Option(metavar="MINUTES", help="Run the cheapest rows first, and stop in time.")
]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Seconds on the solver's clock.")]


def run(
    suite: Suite,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The output folder; runs/SUITE by default.")
    ] = None,
    solver: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this solver; may be repeated.")
    ] = None,
    instance: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Only these instances; may be repeated.")
    ] = None,
    reduced: Reduced = False,
    time_limit: TimeLimit = None,
    memory_limit: Annotated[float | None, Option(metavar="GB", help="For each job.")] = None,
    repeats: Annotated[int | None, Option(metavar="N", help="Timings of each job.")] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Draws of each random instance.")] = None,
    jobs: Annotated[int, Option(metavar="N", help="Jobs at a time on this machine.")] = 1,
    threads: Threads = 1,
    oversubscribe: Annotated[
        bool, Option("--oversubscribe", help="Let jobs times threads exceed the cores.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")
    ] = None,
    budget: Budget = None,
    cutoffs: Annotated[
        bool, Option(help="Stop a baseline once the claims are decided, if the suite says so.")
    ] = True,
) -> None:
    """Run a suite, or resume it, and write its report."""
    with _resumable():
        folder = bench_qsdp.run(
            suite,
            out,
            solvers=solver or (),
            instances=instance or (),
            reduced=reduced,
            time_limit=time_limit,
            memory_limit=memory_limit,
            repeats=repeats,
            seeds=seeds,
            jobs=jobs,
            threads=threads,
            oversubscribe=oversubscribe,
            scheduler=scheduler,
            budget=budget,
            cutoffs=cutoffs,
        )
    print_summary(folder)


def reproduce(
    directory: Folder,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="[default: runs/<folder>-reproduced]")
    ] = None,
    instance: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Only these rows; may be repeated.")
    ] = None,
    solver: Annotated[
        list[str] | None, Option(metavar="LABEL", help="Only these solvers; may be repeated.")
    ] = None,
    budget: Budget = None,
    suite: Annotated[
        Path | None, Option(metavar="FILE", help="The suite's file, if it has moved.")
    ] = None,
) -> None:
    """Run a stored run again, and say whether it holds; exit 1 if a row differs."""
    with _resumable():
        found = bench_qsdp.reproduce(
            directory,
            out,
            instances=instance or (),
            solvers=solver or (),
            budget=budget,
            suite=suite,
        )
    console().print(found)
    say(f"Page: {found.page}")
    if found.differs:
        raise typer.Exit(1)


def fetch(suite: Suite, reduced: Reduced = False) -> None:
    """Download the public data files that a suite needs."""
    paths = bench_qsdp.fetch(suite, reduced=reduced)
    for path in paths:
        say(path)
    say(f"Data files that the suite needs: {len(paths)}. None is missing.")


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished records are kept; the same command resumes.", stderr=True)
        raise typer.Exit(128 + signal.SIGINT) from None
