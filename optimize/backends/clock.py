"""The time limit, Ctrl-C and the log of one solve."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("optimize")


class Clock:
    """Tells every loop and back end when to stop."""

    def __init__(self, limit_s: float | None = None, lines: list[str] | None = None) -> None:
        self.started = time.monotonic()
        self.limit_s = float("inf") if limit_s is None else limit_s
        self.interrupted = False
        self.lines = [] if lines is None else lines

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        return max(self.limit_s - self.elapsed_s, 0.0)

    @property
    def stopped(self) -> bool:
        return self.interrupted or self.remaining_s == 0

    def note(self, text: str) -> None:
        self.lines.append(f"{self.elapsed_s:8.2f} s  {text}")
        logger.debug(self.lines[-1])

    def with_grace(self, seconds: float = 10.0) -> "Clock":
        """A clock that may run a little over, to turn work already done into a plan."""
        left_s = 0.0 if self.stopped else self.remaining_s
        grace = Clock(self.elapsed_s + left_s + seconds, self.lines)
        grace.started = self.started
        return grace

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C asks for the best plan so far; a second one aborts."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def on_interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        previous = signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
