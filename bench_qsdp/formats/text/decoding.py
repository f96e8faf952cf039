"""Text in whatever encoding an editor, a shell or a spreadsheet saved it."""

import codecs

from bench_qsdp.errors import InputError
from bench_qsdp.formats.files import FilePath, read_bytes
from bench_qsdp.formats.limits import check_memory
from bench_qsdp.formats.text.code_pages import code_page, decoded

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
_BYTES_TO_PARSE_ONE = 10


def read_text(path: FilePath) -> str:
    """The text of a file, zipped or not, with no byte-order mark and with "\\n" ending lines."""
    return decode(read_bytes(path), path)


def decode(content: bytes, path: FilePath) -> str:
    check_memory(_BYTES_TO_PARSE_ONE * len(content), f"{path}: reading so much text")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: the {encoding} text is truncated or damaged") from None
        text = decoded(content, code_page(content)[0])
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a zero byte; the file is damaged, or is not text")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:  # unmarked UTF-16: ASCII leaves every other byte zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def guessed_code_page(content: bytes) -> tuple[str, bool] | None:
    """As `code_page`, or None for Unicode."""
    try:
        content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        return code_page(content)
    return None
