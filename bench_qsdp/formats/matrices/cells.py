"""The cells of a delimited text file or a workbook, as text."""

import collections
import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import too_much_text
from bench_qsdp.formats.limits import longest_text
from bench_qsdp.formats.matrices.numbers import decimal_mark, parse_number
from bench_qsdp.formats.matrices.table import LARGEST_ORDER
from bench_qsdp.formats.text import read_text

_DELIMITERS = ("\t", ";", "|", ",", " ")
_WORKBOOK_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),  # in the archive
    *(LookupError, SyntaxError, TypeError, ValueError),  # in its XML
)
_ASSIGNMENT = re.compile(r"^([^:=,;\t\n]+)(?:: |=) *([-+.\d][^\s;]*) *$", re.M)  # as in oil: 10
_NAME = re.compile(r".*[^\W\d_](?<![\d.][eEdD])")  # with a letter that is no exponent's
_SAMPLE_LINES = 40
_LONGEST_LINE = 100 * LARGEST_ORDER


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]


def text_lines(path: Path, fit: Callable[[list[Line], str], Any] | None = None) -> list[Line]:
    """The lines with any content, split at the delimiter of best `fit`: else, of most numbers."""
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        return _split("\n" + text[declared.end() :], declared[1])
    rows = [line for line in text.split("\n") if line.strip()]
    if len(rows) > 2 * LARGEST_ORDER or max(map(len, rows), default=0) > _LONGEST_LINE:
        raise InputError(f"{path}: the matrix exceeds the largest order, {LARGEST_ORDER}")
    if len(rows) > 1 and all(map(_ASSIGNMENT.fullmatch, rows)):
        return _split(_ASSIGNMENT.sub(r"\1\t\2", text), "\t")
    sample = "\n".join(rows[:_SAMPLE_LINES])
    splits = {each: _split(sample, each) for each in _DELIMITERS}
    if fit is None and any(_keeps_spaces_in_names(splits[each], each) for each in _DELIMITERS[:-1]):
        del splits[" "]
    return _split(text, max(splits, key=lambda each: (fit or _fit)(splits[each], each)))


def _keeps_spaces_in_names(lines: list[Line], delimiter: str) -> bool:
    """Whether this makes a regular table, in which the number of `Plant 7` is part of a name."""
    rows = [line.cells for line in lines[len(lines) // 2 :]]
    if len(set(map(len, rows))) != 1 or len(rows[0]) < 2 + (delimiter == ","):  # as in oil 1,5
        return False
    cells = [cell for row in rows for cell in row[:200] if cell]
    names = [cell for cell in cells if " " in cell]
    has_numbers = any(parse_number(cell, ".") is not None for cell in cells)
    return has_numbers and all(map(_NAME.match, names))


def _split(text: str, delimiter: str) -> list[Line]:
    if delimiter == " ":
        rows = (line.replace("\t", " ").strip() for line in text.split("\n"))
        text = "\n".join("" if row.startswith(("# ", "% ")) else row for row in rows)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [Line(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:  # a field beyond the module's limit: not this delimiter, or an open quote
        return []
    return [line for line in lines if any(line.cells)]


def _fit(lines: list[Line], delimiter: str) -> tuple[bool, int]:
    """Commas also split decimals, so any other delimiter that yields only numbers beats them."""
    cells = [cell for line in lines for cell in line.cells[:200] if cell]
    mark = decimal_mark(cells) or "."
    counts = collections.Counter(
        index
        for index, line in enumerate(lines)
        for cell in line.cells[:200]
        if cell and parse_number(cell, mark) is not None
    )
    splits = sum(len(lines[index].cells) > 1 for index in counts)
    mostly = 2 * splits >= len(lines) > 0
    clean = all(len(lines[index].cells) - count <= 1 for index, count in counts.items())
    before_numbers = (cell for index in counts for cell in lines[index].cells[:-1][:200])
    if delimiter == " " and any(cell.endswith((",", ";")) for cell in before_numbers):
        return False, -1  # the space merely follows the delimiter
    return mostly and delimiter != "," and (delimiter != " " or clean), counts.total()


def openpyxl_module() -> ModuleType:
    try:
        import openpyxl
    except ImportError:
        raise InputError("xlsx files need openpyxl: pip install openpyxl") from None
    module: ModuleType = openpyxl
    return module


def workbook_lines(path: Path) -> list[Line]:
    """The rows with any content of the one sheet that holds numbers."""
    openpyxl = openpyxl_module()
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > (limit := longest_text(path.stat().st_size)):
            raise too_much_text(path, limit)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(path, read_only=True)
            sheets = {
                sheet.title: _sheet_lines(path, sheet, formulas[sheet.title])
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
            book.close()
            formulas.close()
    except InputError:
        raise
    except _WORKBOOK_ERRORS as error:
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None
    numeric = [title for title, lines in sheets.items() if sum(map(_has_number, lines)) > 1]
    if len(numeric) > 1:
        names = " and ".join(f"'{title}'" for title in numeric)
        raise InputError(f"{path}: the sheets {names} hold numbers; keep one of them")
    return sheets[numeric[0]] if numeric else max(sheets.values(), key=len, default=[])


def _has_number(line: Line) -> bool:
    return any(cell and parse_number(cell, ".") is not None for cell in line.cells)


def _sheet_lines(path: Path, sheet: Any, formulas: Any) -> list[Line]:
    lines = []
    sheet.reset_dimensions()  # the stated ones are often wrong
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(sheet.values, formulas.rows, strict=True), 1):
        for value, source in zip(row, sources, strict=True):
            if value is None and source.data_type == "f" and '""' not in str(source.value):
                raise InputError(
                    f"{path}: cell {source.coordinate} has a formula but no stored value; "
                    "open the workbook in a spreadsheet program and save it"
                )
        cells = [_cell_text(value) for value in row]
        if any(cells):
            lines.append(Line(number, cells))
        if len(lines) > 2 * LARGEST_ORDER:
            raise InputError(f"{path}: more rows than the largest order, {LARGEST_ORDER}")
    width = max((len(line.cells) for line in lines), default=0)
    return [Line(line.number, line.cells + [""] * (width - len(line.cells))) for line in lines]


def _cell_text(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.17e}"  # never looks like a grouped integer, as 1.234 does
    return "" if value is None else str(value).strip()
