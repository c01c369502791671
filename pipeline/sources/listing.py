"""The stored form of a set of raw files: manifest.json, and each snapshot."""

import json
import logging
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from pydantic import BaseModel, Field

from pipeline.errors import SourceError
from pipeline.sources.raw_folder import RawFolder
from pipeline.sources.spec import RawFile, SizeUnit

logger = logging.getLogger(__name__)

VERSION = 1


class Entry(BaseModel):
    """A RawFile without its folder, so that data_raw/ can be moved."""

    name: str = Field(pattern=r"^[^/\\\x00]+$")
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    address: str
    fetched_at: str
    size: int
    size_unit: SizeUnit
    etag: str | None
    last_modified: str | None


class Listing(BaseModel):
    """Files by their key."""

    version: int = VERSION
    files: dict[str, Entry]

    def raw_files(self, folder: RawFolder) -> dict[str, RawFile]:
        return {
            key: RawFile(
                key, folder.path_of(entry.sha256, entry.name), **entry.model_dump(exclude={"name"})
            )
            for key, entry in self.files.items()
        }

    def encode(self) -> bytes:
        return f"{self.model_dump_json(indent=2)}\n".encode()


def entries(files: Mapping[str, RawFile]) -> dict[str, Entry]:
    return {key: Entry(name=files[key].path.name, **asdict(files[key])) for key in sorted(files)}


def read_document(path: Path) -> object:
    """The JSON in a file. Raises OSError or ValueError if it is absent or damaged."""
    document = json.loads(path.read_bytes())
    version = document.get("version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise SourceError(
            f"{path} has format {version}, from a newer takeback. "
            "Upgrade, or use another --workdir."
        )
    return document


class Manifest:
    """Which content is current. A second copy stands in if the first is damaged."""

    def __init__(self, folder: RawFolder) -> None:
        self._folder = folder
        self._paths = (folder.root / "manifest.json", folder.root / "manifest.copy.json")

    def read(self) -> dict[str, RawFile]:
        for path in self._paths:
            if (listing := _parse(path)) is not None:
                return listing.raw_files(self._folder)
        return {}

    def is_sound(self) -> bool:
        """Whether both copies can be read and agree, or nothing was ever stored."""
        first, second = map(_parse, self._paths)
        if first is None:
            return not any(path.exists() for path in self._paths)
        return first == second

    def write(self, files: Mapping[str, RawFile]) -> None:
        """The first rename switches the whole set. Call with the folder locked."""
        content = Listing(files=entries(files)).encode()
        self._folder.write(self._paths[0], content)
        try:
            self._folder.write(self._paths[1], content)
        except OSError as error:
            # The switch has happened, so it must not be reported as having failed.
            logger.warning("Could not update %s: %s", self._paths[1], error.strerror)


def _parse(path: Path) -> Listing | None:
    try:
        return Listing.model_validate(read_document(path))
    except (OSError, ValueError):
        return None
