"""Limits on input, checked before the work that they guard against."""

import stat
import zipfile
from pathlib import Path

from pipeline.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNZIPPED_BYTES = 1_000_000_000
MAX_ROWS = 2_000_000
MAX_DISTANCE_ROWS = 30_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_MARKUP_CELLS = 10_000_000
MAX_ZIP_MEMBERS = 10_000
# Real tables shrink up to about fifty times; only padding shrinks much further.
MAX_ZIP_RATIO = 200
SMALL_ZIP_BYTES = 50_000_000


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first `count` bytes, or all, of an ordinary file within the size limit."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file inside it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file. Save the data to a file first.")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is {status.st_size / 1e6:,.0f} MB; the limit is "
                f"{MAX_FILE_BYTES / 1e6:,.0f} MB. Remove the columns that are not needed."
            )
        with path.open("rb") as stream:
            return stream.read(count)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). "
            "Close any program that has it open, and check its permissions."
        ) from None


def check_unzipped(label: str, packed_bytes: int, unzipped_bytes: int) -> None:
    """Refuse an archive that is too large, or implausibly large, once unpacked."""
    if unzipped_bytes > unzipped_limit_bytes(packed_bytes):
        raise InputError(
            f"{label} unzips to {unzipped_bytes / 1e6:,.0f} MB or more; the limit is "
            f"{MAX_UNZIPPED_BYTES / 1e6:,.0f} MB, or {MAX_ZIP_RATIO} times the zipped size. "
            "Save only the table that is needed."
        )


def unzipped_limit_bytes(packed_bytes: int) -> int:
    return min(MAX_UNZIPPED_BYTES, max(SMALL_ZIP_BYTES, MAX_ZIP_RATIO * packed_bytes))


def check_archive(label: str, archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    if len(members) > MAX_ZIP_MEMBERS:
        raise InputError(
            f"{label} holds {len(members):,} files; the limit is {MAX_ZIP_MEMBERS:,}. "
            "Zip only the table that is needed."
        )
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{label} has a password. Save a copy without one.")
    check_unzipped(label, sum(m.compress_size for m in members), sum(m.file_size for m in members))


def check_spans(label: str, cells: int) -> None:
    """In HTML and XML a few bytes can stand for a great many cells."""
    if cells > MAX_MARKUP_CELLS:
        raise InputError(f"{label} has over {MAX_MARKUP_CELLS:,} cells. Save the table as CSV.")


def check_shape(label: str, rows: int, columns: int, max_rows: int) -> None:
    for count, limit, what in (
        (rows, max_rows, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{label} has {count:,} {what}; the limit is {limit:,}. "
                "Remove any empty rows and the columns that are not needed."
            )
