"""Writing some of a result's files on a second core."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 60


@contextmanager
def meanwhile(write: Callable[[], object]) -> Iterator[None]:
    """Run `write` in a copy of this process while the block runs. Only its files last.

    Where there can be no copy, or it fails, `write` runs here after the block and raises as usual.
    """
    copy = _start(write)
    try:
        yield
        if copy:
            copy.join(_PATIENCE_SECONDS)
    finally:
        if copy:
            copy.kill()
            copy.join()
    if not copy or copy.exitcode:
        write()


def _start(write: Callable[[], object]) -> multiprocessing.process.BaseProcess | None:
    """Forking is safe only on Linux, and with no other thread that might hold a lock."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return None
    if len(os.sched_getaffinity(0)) < 2 or multiprocessing.current_process().daemon:
        return None

    def quietly() -> None:
        try:
            write()
        except BaseException:
            os._exit(1)
        os._exit(0)

    copy = multiprocessing.get_context("fork").Process(target=quietly)
    try:
        with warnings.catch_warnings():
            # The threads of which Python warns are the idle ones of NumPy and Arrow.
            warnings.filterwarnings("ignore", ".* multi-threaded", DeprecationWarning)
            copy.start()
    except OSError:
        return None
    return copy
