"""Tells the person at a terminal what a long wait is for."""

import contextlib
import sys
import threading
from collections.abc import Iterator

_PATIENCE = 1.5  # seconds


@contextlib.contextmanager
def announced(activity: str) -> Iterator[None]:
    """Print a line on a terminal or in a notebook, if the block turns out to take long."""
    if not (sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)):
        yield
        return
    timer = threading.Timer(_PATIENCE, lambda: print(f"{activity}…", file=sys.stderr, flush=True))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()  # so that a fork is safe
