"""Named sets of raw files, from which a past result can be built again."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pydantic import JsonValue

from pipeline.errors import InputError, SourceError
from pipeline.sources.listing import Listing, Manifest, entries, read_document
from pipeline.sources.raw_folder import RawFolder, is_intact
from pipeline.sources.spec import RawFile

ONE_DAY_SECONDS = 24 * 3600.0


@dataclass(frozen=True)
class Snapshot:
    name: str
    study: str
    saved_at: str
    files: dict[str, RawFile]
    details: dict[str, JsonValue]
    """Whatever else the caller needs for rebuilding, such as the resolved study."""


class _Stored(Listing):
    study: str
    saved_at: str
    sequence: int  # Orders snapshots even if the clock is set back.
    details: dict[str, JsonValue]


class Snapshots:
    """Snapshots share content with each other and with the manifest, so they cost little."""

    def __init__(self, folder: RawFolder, manifest: Manifest) -> None:
        self._folder = folder
        self._manifest = manifest

    def keep(self, key: str, address: str, name: str, content: bytes) -> RawFile:
        """A lasting copy of one of the user's files, to be saved with the downloads."""
        sha256 = hashlib.sha256(content).hexdigest()
        path = self._folder.path_of(sha256, name)
        file = RawFile(key, path, sha256, address, _now(), len(content))
        with self._folder.locked():
            self._folder.keep(file, content)
        return file

    def save(
        self,
        name: str,
        files: Mapping[str, RawFile],
        *,
        study: str = "",
        details: Mapping[str, JsonValue] | None = None,
    ) -> Snapshot:
        """Record files of this store under a name, replacing a snapshot of that name."""
        path = self._path(name)
        with self._folder.locked():
            sequence = 1 + max((stored.sequence for stored in self._readable().values()), default=0)
            stored = _Stored(
                files=entries(files),
                study=study,
                saved_at=_now(),
                sequence=sequence,
                details=dict(details or {}),
            )
            snapshot = self._verified(name, stored)
            self._folder.write(path, stored.encode())
        return snapshot

    def saved(self, study: str | None = None) -> list[Snapshot]:
        """The snapshots of one study or of all, oldest first. Their files are not verified."""
        return [
            self._snapshot(name, stored)
            for name, stored in self._readable().items()
            if study in (None, stored.study)
        ]

    def load(self, name: str) -> Snapshot:
        """A snapshot whose files all still have their hashes."""
        path = self._path(name)
        if not path.exists():
            names = ", ".join(self._readable()) or "none"
            raise InputError(
                f"No snapshot is named {name!r}. In {path.parent}: {names}. "
                "Check --workdir, or see `takeback snapshots`."
            )
        stored = _parse(path)
        if stored is None:
            raise SourceError(f"The snapshot {path} is damaged. Choose another.")
        return self._verified(name, stored)

    def prune(
        self, keep: int, *, study: str | None = None, grace_seconds: float = ONE_DAY_SECONDS
    ) -> list[str]:
        """Drop all but the newest `keep`, then content that nothing uses.

        Content staged or replaced within `grace_seconds` stays, for runs that are under way.
        Returns the names dropped.
        """
        with self._folder.locked():
            names = [snapshot.name for snapshot in self.saved(study)]
            dropped = names[: max(len(names) - keep, 0)]
            for name in dropped:
                self._path(name).unlink()
            # A damaged manifest cannot say which content is in use.
            if self._manifest.is_sound():
                sets = [self._manifest.read(), *(snapshot.files for snapshot in self.saved())]
                used = {file.sha256 for files in sets for file in files.values()}
                self._folder.remove_all_but(used, grace_seconds)
        return dropped

    def _path(self, name: str) -> Path:
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(f"{name!r} cannot name a snapshot: use letters, digits and _ . + -")
        return self._folder.root / "snapshots" / f"{name}.json"

    def _readable(self) -> dict[str, _Stored]:
        paths = self._folder.root.glob("snapshots/*.json")
        found = [(path.stem, stored) for path in paths if (stored := _parse(path))]
        return dict(sorted(found, key=lambda pair: pair[1].sequence))

    def _snapshot(self, name: str, stored: _Stored) -> Snapshot:
        files = stored.raw_files(self._folder)
        return Snapshot(name, stored.study, stored.saved_at, files, stored.details)

    def _verified(self, name: str, stored: _Stored) -> Snapshot:
        snapshot = self._snapshot(name, stored)
        for file in snapshot.files.values():
            if not is_intact(file):
                raise SourceError(f"Snapshot {name} needs {file.path}, which is damaged or gone.")
        return snapshot


def _parse(path: Path) -> _Stored | None:
    try:
        return _Stored.model_validate(read_document(path))
    except (OSError, ValueError):
        return None


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
