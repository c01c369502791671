"""The `build` stage. It imports nothing heavy unless there is work to do."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.fetch import wanted
from pipeline.keys.geography import Geography
from pipeline.region import sample
from pipeline.sources.spec import RawFile
from pipeline.storage.locks import locked
from pipeline.storage.manifests import BUILT_TABLES, file_hash
from pipeline.storage.whole_writes import cannot_write, whole_folder
from pipeline.tables.limits import read_bytes

KEPT_FOLDERS = 20

_IN_USE_SECONDS = 3600.0
_FOLDER_NAME = "[0-9a-f]" * 16
_SHAPEFILE_PARTS = {".shx", ".dbf", ".prj", ".cpg"}


def build(geography: Geography, raw: Mapping[str, RawFile], processed_dir: Path) -> Path:
    """The folder that `built_tables.load` reads. It is made only if it is not there whole."""
    folder = processed_dir / fingerprint(geography, raw)
    with suppress(OSError):
        os.utime(folder)  # Marks it as in use, for `_prune`.
    if BUILT_TABLES.is_intact(folder):
        return folder

    from pipeline.assemble import assemble
    from pipeline.built_tables import save

    places = assemble(geography, raw)
    refuse_if_edited(geography, raw, folder)
    try:
        with locked(processed_dir / ".lock", processed_dir):
            # Another process may have got there first, and may be reading the folder by now.
            if not BUILT_TABLES.is_intact(folder):
                with whole_folder(folder) as staging:
                    save(places, staging)
            _prune(processed_dir)
    except OSError as error:
        raise cannot_write(folder, error) from error
    return folder


def refuse_if_edited(geography: Geography, raw: Mapping[str, RawFile], built: Path) -> None:
    """A file saved while it was being read would leave its tables under another's name."""
    if fingerprint(geography, raw) != built.name:
        names = " or ".join(str(table.file) for table in geography.own_files)
        raise InputError(f"{names} changed while it was being read. Run again.")


def fingerprint(geography: Geography, raw: Mapping[str, RawFile]) -> str:
    """A name that changes with whatever can change the tables, and is the same on any machine."""
    inputs = {
        "settings": _plain(geography.model_dump(exclude=_unused(geography))),
        "published": {i.key: raw[i.key].sha256 for i in wanted(geography, raw) if i.key in raw},
        "own": [list(map(file_hash, parts_of(table.file))) for table in geography.own_files],
        "code": _code_hash(),
    }
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:16]


def parts_of(path: Path) -> list[Path]:
    """The files that make up one table of the user's."""
    if not (path.suffix.lower() == ".pbf" and os.access(path, os.R_OK) and path.is_file()):
        read_bytes(path, 0)  # Refuses a missing or unreadable file, or an oversized table.
    if path.suffix.lower() != ".shp":
        return [path]
    beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
    return [path, *sorted(file for file in beside if file.suffix.lower() in _SHAPEFILE_PARTS)]


def _prune(processed_dir: Path) -> None:
    """Delete the tables that were used longest ago. Call with the folder locked."""
    used = {path: path.stat().st_mtime for path in processed_dir.glob(_FOLDER_NAME)}
    older = sorted(used, key=used.__getitem__)[:-KEPT_FOLDERS]
    idle = [path for path in older if time.time() - used[path] > _IN_USE_SECONDS]
    # With the lock held, any half-written folder is one that a dead process left.
    for path in [*idle, *processed_dir.glob(f".{_FOLDER_NAME}.partial-*")]:
        shutil.rmtree(path, ignore_errors=True)


def _unused(geography: Geography) -> dict[str, Any]:
    """The settings that `assemble` never reads, so that a what-if on them needs no new build."""
    sites = geography.sites
    needs = {"radii", "fewest_sites"} if sites.file or sites.sources else set()
    # How a live list is reached shows in the hash of what it sent.
    access = {"url", "page_size", "token_env"}
    return {"needs": needs, "sites": {"sources": {"__all__": access}}}


def _plain(settings: object) -> object:
    """The settings with each path cut to the file's name, which notes quote."""
    if isinstance(settings, dict):
        return {key: _plain(value) for key, value in settings.items()}
    return settings.name if isinstance(settings, Path) else settings


@cache
def _code_hash() -> str:
    """An upgrade may read or place things differently, so it must not reuse older tables."""
    files = [*sorted(Path(__file__).parent.rglob("*.py")), *sample.FILES.values()]
    return hashlib.sha256("".join(map(file_hash, files)).encode()).hexdigest()
