"""Where the Census Bureau publishes the files that a study is built from."""

from typing import Literal

from pipeline.keys.geography import Geography
from pipeline.sources.spec import Wanted
from pipeline.states import find_state

CENSUS_SERVER = "https://www2.census.gov/"


def block_groups(state_fips: str, year: int = 2020) -> Wanted:
    """Centres of population. The fallback is the national file, so readers filter by state."""
    stem = f"geo/docs/reference/cenpop{year}/blkgrp/CenPop{year}_Mean_BG"
    return Wanted(
        f"block-groups-{year}-{state_fips}",
        f"{year} block groups of state {state_fips}",
        (f"{stem}{state_fips}.txt", f"{stem}.txt"),
        "table",
        ("STATEFP", "COUNTYFP", "TRACTCE", "BLKGRPCE", "POPULATION", "LATITUDE", "LONGITUDE"),
        state_fips,
    )


def county_outlines(year: int = 2016) -> Wanted:
    """Every county of the nation, clipped to the shore."""
    return Wanted(
        f"county-outlines-{year}",
        f"{year} county outlines",
        (f"geo/tiger/GENZ{year}/shp/cb_{year}_us_county_500k.zip",),
        "shapefile",
        ("STATEFP", "COUNTYFP", "NAME"),
    )


def city_limits(state_fips: str, year: int = 2019) -> Wanted:
    """Outlines of a state's cities, towns and census-designated places."""
    return Wanted(
        f"city-limits-{year}-{state_fips}",
        f"{year} city limits of state {state_fips}",
        (f"geo/tiger/TIGER{year}/PLACE/tl_{year}_{state_fips}_place.zip",),
        "shapefile",
        ("STATEFP", "PLACEFP", "NAME", "LSAD"),
    )


def city_populations(state_fips: str, year: int = 2024) -> Wanted:
    """The estimates of vintage `year`, which also give the count at the census before it."""
    census_year = (year - 1) // 10 * 10
    folder = f"programs-surveys/popest/datasets/{census_year}-{year}/cities/totals"
    return Wanted(
        f"city-populations-{year}-{state_fips}",
        f"{year} city populations of state {state_fips}",
        # This series alone drops the leading zero of a state's code.
        (f"{folder}/sub-est{year}_{int(state_fips)}.csv",),
        "table",
        ("SUMLEV", "STATE", "PLACE", "NAME", f"ESTIMATESBASE{census_year}"),
    )


def gazetteer(kind: Literal["zcta", "place", "cousubs"], year: int = 2025) -> Wanted:
    """A point inside each ZIP area, place or town of the nation."""
    folder = f"geo/docs/maps-data/data/gazetteer/{year}_Gazetteer"
    called = {"zcta": "ZIP areas", "place": "places", "cousubs": "towns"}[kind]
    return Wanted(
        f"gazetteer-{kind}-{year}",
        f"{year} Gazetteer of {called}",
        (f"{folder}/{year}_Gaz_{kind}_national.zip",),
        "zipped table",
        ("GEOID", "INTPTLAT", "INTPTLONG"),
    )


def wanted_from_census(geography: Geography) -> dict[str, Wanted]:
    """The study's files by their role. One whose rules name no city needs no city files."""
    region = geography.region
    if region.source != "census":
        return {}
    fips, files = find_state(region.state or "").fips, {}
    if region.areas is None:
        files["block_groups"] = block_groups(fips, region.block_group_year)
        if region.scale_to_year not in (None, region.block_group_year):
            files["county_counts"] = block_groups(fips, region.scale_to_year)
    files["county_outlines"] = county_outlines(region.county_outline_year)
    if geography.needs.counts_in("city"):
        files["city_limits"] = city_limits(fips, region.city_limit_year)
        files["city_populations"] = city_populations(fips, region.city_population_year)
    return files
