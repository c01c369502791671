"""The `fetch` stage: which published files a study needs. Imports nothing heavy."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.keys.geography import Geography
from pipeline.keys.sources import DownloadSettings
from pipeline.sources.census import wanted_from_census
from pipeline.sources.spec import RawFile, Wanted
from pipeline.sources.store import RawStore


def wanted(geography: Geography) -> list[Wanted]:
    """Everything that the study needs from outside, and no more."""
    lists = [Wanted.site_list(name, source) for name, source in geography.sites.sources.items()]
    roads = geography.distances.roads
    road_files = [Wanted.roads(roads.url)] if roads and roads.url else []
    return [*wanted_from_census(geography).values(), *lists, *road_files]


def fetch(
    geography: Geography,
    raw_dir: Path,
    mirror: str | Path | None = None,
    settings: DownloadSettings | None = None,
) -> dict[str, RawFile]:
    """The study's files by key, after downloading those that `raw_dir` lacks."""
    needed = wanted(geography)
    return RawStore(raw_dir, settings).ensure(needed, mirror) if needed else {}


def stored(geography: Geography, raw_dir: Path) -> dict[str, RawFile]:
    """The study's files by key, without the network."""
    needed = wanted(geography)
    files = RawStore(raw_dir).stored(needed) if needed else {}
    if absent := [item.title for item in needed if item.key not in files]:
        raise InputError(f"{raw_dir} lacks {', '.join(absent)}. Run `takeback fetch` first.")
    return files
