"""Writing a file or a folder whole or not at all."""

import glob
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import InputError

TEMPORARY_FILES = ".*.part"

_STARTING_SECONDS = 60.0


def write_whole(path: Path, content: bytes, temporaries: Path | None = None) -> None:
    """Replace `path` in one step, once the new content is safely on disk.

    A killed writer leaves a file in the folder `temporaries`, or else beside `path`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = (temporaries or path.parent) / TEMPORARY_FILES.replace("*", uuid.uuid4().hex)
    try:
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `target` if the block ends without error.

    Whatever `target` held is deleted, so the caller must know that it is ours to replace.

    No portable call swaps two folders, so the old one is first moved aside. A process killed
    between the two moves leaves it there, whole, and `recover` puts it back.
    """
    from filelock import FileLock

    target = target.resolve()
    try:
        if target.exists() and not target.is_dir():
            raise InputError(f"{target} is a file. Name a folder, or move the file away.")
        target.parent.mkdir(parents=True, exist_ok=True)
        recover(target)
        staging = Path(tempfile.mkdtemp(prefix=_prefix(target), dir=target.parent))
        try:
            # The system frees the lock when we die, which is how others know to tidy up.
            with FileLock(staging / "lock"):
                (staging / "new").mkdir()
                yield staging / "new"
                _flush(staging / "new")
                if target.exists():
                    target.rename(staging / "old")
                (staging / "new").rename(target)
                _settle_old(staging, target)
        finally:
            _settle_old(staging, target)
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise cannot_write(target, error) from error


def recover(target: Path) -> None:
    """Undo what a killed writer left of `target`. Call it before reading the folder."""
    target = target.resolve()
    for staging in target.parent.glob(f"{glob.escape(_prefix(target))}*"):
        from filelock import FileLock

        # A timeout is an OSError too: that writer is still at work.
        with suppress(OSError):
            if not _may_be_starting(staging):
                with FileLock(staging / "lock", timeout=0):
                    _settle_old(staging, target)
                shutil.rmtree(staging, ignore_errors=True)


def cannot_write(path: Path, error: OSError) -> InputError:
    """The message for a failed write."""
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Check that the disk has room, that you "
        "may write there, and that no other program has a file in it open."
    )


def _prefix(target: Path) -> str:
    return f".{target.name}.partial-"


def _flush(folder: Path) -> None:
    """Put the files on the disk, so that a power cut cannot leave a named but empty folder."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("ab") as file:
                os.fsync(file.fileno())


def _may_be_starting(staging: Path) -> bool:
    """A writer makes its folder a moment before it holds the lock there."""
    is_bare = all(path.name == "lock" for path in staging.iterdir())
    return is_bare and time.time() - staging.stat().st_mtime < _STARTING_SECONDS


def _settle_old(staging: Path, target: Path) -> None:
    """Restore the old folder if nothing took its place, or else mark it as replaced."""
    old = staging / "old"
    if old.exists():
        # Renamed before it is deleted, so that a half-deleted folder is never restored.
        old.rename(staging / "replaced" if target.exists() else target)
