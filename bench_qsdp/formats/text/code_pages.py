"""Which code page a text is in, where it is no Unicode and so does not say."""

import re

# Patterns for the everyday characters of each, by their two bytes.
_EAST_ASIAN = {
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x98].",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
}
_EVERYDAY_SHARE = 0.8
_SAMPLE = 4096
_WIDE = ["utf_16", "utf_16_be", "utf_16_le", "utf_32", "utf_32_be", "utf_32_le"]
_LINE_BEYOND_ASCII = re.compile(rb"^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", re.M)
# Two bytes of a Western word can pass for one ideograph, but that has Latin letters beside it.
_IDEOGRAPHS = re.compile(r"[\u3040-\ud7a3]{2}|(?<![A-Za-z])[\u3040-\ud7a3](?![A-Za-z])")
_KOREAN_WORDS = re.compile(r"(?=(?: ?[가-힣]){5})[가-힣]+ [가-힣]")  # Chinese has no spaces
_STRAY_BYTES = {0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)}
_CYRILLIC_CAPITALS = re.compile(rb"[\x00-\x7f\xc0-\xdf]*")
# A byte above 127 that stands between two others: Western words have hardly any.
_INSIDE_FOREIGN_WORD = re.compile(rb"(?<=[\x80-\xff])[\x80-\xff](?=[\x80-\xff])")


def code_page(content: bytes) -> tuple[str, bool]:
    """The likeliest one, and whether it is in doubt.

    Detection by a library errs on a few accents, and on a few words of Chinese or Japanese.
    """
    sample = b"\n".join(_LINE_BEYOND_ASCII.findall(content)[:_SAMPLE])
    shares = {name: _everyday_share(sample, name) for name in _EAST_ASIAN}
    best = max(_EVERYDAY_SHARE, *(share or 0 for share in shares.values()))
    likely = [name for name, share in shares.items() if share == best]
    if len(likely) == 1 and not _CYRILLIC_CAPITALS.fullmatch(sample):
        return likely[0], False
    if shares["cp949"] == 1 and _KOREAN_WORDS.search(sample.decode("cp949")):
        return "cp949", False
    letters = re.findall(r"[^\0-\x7f]", sample.decode("utf-8", "surrogateescape"))
    if 2 * sum("\udc80" <= letter <= "\udcff" for letter in letters) < len(letters):
        return "utf-8", False  # with a few bytes that another editor has put in
    if not likely and _has_russian_words(sample):
        return "cp1251", False
    in_doubt = any(share is not None for share in shares.values())
    if _INSIDE_FOREIGN_WORD.search(content):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[A-Za-z\x80-\xff]{2,}", content)[:_SAMPLE])
        if guess := from_bytes(words, cp_exclusion=_WIDE).best():
            return guess.encoding, in_doubt
    return "cp1252", in_doubt


def decoded(content: bytes, encoding: str) -> str:
    """Stray bytes in UTF-8 are taken for Windows-1252."""
    if encoding != "utf-8":
        return content.decode(encoding, "replace")
    return content.decode(encoding, "surrogateescape").translate(_STRAY_BYTES)


def _has_russian_words(sample: bytes) -> bool:
    """Greek has its capitals at the same bytes, but its vowels elsewhere."""
    words = re.findall(r"[^\0-\x7f«»–—№\xa0]+", sample.decode("cp1251", "replace"))
    letters = "".join(words).lower()
    return (
        all(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", word) for word in words)
        and any(len(word) > 3 and word.istitle() for word in words)
        and 3 * sum(letter in "аеёиоуыэюя" for letter in letters) >= len(letters)
    )


def _everyday_share(sample: bytes, encoding: str) -> float | None:
    """None if this cannot be the encoding."""
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return None
    if not _IDEOGRAPHS.search(text):
        return None
    pairs = [each.encode(encoding, "replace") for each in re.findall(r"[^\0-\x7f]", text)[:_SAMPLE]]
    return sum(bool(re.fullmatch(_EAST_ASIAN[encoding], pair)) for pair in pairs) / len(pairs)
