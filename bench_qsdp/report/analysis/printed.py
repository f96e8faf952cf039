"""The papers' printed tables, as transcribed into suites/printed/."""

import csv
import functools
from dataclasses import dataclass

from bench_qsdp.errors import unknown_name
from bench_qsdp.paths import BUILT_IN_SUITES

_FOLDER = BUILT_IN_SUITES / "printed"
_TEXT_COLUMNS = ("source", "table", "problem", "instance", "solver", "status")


@dataclass(frozen=True)
class PrintedRow:
    """`status` is empty unless the paper reports a failure. Figures are keyed by quantity."""

    status: str
    figures: dict[str, float]


@dataclass(frozen=True)
class PrintedTable:
    source: str
    number: str
    rows: dict[tuple[str, str], PrintedRow]  # by instance and solver name


def printed_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.csv"))


def check_printed_name(name: str) -> str:
    if name not in (known := printed_names()):
        raise unknown_name("printed table", name, known)
    return name


@functools.cache
def printed_table(name: str) -> PrintedTable:
    with (_FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    rows = {
        (line["instance"], line["solver"]): PrintedRow(
            line["status"],
            {key: float(text) for key, text in line.items() if text and key not in _TEXT_COLUMNS},
        )
        for line in lines
    }
    return PrintedTable(lines[0]["source"], lines[0]["table"], rows)
