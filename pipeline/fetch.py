"""The `fetch` stage: which published files a study needs. Imports nothing heavy."""

from collections.abc import Callable, Mapping
from pathlib import Path

from pipeline.errors import InputError
from pipeline.keys.geography import Geography
from pipeline.keys.sources import DownloadSettings
from pipeline.sources.census import wanted_from_census
from pipeline.sources.spec import RawFile, Wanted
from pipeline.sources.store import RawStore


def wanted(geography: Geography, held: Mapping[str, RawFile] = {}) -> list[Wanted]:
    """Everything that the study needs from outside, and no more, as far as those `held` show."""
    lists = [Wanted.site_list(name, source) for name, source in geography.sites.sources.items()]
    roads = geography.distances.road_file
    road_files = [Wanted.roads(roads.url)] if roads and roads.url else []
    needed = [*wanted_from_census(geography, held).values(), *lists, *road_files]
    if geography.sites.geocode:
        from pipeline.sources.address_lists import wanted_for_addresses

        needed += wanted_for_addresses(geography).values()
    return list({item.key: item for item in needed}.values())


def gather(
    geography: Geography,
    held: Mapping[str, RawFile],
    get: Callable[[list[Wanted]], dict[str, RawFile]],
) -> dict[str, RawFile]:
    """Ask for what is wanted, and then for whatever those files show to be wanted too."""
    files: dict[str, RawFile] = {}
    asked: set[str] = set()
    while more := [item for item in wanted(geography, {**held, **files}) if item.key not in asked]:
        asked |= {item.key for item in more}
        files |= get(more)
    needed = wanted(geography, {**held, **files})
    return {item.key: files[item.key] for item in needed if item.key in files}


def lacking(geography: Geography, files: Mapping[str, RawFile]) -> list[str]:
    """The titles of the files without which nothing can be built."""
    return [i.title for i in wanted(geography, files) if i.key not in files and not i.optional]


def fetch(
    geography: Geography,
    raw_dir: Path,
    mirror: str | Path | None = None,
    settings: DownloadSettings | None = None,
) -> dict[str, RawFile]:
    """The study's files by key, after downloading those that `raw_dir` lacks."""
    if not wanted(geography):
        return {}
    store = RawStore(raw_dir, settings)
    return gather(geography, store.current(), lambda needed: store.ensure(needed, mirror))


def stored(geography: Geography, raw_dir: Path) -> dict[str, RawFile]:
    """The study's files by key, without the network."""
    store = RawStore(raw_dir)
    files = gather(geography, store.current(), store.stored) if wanted(geography) else {}
    if absent := lacking(geography, files):
        raise InputError(f"{raw_dir} lacks {', '.join(absent)}. Run `takeback fetch` first.")
    return files
