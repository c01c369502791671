"""The `fetch` stage: which published files a study needs. Imports nothing heavy."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.settings import Geography
from pipeline.sources.census import block_groups, census_files
from pipeline.sources.spec import DownloadSettings, RawFile, Wanted
from pipeline.sources.store import RawStore
from pipeline.states import find_state


def wanted(geography: Geography) -> list[Wanted]:
    """Everything that the study needs from outside, and no more."""
    lists = [source.wanted(name) for name, source in geography.sites.sources.items()]
    return [*wanted_from_census(geography).values(), *lists]


def wanted_from_census(geography: Geography) -> dict[str, Wanted]:
    """The Census files that the study needs, by their role."""
    region = geography.region
    if region.source != "census":
        return {}
    fips = find_state(region.state or "").fips
    files = census_files(
        fips,
        block_groups_year=region.block_group_year,
        county_outlines_year=region.county_outline_year,
        city_limits_year=region.city_limit_year,
        city_populations_year=region.city_population_year,
        cities=bool(geography.law.cities),
    )
    if region.areas is not None:
        del files["block_groups"]
    elif region.scale_to_year not in (None, region.block_group_year):
        files["county_counts"] = block_groups(fips, region.scale_to_year)
    return files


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
