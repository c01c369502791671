"""The folder of raw files: its lock, and content kept by hash."""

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
from pipeline.storage.locks import locked
from pipeline.storage.manifests import has_hash
from pipeline.storage.whole_writes import TEMPORARY_FILES, write_whole

_SHA256 = re.compile("[0-9a-f]{64}")


def is_intact(file: RawFile) -> bool:
    """Whether the file is there and still has its hash."""
    return has_hash(file.path, file.sha256)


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
        try:
            with locked(self.root / ".lock", self.root):
                # With the lock held, any temporary is one that a dead process left.
                for temporary in self.root.glob(TEMPORARY_FILES):
                    temporary.unlink()
                yield
        except OSError as error:
            raise SourceError(
                f"Cannot write to {self.root}: {error.strerror or error}. "
                "Check its free space and permissions."
            ) from error

    def write(self, path: Path, content: bytes) -> None:
        write_whole(path, content, self.root)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Where a download too large for memory waits until it has been checked."""
        path = self.root / TEMPORARY_FILES.replace("*", uuid.uuid4().hex)
        try:
            yield path
        finally:
            with suppress(OSError):  # On Windows, a transfer left behind may still have it open.
                path.unlink()

    def path_of(self, sha256: str, name: str) -> Path:
        # The name stays, because readers go by its suffix and messages show it.
        return self.root / "files" / sha256 / name

    def keep(self, file: RawFile, content: bytes | Path) -> None:
        """Store content, or a `scratch` file, at its path, unless it is there and sound."""
        if not is_intact(file):
            if isinstance(content, bytes):
                self.write(file.path, content)
            else:
                file.path.parent.mkdir(parents=True, exist_ok=True)
                content.replace(file.path)
        spare(file)

    def remove_all_but(self, sha256s: Collection[str], grace_seconds: float) -> None:
        """Delete other content, unless it is so recent that another run may be using it."""
        cutoff = time.time() - grace_seconds
        for folder in self.root.glob("files/*"):
            unused = _SHA256.fullmatch(folder.name) and folder.name not in sha256s
            if unused and (grace_seconds == 0 or folder.stat().st_mtime < cutoff):
                # Windows refuses while a reader has the file open; the next pruning gets it.
                shutil.rmtree(folder, ignore_errors=True)
