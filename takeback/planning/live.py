"""A long solve's best plan, gap and time, on one line of a terminal."""

import logging
import math
import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from optimize.backends.clock import logger, watcher
from optimize.problem.plan import relative_gap

QUIET_S = 2.0  # a shorter solve shows nothing
EVERY_S = 0.25


def progress_line(objective: float, bound: float, measure: str, elapsed_s: float) -> str:
    line = f"Solving, {elapsed_s:.0f} s: "
    if math.isinf(objective):
        return line + "no plan yet"
    line += (
        f"best plan ${objective:,.0f}" if measure == "cost" else f"best plan {objective:,.0f} kg"
    )
    return line + (f", gap {relative_gap(objective, bound):.3%}" if math.isfinite(bound) else "")


@contextmanager
def live_progress(measure: str, stream: TextIO | None = None) -> Iterator[None]:
    """Only at a terminal, and not from a worker or where `--verbose` writes there already."""
    out, started = stream or sys.stderr, time.monotonic()
    alone = threading.current_thread() is threading.main_thread()
    alone &= multiprocessing.parent_process() is None and not logger.isEnabledFor(logging.DEBUG)
    if not (alone and out and out.isatty()):
        yield
        return
    best, done = [math.inf, -math.inf], threading.Event()

    def remember(objective: float, bound: float) -> None:
        best[:] = objective, bound

    def draw() -> None:
        width = 0
        while not done.wait(EVERY_S if width else QUIET_S):
            line = progress_line(best[0], best[1], measure, time.monotonic() - started)
            width = max(width, len(line))
            print(f"\r{line:{width}}", end="", file=out, flush=True)
        if width:
            print(f"\r{'':{width + 2}}\r", end="", file=out, flush=True)  # and any "^C"

    token, thread = watcher.set(remember), threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        watcher.reset(token)
