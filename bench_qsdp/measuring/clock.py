"""The clock that a solver is charged by."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    """Counts from its creation, except while paused.

    `announce` hears the seconds left whenever the clock starts, and None whenever it stops, so
    that another process can enforce the limit without charging for verification.
    """

    def __init__(
        self, limit: float, announce: Callable[[float | None], None] = lambda left: None
    ) -> None:
        self.limit = limit
        self._announce = announce
        announce(limit)
        self._origin = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        elapsed = self.elapsed()
        self._announce(None)
        try:
            yield
        finally:
            self._announce(self.limit - elapsed)
            self._origin = time.perf_counter() - elapsed
