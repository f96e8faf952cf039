"""Users' text stays text, in every format. Jinja2 does the same for HTML."""

import html
import re
import unicodedata

from bench_qsdp.formats.spreadsheet import inert

_LATEX = {
    **{character: rf"\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # else read as part of a row's \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "§": r"\S{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "’": "'",
    "−": "$-$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "‖": r"$\|$",
    "λ": r"$\lambda$",
    **{
        letter: rf"$\{unicodedata.name(letter).split()[-1].lower()}$"
        for letter in "αβγδεζηθικμνξπρστυφχψω"
    },
}
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def printable(text: str) -> str:
    """One line, free of the control characters that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", printable(text))
    return html.escape(escaped, quote=False)


def latex(text: str) -> str:
    """ASCII that plain pdflatex sets; a character that its fonts lack shows as its code point."""
    return re.sub(r"-(?=-)", "-{}", "".join(map(_latex_character, printable(text))))


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS:
        return rf"\{_LATEX_ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def spreadsheet(text: str) -> str:
    return inert(printable(text))


class FileNames:
    """Makes stems that are safe, and distinct even where file names ignore case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def stem(self, text: str) -> str:
        base = re.sub(r"[^a-z0-9.]+", "-", text.lower())[:80].strip("-.") or "unnamed"
        stem, copies = base, 1
        while stem in self._taken:
            copies += 1
            stem = f"{base}-{copies}"
        self._taken.add(stem)
        return stem
