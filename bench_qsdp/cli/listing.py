"""The command `list`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import bench_qsdp
from bench_qsdp.cli.output import print_table
from bench_qsdp.errors import InputError

if TYPE_CHECKING:
    from bench_qsdp.instances.instance import Instance


class Kind(StrEnum):
    SOLVERS = "solvers"
    INSTANCES = "instances"
    SUITES = "suites"


def list_names(
    kind: Annotated[Kind, typer.Argument(metavar="solvers|instances|suites")],
    pattern: Annotated[
        str, typer.Argument(metavar="PATTERN", help="A glob, or any part of a name.")
    ] = "*",
) -> None:
    """List the solvers, the instances or the built-in suites."""
    if kind is Kind.INSTANCES:
        header = ["instance", "n", "m", "stand-in", "optimum"]
        rows = [_instance_row(instance) for instance in bench_qsdp.list_instances(pattern)]
    elif kind is Kind.SOLVERS:
        header = ["solver", "description"]
        rows = [
            [s.name, s.description + (f" Unavailable: {s.unavailable}" if s.unavailable else "")]
            for s in bench_qsdp.list_solvers(pattern)
        ]
    else:
        header = ["suite", "title"]
        rows = [[suite.name, suite.description] for suite in bench_qsdp.list_suites(pattern)]
    if not rows:
        raise InputError(f"no {header[0]} matches '{pattern}'")
    print_table(header, rows, numeric=("n", "m", "optimum"))


def _instance_row(instance: "Instance") -> list[str]:
    sizes = ["" if size is None else str(size) for size in (instance.n, instance.m)]
    optimum = f"{instance.optimum.value:.10g}" if instance.optimum else ""
    return [instance.name, *sizes, "yes" if instance.stand_in else "no", optimum]
