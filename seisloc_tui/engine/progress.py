"""How a run reports its progress and is told to stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from seisloc_tui.errors import Cancelled

COMPILING = "compiling this method's numerical kernels, which is done only once"


@dataclass(frozen=True)
class Progress:
    fraction: float
    message: str
    remaining_s: float | None


class Monitor:
    """`listen` may be called from any thread, and `cancel` too."""

    def __init__(self, listen: Callable[[Progress], None] | None = None) -> None:
        self._listen = listen
        self._cancelled_at = math.inf
        self._first: tuple[float, float] | None = None
        self._fraction = 0.0

    def cancel(self, after_s: float = 0.0) -> None:
        self._cancelled_at = min(self._cancelled_at, time.monotonic() + after_s)

    def check(self) -> None:
        if time.monotonic() >= self._cancelled_at:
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
