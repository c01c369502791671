"""The list of hashes by which a folder is known to be whole. Imports nothing heavy."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

MANIFEST = "manifest.json"


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_hash(path: Path, sha256: str) -> bool:
    """Whether the file is there, and as it was."""
    try:
        return file_hash(path) == sha256
    except OSError:
        return False


def files_in(folder: Path) -> dict[str, Path]:
    """By the names that a manifest gives them."""
    paths = sorted(path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in paths}


@dataclass(frozen=True)
class FolderKind:
    """Folders whose manifests bear these `marks`."""

    marks: Mapping[str, object]

    def write(self, folder: Path, **more: object) -> None:
        hashes = {name: file_hash(path) for name, path in files_in(folder).items()}
        text = json.dumps({**self.marks, **more, "sha256": hashes}, indent=2)
        (folder / MANIFEST).write_text(f"{text}\n", encoding="utf-8")

    def hashes(self, folder: Path) -> dict[str, str]:
        """By file name. Empty unless the folder has a readable manifest of this kind."""
        try:
            manifest = json.loads((folder / MANIFEST).read_bytes())
            is_ours = all(manifest[name] == mark for name, mark in self.marks.items())
            return dict(manifest["sha256"]) if is_ours else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def is_intact(self, folder: Path) -> bool:
        hashes = self.hashes(folder)
        return bool(hashes) and all(has_hash(folder / name, hashes[name]) for name in hashes)


BUILT_TABLES = FolderKind({"format_version": 1})
RESULT = FolderKind({"written_by": "takeback"})
