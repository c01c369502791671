"""The `build` stage. It imports nothing heavy unless there is work to do."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pipeline import sample
from pipeline.atomic import cannot_write, whole_folder
from pipeline.fetch import wanted
from pipeline.manifest import file_hash, is_intact
from pipeline.settings import Geography
from pipeline.sources.spec import RawFile
from pipeline.tables.limits import read_bytes
from pipeline.tables.spec import TableFile

_SHAPEFILE_PARTS = {".shx", ".dbf", ".prj", ".cpg"}


def build(geography: Geography, raw: Mapping[str, RawFile], processed_dir: Path) -> Path:
    """The folder of the study's tables, which `places.load` reads. Made only if not there whole."""
    folder = processed_dir / fingerprint(geography, raw)
    if is_intact(folder):
        return folder

    from filelock import FileLock

    from pipeline.assemble import assemble
    from pipeline.places import save

    places = assemble(geography, raw)
    try:
        processed_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(processed_dir / ".lock"):
            # Another process may have got there first, and may be reading the folder by now.
            if not is_intact(folder):
                with whole_folder(folder) as staging:
                    save(places, staging)
    except OSError as error:
        raise cannot_write(folder, error) from error
    return folder


def fingerprint(geography: Geography, raw: Mapping[str, RawFile]) -> str:
    """A name that changes with whatever can change the tables, and is the same on any machine."""
    inputs = {
        "settings": _plain(geography.model_dump(exclude=_unused(geography))),
        "published": {item.key: raw[item.key].sha256 for item in wanted(geography)},
        "own": [_hashes(table) for table in geography.own_files],
        "code": _code_hash(),
    }
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:16]


def _unused(geography: Geography) -> dict[str, Any]:
    """The settings that `assemble` never reads, so that a what-if on them needs no new build."""
    sites = geography.sites
    law = {"name", "source", "max_sites"}
    if sites.file or sites.sources:
        law |= {"coverage", "max_distance_km", "distance_measure", "min_sites"}
    # How a live list is reached shows in the hash of what it sent.
    access = {"url", "page_size", "token_env"}
    return {"law": law, "sites": {"sources": {"__all__": access}}}


def _plain(settings: object) -> object:
    """The settings with each path cut to the file's name, which notes quote."""
    if isinstance(settings, dict):
        return {key: _plain(value) for key, value in settings.items()}
    return settings.name if isinstance(settings, Path) else settings


def _hashes(table: TableFile) -> list[str]:
    path = table.file
    read_bytes(path, 0)  # Refuses a missing, unreadable or oversized file before it is hashed.
    files = [path]
    if path.suffix.lower() == ".shp":
        beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
        files += sorted(file for file in beside if file.suffix.lower() in _SHAPEFILE_PARTS)
    return [file_hash(file) for file in files]


@cache
def _code_hash() -> str:
    """An upgrade may read or place things differently, so it must not reuse older tables."""
    files = [*sorted(Path(__file__).parent.rglob("*.py")), *sample.FILES.values()]
    return hashlib.sha256("".join(map(file_hash, files)).encode()).hexdigest()
