"""Text that a spreadsheet must not run as a formula."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def inert(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def restored(text: str) -> str:
    """The inverse of `inert`."""
    return text[1:] if text[:1] == "'" and inert(text[1:]) == text else text
