"""The folder of raw files: its lock, whole-or-nothing writes, and content kept by hash."""

import hashlib
import logging
import os
import re
import shutil
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import SourceError
from pipeline.sources.spec import RawFile

logger = logging.getLogger(__name__)

_SHA256 = re.compile("[0-9a-f]{64}")
_TEMPORARY_SUFFIX = ".part"


def is_intact(file: RawFile) -> bool:
    """Whether the file is there and still has its hash."""
    try:
        with file.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256
    except OSError:
        return False


def spare(file: RawFile) -> None:
    """Restart the time for which a file is kept although nothing refers to it."""
    with suppress(OSError):
        os.utime(file.path.parent)


class RawFolder:
    """Every write happens inside `locked`. Reading needs no lock."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Become the only writer. The system frees the lock of a process that is killed."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.root / ".lock")
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except Timeout:
                logger.info("Waiting for another run that is writing to %s", self.root)
                lock.acquire()
            # With the lock held, any temporary is one that a dead process left.
            for temporary in self.root.glob(f".*{_TEMPORARY_SUFFIX}"):
                temporary.unlink()
            yield
        except OSError as error:
            raise SourceError(
                f"Cannot write to {self.root}: {error.strerror or error}. "
                "Check its free space and permissions."
            ) from error
        finally:
            lock.release()

    def write(self, path: Path, content: bytes) -> None:
        """Replace `path` in one step, once the new content is safely on disk."""
        temporary = self.root / f".{uuid.uuid4().hex}{_TEMPORARY_SUFFIX}"
        try:
            with temporary.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def path_of(self, sha256: str, name: str) -> Path:
        # The name stays, because readers go by its suffix and messages show it.
        return self.root / "files" / sha256 / name

    def keep(self, file: RawFile, content: bytes) -> None:
        """Store content at its path, unless it is already there and sound."""
        if not is_intact(file):
            self.write(file.path, content)
        spare(file)

    def remove_all_but(self, sha256s: Collection[str], grace_seconds: float) -> None:
        """Delete other content, unless it is so recent that another run may be using it."""
        cutoff = time.time() - grace_seconds
        for folder in self.root.glob("files/*"):
            unused = _SHA256.fullmatch(folder.name) and folder.name not in sha256s
            if unused and (grace_seconds == 0 or folder.stat().st_mtime < cutoff):
                # Windows refuses while a reader has the file open; the next pruning gets it.
                shutil.rmtree(folder, ignore_errors=True)
