"""How long the caller of `solve` is kept waiting, by the wall clock."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SHARE, _SECONDS = 1.25, 2.0


class Wait:
    """It ends at 1.25 times the time limit plus two seconds, verification and retries included."""

    def __init__(self, time_limit: float = math.inf) -> None:
        self._end = time.monotonic() + _SHARE * time_limit + _SECONDS

    def left(self) -> float:
        return self._end - time.monotonic()

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """For compiling, which would never be done and kept if a short limit could cut it off."""
        left, self._end = self.left(), math.inf
        try:
            yield
        finally:
            self._end = time.monotonic() + left


def out_of_wait(time_limit: float) -> str:
    return f"stopped by the limit of {time_limit:g} s, since verification took much of the time"
