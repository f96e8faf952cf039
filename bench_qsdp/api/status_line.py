"""One line on a terminal that follows a solve: phase, iteration, residual and time."""

import contextlib
import threading
import time
from collections.abc import Iterator

from bench_qsdp.measuring.rules import Step
from bench_qsdp.waiting import has_audience, redraw

_REDRAW = 0.2  # seconds


class StatusLine:
    """It shows nothing unless standard error is a terminal or a notebook, and leaves nothing."""

    def __init__(self, wanted: bool) -> None:
        self.visible = wanted and has_audience()
        self._step, self._began, self._drawn = Step("starting"), time.monotonic(), 0.0

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *error: object) -> None:
        if self.visible:
            redraw("")

    def show(self, step: Step | None = None) -> None:
        """Without a step, only the time moves on."""
        self._step = step or self._step
        if self.visible and time.monotonic() - self._drawn >= _REDRAW / 2:
            self._drawn = time.monotonic()
            redraw(self._text())

    @contextlib.contextmanager
    def during(self, phase: str) -> Iterator[None]:
        """Keep the time moving, by a thread that ends with the block, so that a fork is safe."""
        if not self.visible:
            yield
            return
        self._drawn, over = 0.0, threading.Event()
        self.show(Step(phase))

        def tick() -> None:
            while not over.wait(_REDRAW):
                self.show()

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def _text(self) -> str:
        step, parts = self._step, [self._step.phase]
        if step.iteration is not None:
            parts.append(f"iteration {step.iteration}")
        if step.residual is not None:
            parts.append(f"residual {step.residual:.1e}")
        return "   ".join([*parts, f"{time.monotonic() - self._began:.1f} s"])
