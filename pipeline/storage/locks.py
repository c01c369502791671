"""Taking turns. The system frees the lock of a process that is killed, so none goes stale."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pipeline.errors import SourceError

logger = logging.getLogger(__name__)


class BusyError(SourceError):
    """Another run held a lock for longer than this one would wait."""

    status = "busy"


@contextmanager
def locked(path: Path, guarded: Path, wait_seconds: float | None = None) -> Iterator[None]:
    """Hold the lock file `path`, which stands for the folder `guarded`."""
    from filelock import FileLock, Timeout

    lock = FileLock(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        logger.info("Waiting for another run that is using %s", guarded)
        try:
            lock.acquire(timeout=-1 if wait_seconds is None else wait_seconds)
        except Timeout:
            raise BusyError(
                f"Another run is still using {guarded} after {wait_seconds:g} s. "
                "Try again later, or raise refresh.wait_seconds."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def locked_if_writable(path: Path, guarded: Path, wait_seconds: float | None) -> Iterator[None]:
    """In a read-only folder a result can still be read, and a write fails with its own message."""
    with ExitStack() as held:
        with suppress(OSError):
            held.enter_context(locked(path, guarded, wait_seconds))
        yield
