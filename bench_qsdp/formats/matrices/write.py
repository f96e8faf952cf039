"""A square table to a file of the kind that its suffix names, without losing a digit."""

import csv
import io
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np
import scipy.io

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import replacing
from bench_qsdp.formats.matrices.cells import openpyxl_module
from bench_qsdp.formats.matrices.table import Table
from bench_qsdp.formats.spreadsheet import inert


def check_suffix(path: Path) -> None:
    """Refuse, before any work is done, a kind of file that `write_table` could not write."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the output's suffix must be one of {', '.join(_WRITERS)}")
    if path.suffix.lower() == ".xlsx":
        openpyxl_module()


def write_table(table: Table, path: Path) -> None:
    check_suffix(path)
    with replacing(path) as file:
        _WRITERS[path.suffix.lower()](table, file)


def _labels(table: Table) -> list[str] | None:
    return None if table.rows is None else [str(label) for label in table.rows]


def _write_text(table: Table, file: BinaryIO, delimiter: str) -> None:
    labels = _labels(table)
    # Excel takes UTF-8 for a code page unless the file has a byte-order mark.
    plain = "".join([table.corner, *(labels or [])]).isascii()
    with io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="") as text:
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        if labels:
            writer.writerow(map(inert, [table.corner, *labels]))
        for index, row in enumerate(table.values):
            writer.writerow(([inert(labels[index])] if labels else []) + row.tolist())


def _write_xlsx(table: Table, file: BinaryIO) -> None:
    openpyxl = openpyxl_module()
    book, labels = openpyxl.Workbook(write_only=True), _labels(table)
    sheet = book.create_sheet("correlation")

    def cell(value: str, data_type: str) -> object:
        made = openpyxl.cell.WriteOnlyCell(sheet, value)
        made.data_type = data_type
        return made

    def text(label: str) -> object:
        return cell(openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", label), "s")

    if labels:
        sheet.append([text(label) for label in [table.corner, *labels]])
    for index, row in enumerate(table.values):
        # Left to itself, openpyxl rounds to 16 digits.
        numbers = [cell(repr(value), "n") for value in row.tolist()]
        sheet.append(([text(labels[index])] if labels else []) + numbers)
    book.save(file)


def _write_npy(table: Table, file: BinaryIO) -> None:
    np.save(file, table.values)


def _write_mat(table: Table, file: BinaryIO) -> None:
    labels = _labels(table)
    named = {"labels": np.array(labels, dtype=object)} if labels else {}
    scipy.io.savemat(file, {"X": table.values} | named)


_WRITERS: dict[str, Callable[[Table, BinaryIO], None]] = {
    ".csv": lambda table, file: _write_text(table, file, ","),
    ".tsv": lambda table, file: _write_text(table, file, "\t"),
    ".txt": lambda table, file: _write_text(table, file, "\t"),
    ".xlsx": _write_xlsx,
    ".npy": _write_npy,
    ".mat": _write_mat,
}
