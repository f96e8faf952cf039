"""The ways in which programs and people spell numbers and separate them."""

import re
import unicodedata
from collections.abc import Callable
from typing import TypeVar

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import FilePath
from bench_qsdp.formats.text.lines import LineError, Lines

T = TypeVar("T")

# A line in quotation marks is a comment of SDPA's, unless a spreadsheet has quoted a number.
_QUOTED_COMMENT = re.compile(r'^[ \t]*"(?![-+\d.,;eEdD \t"]*"[,; \t]*$).*', re.M)
# Above a header without quotation marks, a quoted number is a comment as well.
_QUOTED_TITLE = re.compile(r'\A(?:[ \t]*+(?:"[^"\n]*+"[ \t]*+)?\n)++(?=[ \t]*+\d)')
_COMMENT = re.compile(r"#.*|[*!%](?<!\S.).*|//.*|```.*")
_PUNCTUATION = str.maketrans(dict.fromkeys(';|{}[]"\t\f\v', " ") | {"=": " = "})
# Parentheses enclose whole lists only: around one number of several, they may mean a minus.
_LIST_IN_PARENTHESES = re.compile(r"^ *\(([^()]*)\)", re.M)
# Fortran writes 1.5D+02, and 1.5-102 when the exponent has three digits.
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[\d.,].)(?=[+-]?\d)")
_BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})\b")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_GROUPED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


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
    except InputError as error:  # the reading that got further is the one that was meant
        further = isinstance(error, LineError) and error.line > separated.line
        raise (error if further else separated) from None
    _refuse_grouped_thousands(Lines.of(plain, path).without_title(), has_semicolons=";" in text)
    return result


def _plain(text: str) -> str:
    """The same lines without comments and punctuation, and with numbers as Python spells them."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    if '"' in text:
        text = _QUOTED_COMMENT.sub("", text)
    text = _QUOTED_TITLE.sub(lambda title: "\n" * title[0].count("\n"), _COMMENT.sub("", text))
    text = text.translate(_PUNCTUATION)
    if "(" in text:
        text = _LIST_IN_PARENTHESES.sub(r"\1 ", text)
    return _BARE_EXPONENT.sub(r"\1e\2", _FORTRAN_EXPONENT.sub("e", text))


def _refuse_grouped_thousands(lines: Lines, has_semicolons: bool) -> None:
    """1.234 is in doubt among decimal commas, and so is 1,234 when no comma is clearly one."""
    fields = [(index, field) for index, text in enumerate(lines.texts) for field in text.split()]
    commas = (field for _, field in fields if _DECIMAL_COMMA.search(field))
    clear = has_semicolons or not all(map(_GROUPED_THOUSANDS.fullmatch, commas))
    for index, field in fields:
        if _GROUPED_THOUSANDS.fullmatch(field) and ("." in field) == clear:
            readings = f"{field[:-4]}.{field[-3:]} or {field[:-4]}{field[-3:]}"
            raise lines.error(index, f"{field} may mean {readings}; use decimal points alone")
