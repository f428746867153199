"""How a run reports its progress and is told to stop."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from seisloc_tui.errors import Cancelled


@dataclass(frozen=True)
class Progress:
    fraction: float
    message: str
    remaining_s: float | None


class Monitor:
    """`listen` may be called from any thread, and `cancel` too."""

    def __init__(self, listen: Callable[[Progress], None] | None = None) -> None:
        self._listen = listen
        self._cancelled = threading.Event()
        self._first: tuple[float, float] | None = None
        self._fraction = 0.0

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled("The run was cancelled.")

    def report(self, fraction: float | None = None, message: str = "") -> None:
        self.check()
        if self._listen is None or (fraction is None and not message):
            return
        now, remaining_s = time.monotonic(), None
        if fraction is not None:
            self._fraction = min(max(float(fraction), self._fraction), 1.0)
            # The pace is taken from the first step on, because that step may include compiling.
            if self._first is None and self._fraction > 0:
                self._first = now, self._fraction
            elif self._first and self._fraction > self._first[1]:
                remaining_s = (
                    (now - self._first[0]) / (self._fraction - self._first[1]) * (1 - self._fraction)
                )
        self._listen(Progress(self._fraction, str(message), remaining_s))
