"""A table of points, one to a row, as statistical programs and spreadsheets save it."""

import math
import re
from pathlib import Path

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import read_bytes
from bench_qsdp.formats.matrices.cells import Line, text_lines, workbook_lines
from bench_qsdp.formats.matrices.numbers import AmbiguousNumberError, decimal_mark, parse_number
from bench_qsdp.formats.matrices.read import read_table
from bench_qsdp.linalg.arrays import Array

# The headings of columns that name or classify the points, though they may hold numbers.
_NO_FEATURE = re.compile(
    r"unnamed: 0|id|index|row(names?)?|names?|class|labels?|target|species|cluster", re.I
)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+$)|%|```")  # but no spreadsheet's error
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)
_LARGEST_COORDINATE = 1e100
_FEW = 8  # points, among which one may be the sum of the others by chance


def read_points(path: Path) -> Array:
    """Titles, headings, totals, and columns of names or classes are left out."""
    start = read_bytes(path)[:8]
    if start.startswith((b"\x93NUMPY", b"MATLAB ", b"\xd0\xcf\x11\xe0")):
        points = read_table(path).values
    else:
        points = _points(path, workbook_lines(path) if start[:2] == b"PK" else text_lines(path))
    if not (usable := np.abs(points) < _LARGEST_COORDINATE).all():
        point, feature = np.argwhere(~usable)[0] + 1
        raise InputError(f"{path}: coordinate {feature} of point {point} is missing or too large")
    return points


def _points(path: Path, lines: list[Line]) -> Array:
    lines = [line for line in lines if not _COMMENT.match(line.cells[0])]
    mark = decimal_mark(cell for line in lines for cell in line.cells)
    rows = [_numbers(path, line, mark) for line in lines]
    first = next((k for k, row in enumerate(rows) if _is_data(row, rows[len(rows) // 2])), None)
    if first is None:
        raise InputError(f"{path}: the file holds no points: no line has numbers")
    heading = lines[first - 1].cells if first else []
    if _states_size(path, lines[first], rows[first:]):
        first += 1
    elif _numbers_the_columns(rows[first], len(rows) - first):
        heading, first = lines[first].cells, first + 1
    lines, rows = lines[first:], rows[first:]
    while len(lines) > 1 and _ends_with_summary(lines):
        del lines[-1], rows[-1]
    features = _features(heading, rows)
    if not features:
        raise InputError(f"{path}: the file holds no points: no column has coordinates")
    for line, row in zip(lines, rows, strict=True):
        for column in features:
            if column >= len(row) or not _is_number(row[column]):
                cell = line.cells[column][:40] if column < len(row) else ""
                cause = f"{cell!r} is not a number" if cell else "a coordinate is missing"
                raise InputError(f"{path}, line {line.number}, column {column + 1}: {cause}")
    points = np.array([[row[column] for column in features] for row in rows], dtype=float)
    last, sums = points[-1], points[:-1].clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE).sum(axis=0)
    if len(points) > _FEW and last.any() and np.allclose(last, sums, 1e-9, 0):
        cause = "it holds the sums of the lines above; remove it, or move it up if it is a point"
        raise InputError(f"{path}, line {lines[-1].number}: {cause}")
    return points


def _ends_with_summary(lines: list[Line]) -> bool:
    """A class may be called "average" too, but then other lines have it."""
    column, label = next((k, cell) for k, cell in enumerate(lines[-1].cells) if cell)
    above = (line.cells[column : column + 1] for line in lines[:-1])
    return bool(_SUMMARY.fullmatch(label)) and [label] not in above


def _numbers(path: Path, line: Line, mark: str | None) -> list[float | None]:
    """None stands for text, and NaN for an empty cell."""
    try:
        return [parse_number(cell, mark) for cell in line.cells]
    except AmbiguousNumberError as error:
        cause = f"the comma in {error} may mark decimals or thousands; use decimal points"
        raise InputError(f"{path}, line {line.number}: {cause}") from None


def _is_number(value: float | None) -> bool:
    return value is not None and not math.isnan(value)


def _is_data(row: list[float | None], typical: list[float | None]) -> bool:
    """Whether it has numbers, and no more words than numbers where a typical row has numbers."""
    facing = [value for value, other in zip(row, typical, strict=False) if _is_number(other)]
    return any(map(_is_number, row)) and facing.count(None) <= sum(map(_is_number, facing))


def _states_size(path: Path, line: Line, rows: list[list[float | None]]) -> bool:
    """Whether the first row holds the numbers of points and of features."""
    stated, width = (list(filter(_is_number, row)) for row in (rows[0], rows[len(rows) // 2]))
    if len(stated) != 2 or stated[1] != len(width) or None in rows[0] or len(rows) < 2:
        return False
    if stated[0] != len(rows) - 1 and len(width) != 2:
        found = f"{stated[0]:g} points are announced, but the file has {len(rows) - 1:,}"
        raise InputError(f"{path}, line {line.number}: {found}")
    return stated[0] == len(rows) - 1


def _numbers_the_columns(row: list[float | None], count: int) -> bool:
    """As pandas does above unnamed columns, after an empty corner."""
    return count > 1 and not _is_number(row[0]) and row[1:] == list(range(len(row) - 1)) != []


def _features(heading: list[str], rows: list[list[float | None]]) -> list[int]:
    """The columns that have mostly numbers, or numbers and no text."""
    width = max(map(len, rows))
    if len(heading) == width - 1 > 0 and _counts_rows(rows):  # R gives row names no heading
        heading = ["", *heading]
    found = []
    for column in range(width):
        values = [row[column] for row in rows if column < len(row)]
        name = heading[column] if len(heading) == width else None
        is_index = name == "" and column == 0
        is_label = is_index or _NO_FEATURE.fullmatch(name or "")
        if not is_label and sum(map(_is_number, values)) > values.count(None):
            found.append(column)
    return found


def _counts_rows(rows: list[list[float | None]]) -> bool:
    return [row[0] for row in rows] == list(range(1, len(rows) + 1))
