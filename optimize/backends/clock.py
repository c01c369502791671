"""The time limit, the stall, Ctrl-C and the log of one solve."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

logger = logging.getLogger("optimize")

GRACE_S = 1.2  # past a limit or Ctrl-C, to turn work already done into a first plan
# With no time limit, a solve has stalled when it has done this much work without halving its gap.
# A unit is about one matrix entry in one iteration, and this many take about half a minute.
PATIENCE = 8e9
PATIENCE_S = 90.0  # the same in seconds, for the work inside a solver, which cannot be counted

# Whoever shows progress sets this. It is told the best objective and the bound when they change.
watcher: ContextVar[Callable[[float, float], None] | None] = ContextVar("watcher", default=None)


class Clock:
    """Tells every loop and back end when to stop."""

    def __init__(self, limit_s: float | None = None, lines: list[str] | None = None) -> None:
        self.started = time.monotonic()
        self.limit_s = inf if limit_s is None else limit_s
        self.interrupted = False
        self.lines = [] if lines is None else lines
        self.watch_for_a_stall(inf)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        stall_s = self._progress_s + self._patience * PATIENCE_S
        return max(min(self.limit_s, stall_s) - self.elapsed_s, 0.0)

    @property
    def remaining_work(self) -> float:
        return max(self._patience * PATIENCE - self._work, 0.0)

    @property
    def stopped(self) -> bool:
        return self.interrupted or self.remaining_s == 0 or self.remaining_work == 0

    @property
    def late(self) -> bool:
        """Most of the time or the patience is gone, and the rest is better spent on the plan."""
        short = self._work > 0.6 * self._patience * PATIENCE or self.elapsed_s > 0.6 * self.limit_s
        return short or self.stopped

    def watch_for_a_stall(self, patience: float) -> None:
        """Start afresh, with this multiple of the usual patience. A time limit replaces it."""
        self._patience = patience if self.limit_s == inf else inf
        self._work, self._progress_s, self._gap = 0.0, self.elapsed_s, inf
        self._grace_ends_s: float = inf

    def spend(self, work: float) -> None:
        self._work += work

    def report(self, objective: float, bound: float) -> None:
        """A gap that has halved is progress, and so is the first one."""
        if objective - bound < self._gap / 2:
            self._work, self._progress_s, self._gap = 0.0, self.elapsed_s, objective - bound
        if show := watcher.get():
            show(objective, bound)

    def note(self, text: str) -> None:
        self.lines.append(f"{self.elapsed_s:8.2f} s  {text}")
        logger.debug(self.lines[-1])

    def with_grace(self) -> "Clock":
        """This clock, or once it has stopped, one that runs a little longer."""
        if not self.stopped:
            return self
        hurried = self.interrupted or self.limit_s < inf
        self._grace_ends_s = min(
            self._grace_ends_s, self.elapsed_s + GRACE_S * (1 if hurried else 10)
        )
        grace = Clock(self._grace_ends_s, self.lines)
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
