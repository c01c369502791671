"""The list of hashes by which a built folder is known to be whole. Imports nothing heavy."""

import hashlib
import json
from pathlib import Path

FORMAT_VERSION = 1
"""Raise this when the stored files or their columns change."""

_MANIFEST = "manifest.json"


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_manifest(folder: Path) -> None:
    """Record the format version and the hash of every file in the folder."""
    (folder / _MANIFEST).write_text(json.dumps(_describe(folder), indent=1), encoding="utf-8")


def is_intact(folder: Path) -> bool:
    """Whether the folder is in the current format, with every file as it was written."""
    try:
        return bool(json.loads((folder / _MANIFEST).read_bytes()) == _describe(folder))
    except (OSError, ValueError):
        return False


def _describe(folder: Path) -> dict[str, object]:
    files = [*sorted(folder.glob("[!.]*.parquet")), folder / "about.json"]
    return {"format_version": FORMAT_VERSION, "sha256": {f.name: file_hash(f) for f in files}}
