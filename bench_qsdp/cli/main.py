"""The `bench-qsdp` command. Exit status: 0 done, 1 not reached or failed, 2 bad input."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated, Any

import typer

import bench_qsdp
from bench_qsdp.cli import correlation, listing, problems, results, running
from bench_qsdp.cli.output import say
from bench_qsdp.errors import ConvergenceError, HarnessError, InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(listing.list_names)
app.command()(running.run)
app.command()(running.reproduce)
app.command()(results.report)
app.command()(results.export)
app.command()(results.compare)
app.command()(problems.solve)
app.command()(problems.convert)
app.command()(correlation.nearest_correlation)
app.command()(running.fetch)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"bench-qsdp {bench_qsdp.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Verified benchmarks for semidefinite and quadratic semidefinite programming."""


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    say(f"warning: {message}", stderr=True)


def main(arguments: list[str] | None = None) -> None:
    atexit.register(gc.freeze)  # or the last collections would visit every library's objects
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show η
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="bench-qsdp")
        except (InputError, ConvergenceError, HarnessError, OSError, MemoryError) as error:
            say(f"error: {str(error) or 'out of memory'}", stderr=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
