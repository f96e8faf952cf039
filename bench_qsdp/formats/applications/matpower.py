"""MATPOWER's case files, read as data. A file that computes any of its data is refused."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.applications.network import network_of
from bench_qsdp.formats.applications.power_flow import power_flow_problem
from bench_qsdp.formats.files import FilePath
from bench_qsdp.formats.text.lines import Lines
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem

_TABLES = ("bus", "gen", "branch", "gencost")
_MARK = re.compile(r"^[ \t]*(?:\w+\.)?(bus|gen|branch)[ \t]*=\s*\[", re.M)
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|nan)", re.I | re.A)
_STRING = r"'(?:[^'\n]|'')*+'|\"[^\"\n]*+\""
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$", re.M | re.S)
_COMMENT = re.compile(rf"((?<![\w\])}}])(?:{_STRING})|\.\.\.)(?:(?<=\.).*)?|[%#].*")
_SKIPPED = re.compile(r"(?:[\s;,]++|function\b.*|(?:end|endfunction|return)\b)*+")
_ASSIGNMENT = re.compile(
    r"(?:[A-Za-z]\w*\.)?([A-Za-z][\w.]*)[ \t]*=(?:\s|\.\.\.)*+"
    rf"(\[[^\[\]]*+\]|\{{(?:{_STRING}|[^{{}}'\"])*+\}}|{_STRING}|[-+.\w]++)(?=[ \t]*(?:[;,\n]|\Z))"
)


def is_matpower(text: str) -> bool:
    return len(set(_MARK.findall(text))) >= 2


def matpower_problem(text: str, path: FilePath) -> ConicProblem:
    return power_flow_problem(network_of(parse_matpower(text, path)))


def parse_matpower(text: str, path: FilePath) -> dict[str, Any]:
    """The fields of the case, as a MATLAB file would hold them. Only numbers are kept."""
    text = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), text)
    text = _COMMENT.sub(lambda found: found[1] or "", text).replace("−", "-")
    fields: dict[str, Any] = {}
    for name, value, line in _assignments(text, path):
        name = name.partition(".")[0]
        if name in (*_TABLES, "baseMVA", "dcline"):
            fields[name] = _matrix(value.strip("[]"), name, path, line)
        elif value.strip("[]{}; \t\n"):
            fields[name] = value
    return fields


def _assignments(text: str, path: FilePath) -> Iterator[tuple[str, str, int]]:
    """Each name, its literal value, and the line on which that starts."""
    at, line = 0, 1
    while (start := at + len(_skipped(text, at))) < len(text):
        line += text.count("\n", at, start)
        if (found := _ASSIGNMENT.match(text, start)) is None:
            statement = " ".join(text[start : start + 60].partition("\n")[0].split())
            if "[" in statement and "]" not in text[start:]:
                cause = "a matrix is never closed; is the file truncated?"
            else:
                cause = (
                    f"the MATLAB statement '{statement}' may alter the data, and is not run; "
                    "load the case in MATPOWER, and write it out with savecase"
                )
            raise InputError(f"{path}, line {line}: {cause}")
        yield found[1], found[2], line + text.count("\n", start, found.start(2))
        at, line = found.end(), line + found[0].count("\n")


def _skipped(text: str, at: int) -> str:
    found = _SKIPPED.match(text, at)
    return found[0] if found else ""


def _matrix(body: str, name: str, path: FilePath, first_line: int) -> Array:
    """A semicolon or the end of a line ends a row, unless three dots continue it."""
    rows: list[str] = []
    numbers: list[int] = []
    continued = ""
    for number, text in enumerate(body.replace(",", " ").split("\n"), first_line):
        *ended, continued = (continued + text).split(";")
        if continued.endswith("..."):
            continued = continued[:-3] + " "
        else:
            ended, continued = [*ended, continued], ""
        found = [" ".join(row.split()) for row in ended if row.strip()]
        rows += found
        numbers += [number] * len(found)
    lines = Lines(path, rows, np.array(numbers))
    table = np.empty((len(rows), len(rows[0].split()) if rows else 0))
    for index, row in enumerate(rows):
        fields = re.sub(r"(?<=[\d.])[dD]", "e", row).split()
        if word := next(itertools.filterfalse(_NUMBER.fullmatch, fields), None):
            raise lines.error(index, f"{word[:40]!r} in {name} is not a plain number")
        if len(fields) != table.shape[1]:
            lengths = f"{len(fields)} entries, but the first has {table.shape[1]}"
            raise lines.error(index, f"this row of {name} has {lengths}")
        table[index] = list(map(float, fields))
    return table
