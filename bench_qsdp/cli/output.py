"""Printing. Names and messages are users' text, so nothing in them is read as markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from rich.console import Console, JustifyMethod


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    terminal = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = 200  # a log or a pipe has no edge to fold at
    return terminal


def say(message: object, *, stderr: bool = False) -> None:
    typer.echo(str(message), err=stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()
) -> None:
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for place, title in enumerate(header):
        justify: JustifyMethod = "right" if title in numeric else "left"
        table.add_column(title, justify=justify, no_wrap=place == 0, overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)
