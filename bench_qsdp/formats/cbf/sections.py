"""The sections of a CBF file: each is a keyword, a line with counts, and a line for each item."""

import re
import warnings
from dataclasses import dataclass

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import LARGEST_COUNT
from bench_qsdp.formats.text.lines import Lines
from bench_qsdp.linalg.arrays import Array

_VERSION_LINE = re.compile(r'^[ \t]*"?VER"?[ \t,;]*(?:#.*)?$', re.M)
_ONE_LINE = ("VER", "OBJSENSE", "OBJBCOORD")
_DOMAINS = ("VAR", "CON")
_POWER = ("POWCONES", "POW*CONES")
_LISTS = ("PSDVAR", "PSDCON", "INT", "OBJFCOORD", "OBJACOORD", *(f"{x}COORD" for x in "FABHD"))
_KEYWORDS = frozenset((*_ONE_LINE, *_DOMAINS, *_POWER, *_LISTS, "CHANGE"))
_CONES = ("F", "L+", "L-", "L=", "Q", "QR", "SVECPSD")
_OTHER_CONES = {"EXP": "exponential", "EXP*": "dual exponential"}
_NEWEST = 4


def is_cbf(text: str) -> bool:
    return "VER" in text and _VERSION_LINE.search(text) is not None


@dataclass(frozen=True)
class Sections:
    """The lines after each keyword. Of a sequence of problems, only the first is read."""

    bodies: dict[str, Lines]
    nothing: Lines

    @classmethod
    def of(cls, lines: Lines) -> "Sections":
        if "VER" not in lines.texts:
            raise InputError(f"{lines.path}: the keyword VER is missing")
        bodies: dict[str, Lines] = {}
        at = lines.texts.index("VER")
        for index, text in enumerate(lines.texts[:at]):  # a title may stand there
            if text in _KEYWORDS:
                raise lines.error(index, f"{text} stands before VER, which must come first")
        while at < len(lines) and (keyword := lines.texts[at]) != "CHANGE":
            if keyword not in _KEYWORDS:
                cause = f"{keyword[:40]!r} is no keyword that can be read; is a count too small?"
                raise lines.error(at, cause)
            if keyword in bodies:
                raise lines.error(at, f"{keyword} occurs twice")
            if keyword in _POWER:
                raise lines.error(at, "power cones are not supported")
            end = at + 2 + _announced(lines, at)
            bodies[keyword] = lines.between(at + 1, end)
            if end > len(lines) or not _KEYWORDS.isdisjoint(bodies[keyword].texts):
                raise lines.error(at, f"{keyword} has too few lines; is the file truncated?")
            at = end
        if at + 1 < len(lines):
            message = f"{lines.path}: only the first problem is read, and not those after CHANGE"
            warnings.warn(message, stacklevel=1)
        version = bodies["VER"]
        version.count(0, version.table(("version",))[0, 0], "the version", 1, _NEWEST)
        if "OBJSENSE" not in bodies:
            raise lines.error(-1, "the keyword OBJSENSE is missing; is the file truncated?")
        return cls(bodies, lines.between(0, 0))

    @property
    def maximises(self) -> bool:
        body = self.bodies["OBJSENSE"]
        if body.texts[0].upper() not in ("MIN", "MAX"):
            raise body.error(0, "OBJSENSE must be MIN or MAX")
        return body.texts[0].upper() == "MAX"

    @property
    def constant(self) -> float:
        body = self.bodies.get("OBJBCOORD")
        return float(body.table(("value",))[0, 0]) if body else 0.0

    def items(self, keyword: str) -> Lines:
        return self.bodies.get(keyword, self.nothing).after(1)

    def orders(self, keyword: str, most: int) -> Array:
        items = self.items(keyword)
        return items.indices(items.table(("order",))[:, 0], "the order", 1, most)

    def domains(self, keyword: str) -> list[tuple[str, int]]:
        """The name and the length of each cone."""
        items, found = self.items(keyword), []
        for index, text in enumerate(items.texts):
            *words, length = text.split()
            if not words or not re.fullmatch(r"[0-9]{1,18}", length):
                raise items.error(index, "expected a cone's name and its length")
            if (name := "".join(words)) not in _CONES:
                kind = "power" if "POW" in name else _OTHER_CONES.get(name, repr(name[:40]))
                raise items.error(index, f"{kind} cones are not supported")
            found.append((name, items.count(index, int(length), "the length", 0, LARGEST_COUNT)))
        if body := self.bodies.get(keyword):
            stated, total = body.leading_numbers(0)[0], sum(length for _, length in found)
            if stated != total:
                raise body.error(0, f"{keyword} announces {stated:g}, but its cones hold {total:,}")
        return [each for each in found if each[1]]


def _announced(lines: Lines, at: int) -> int:
    keyword = lines.texts[at]
    if keyword in _ONE_LINE or at + 1 == len(lines):
        return 0
    counts, expected = lines.leading_numbers(at + 1), 1 + (keyword in _DOMAINS)
    if len(counts) != expected:
        raise lines.error(at + 1, f"{keyword} must be followed by {expected} count(s)")
    return lines.count(at + 1, counts[-1], f"the count of {keyword}", 0, LARGEST_COUNT)
