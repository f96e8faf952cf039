"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_EMPTY = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", ".", "?"})
_FLAGS = {"true": 1.0, "false": 0.0}
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u221e": "inf"}
    | dict(zip("０１２３４５６７８９．＋－％", "0123456789.+-%", strict=True))
    | dict.fromkeys(" \u00a0\u202f\u2009'\u2019")
)
_NUMBER = re.compile(r"([+-]?)([\d.,]*\d[.,]?)(?:[ed]([+-]?\d{1,9}))?(%?)")
_TWO_NUMBERS = re.compile(r"\d\s+(?!\d{3}(?!\d))[\d.]")  # a space that groups no thousands
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")


class AmbiguousNumberError(ValueError):
    """Text such as 1,234 in a file that shows nowhere else which mark is the decimal one."""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        match = _NUMBER.fullmatch(_normalised(cell)) if "," in cell or "." in cell else None
        if match and not _GROUPED.fullmatch(match[2]):
            return "," if match[2].rfind(",") > match[2].rfind(".") else "."
    return None


def parse_number(cell: str, mark: str | None) -> float | None:
    """The cell's value, NaN if it is empty or says so, and None if it is other text."""
    text = _normalised(cell)
    if text in _EMPTY:
        return math.nan
    if text.lstrip("+-") in ("inf", "infinity"):
        return float(text)
    match = _NUMBER.fullmatch(text)
    if match is None or _TWO_NUMBERS.search(cell):
        return _FLAGS.get(text)
    sign, digits, exponent, percent = match.groups()
    grouped = _GROUPED.fullmatch(digits)
    if grouped and mark is None and digits.count(",") == 1:
        raise AmbiguousNumberError(cell)
    if grouped and (grouped[1] != (mark or ".") or digits.count(grouped[1]) > 1):
        whole, fraction = digits, ""
    else:
        point = max(digits.rfind(","), digits.rfind("."))
        whole, fraction = (digits, "") if point < 0 else (digits[:point], digits[point + 1 :])
        if point >= 0 and digits[point] in whole:
            return None
    if not (whole.isdecimal() or not whole or _GROUPED.fullmatch(whole)):
        return None
    # Shifting the exponent makes 12.3% the very same float as 0.123.
    power = int(exponent or 0) - (2 if percent else 0)
    return float(f"{sign}{re.sub('[.,]', '', whole) or 0}.{fraction}e{power}")


def _normalised(cell: str) -> str:
    text = cell.strip().lower().translate(_PLAIN)
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text
