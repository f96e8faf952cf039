"""Lines of numbers, which every text format for problems consists of, and errors that cite them."""

import itertools
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import FilePath
from bench_qsdp.linalg.arrays import Array

T = TypeVar("T")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(inf|infinity|nan)", re.I | re.A)
# A line in quotation marks is a comment of SDPA's, unless a spreadsheet has quoted a number.
_QUOTED_COMMENT = re.compile(r'^[ \t]*"(?![-+\d.,;eEdD \t"]*"[,; \t]*$).*', re.M)
_COMMENT = re.compile(r"[#*!].*|//.*|%(?<!\d%).*")
_PUNCTUATION = str.maketrans(dict.fromkeys(';|(){}[]"\t\f\v', " ") | {"=": " = "})
# Fortran writes 1.5D+02, and 1.5-102 when the exponent has three digits.
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[\d.,].)(?=[+-]?\d)")
_BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})\b")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_GROUPED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class LineError(InputError):
    line = 0


@dataclass(frozen=True)
class Lines:
    """The lines that hold anything, with their numbers in the file. Spaces separate the fields."""

    path: FilePath
    texts: list[str]
    numbers: Array

    @classmethod
    def of(cls, text: str, path: FilePath) -> "Lines":
        texts = list(map(str.strip, text.split("\n")))
        filled = np.fromiter(map(bool, texts), dtype=bool, count=len(texts))
        return cls(path, list(filter(None, texts)), np.flatnonzero(filled) + 1)

    def __len__(self) -> int:
        return len(self.texts)

    def after(self, count: int) -> "Lines":
        return Lines(self.path, self.texts[count:], self.numbers[count:])

    def without_title(self) -> "Lines":
        """From the first line that starts with a number."""
        for index in range(len(self)):
            if self.leading_numbers(index):
                return self.after(index)
        raise InputError(f"{self.path}: the file holds no problem: no line starts with a number")

    def leading_numbers(self, index: int) -> list[float]:
        """The numbers that start a line; words may follow them, as in "3 = mDIM"."""
        return list(map(float, itertools.takewhile(_NUMBER.fullmatch, self.texts[index].split())))

    def error(self, index: int, cause: str) -> LineError:
        error = LineError(f"{self.path}, line {self.numbers[index]}: {cause}")
        error.line = int(self.numbers[index])
        return error

    def count(self, index: int, value: float, name: str, least: int, most: int) -> int:
        """A size that a header states, once it is seen to be sane."""
        if not (value >= least and value % 1 == 0):
            raise self.error(index, f"{name} is {value:g}, not a whole number from {least} up")
        if value > most:
            raise self.error(index, f"{name} is {value:,.0f}, above the limit of {most:,}")
        return int(value)

    def table(self, fields: tuple[str, ...]) -> Array:
        """The finite numbers of all lines, a column for each of the named fields."""
        if not self.texts:
            return np.empty((0, len(fields)))
        try:
            table = np.loadtxt(self.texts, comments=None, ndmin=2)
        except ValueError:
            raise self._first_malformed(fields) from None
        if table.shape[1] != len(fields):
            raise self._first_malformed(fields)
        self.refuse(~np.isfinite(table).all(axis=1), lambda _: "a value is infinite or NaN")
        return table

    def indices(self, column: Array, name: str, first: int, last: Array | int) -> Array:
        """A column of the table as whole numbers, each from `first` to `last`."""
        ends = np.broadcast_to(last, column.shape)
        self.refuse(
            (column < first) | (column > ends) | (column != np.floor(column)),
            lambda at: f"{name} {column[at]:.15g} is out of the range {first} to {ends[at]}",
        )
        return column.astype(np.int64)

    def distinct(self, keys: Array, values: Array) -> Array:
        """The lines on which each key first occurs, by key. A repeat must have the same value."""
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        earlier = first[group]
        self.refuse(
            values != values[earlier],
            lambda at: (
                f"the value {values[at]} conflicts with {values[earlier[at]]}, "
                f"given for the same entry on line {self.numbers[earlier[at]]}"
            ),
        )
        return first

    def refuse(self, faulty: Array, cause: Callable[[int], str]) -> None:
        """Raise an error for the first faulty line, if there is one."""
        if faulty.any():
            index = int(faulty.argmax())
            raise self.error(index, cause(index))

    def _first_malformed(self, fields: tuple[str, ...]) -> LineError:
        for index, text in enumerate(self.texts):
            found = text.split()
            cut_short = "; is the file truncated?" if index == len(self) - 1 else ""
            if word := next(itertools.filterfalse(_NUMBER.fullmatch, found), None):
                return self.error(index, f"{word[:40]!r} is not a number{cut_short}")
            if len(found) != len(fields):
                expected = f"expected {len(fields)} numbers ({', '.join(fields)})"
                hint = cut_short if len(found) < len(fields) else ""
                return self.error(index, f"{expected}, but found {len(found)}{hint}")
        return self.error(0, "the numbers from here on cannot be read")


def parse(text: str, path: FilePath, reader: Callable[[Lines], T]) -> T:
    """Apply a reader. Commas separate fields, unless only decimal commas make the file fit."""
    plain = _plain(text)
    try:
        return reader(Lines.of(plain.replace(",", " "), path))
    except LineError as error:
        if not _DECIMAL_COMMA.search(plain):
            raise
        separated = error
    try:
        result = reader(Lines.of(plain.replace(",", "."), path))
    except LineError as error:  # the reading that got further is the one that was meant
        raise max(separated, error, key=lambda failure: failure.line) from None
    _refuse_grouped_thousands(Lines.of(plain, path), has_semicolons=";" in text)
    return result


def _plain(text: str) -> str:
    """The same lines without comments and punctuation, and with numbers as Python spells them."""
    if '"' in text:
        text = _QUOTED_COMMENT.sub("", text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    text = _COMMENT.sub("", text).translate(_PUNCTUATION)
    return _BARE_EXPONENT.sub(r"\1e\2", _FORTRAN_EXPONENT.sub("e", text))


def _refuse_grouped_thousands(lines: Lines, has_semicolons: bool) -> None:
    commas = [
        (index, field)
        for index, text in enumerate(lines.texts)
        for field in text.split()
        if _DECIMAL_COMMA.search(field)
    ]
    if not has_semicolons and all(_GROUPED_THOUSANDS.fullmatch(field) for _, field in commas):
        index, field = commas[0]
        readings = f"{field.replace(',', '.')} or {field.replace(',', '')}"
        raise lines.error(index, f"{field} may mean {readings}; write the one that you mean")
