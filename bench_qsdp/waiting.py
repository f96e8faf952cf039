"""Tells the person at a terminal or in a notebook what a long wait is for."""

import contextlib
import sys
import threading
from collections.abc import Iterator

_PATIENCE = 1.5  # seconds
_WIDTH = 64  # of a line that is drawn again and again


def has_audience() -> bool:
    with contextlib.suppress(AttributeError, ValueError):  # there may be no stream, or a closed one
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


def redraw(text: str, end: str = "\r") -> None:
    """Overwrite the current line of standard error."""
    with contextlib.suppress(OSError):  # a terminal that has gone must not end the work
        sys.stderr.write(f"\r{text:{_WIDTH}}{end}")
        sys.stderr.flush()


@contextlib.contextmanager
def announced(activity: str) -> Iterator[None]:
    """Print a line if the block turns out to take long."""
    if not has_audience():
        yield
        return
    timer = threading.Timer(_PATIENCE, redraw, (f"{activity}...", "\n"))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()  # so that a fork is safe
