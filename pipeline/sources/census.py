"""Where the Census Bureau publishes the files that a study is built from."""

import csv
import re
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Literal

from pipeline.keys.geography import Geography
from pipeline.keys.needs import BUILT_IN_LAYERS
from pipeline.keys.region import KNOWN_VINTAGE
from pipeline.sources.dbase import attribute_rows
from pipeline.sources.spec import RawFile, Wanted
from pipeline.states import find_state

CENSUS_SERVER = "https://www2.census.gov/"
DESIGNATED_PLACE = "57"  # LSAD: drawn for statistics, with no government
WHOLE_CITY = "162"  # SUMLEV
STATISTICAL = "S"  # FUNCSTAT


def block_groups(state_fips: str, year: int = 2020) -> Wanted:
    """Centers of population. The fallback is the national file, so readers filter by state."""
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


def town_limits(state_fips: str, year: int = 2025) -> Wanted:
    """County subdivisions. Failing the surveyed outlines, smoothed ones, and then mere points."""
    return Wanted(
        f"town-limits-{year}-{state_fips}",
        f"{year} town limits of state {state_fips}",
        (
            f"geo/tiger/TIGER{year}/COUSUB/tl_{year}_{state_fips}_cousub.zip",
            f"geo/tiger/GENZ2023/shp/cb_2023_{state_fips}_cousub_500k.zip",
            *gazetteer("cousubs").addresses,
        ),
        "shapefile",
        ("GEOID", "NAME"),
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
        "table",
        ("GEOID", "INTPTLAT", "INTPTLONG"),
    )


def wanted_from_census(geography: Geography, held: Mapping[str, RawFile] = {}) -> dict[str, Wanted]:
    """The study's files by their role. One whose rules name no city needs no city files.

    The files already `held` may have a newer vintage, or show that a further file is needed.
    """
    region, needs = geography.region, geography.needs
    if region.source != "census":
        return {}
    fips, files = find_state(region.state or "").fips, {}
    if region.areas is None:
        files["block_groups"] = block_groups(fips, region.block_group_year)
        if region.scale_to_year not in (None, region.block_group_year):
            files["county_counts"] = block_groups(fips, region.scale_to_year)
    files["county_outlines"] = county_outlines(region.county_outline_year)
    if needs.counts_in("city"):
        files["city_limits"] = city_limits(fips, region.city_limit_year)
    if needs.counts_in("town"):
        files["town_limits"] = town_limits(fips, region.town_limit_year)
    if vintages := _vintages(geography):
        newest_held = (each for each in reversed(vintages) if each.key in held)
        files["city_populations"] = next(newest_held, vintages[0])
    if "city_limits" in files and _a_ruled_city_lacks_limits(geography, files, held):
        files["place_points"] = replace(gazetteer("place"), optional=True)
    return files


def newer_vintages(geography: Geography, held: Mapping[str, RawFile]) -> list[Wanted]:
    """The estimates that may have been published since those held, newest first."""
    vintages = _vintages(geography)
    current = wanted_from_census(geography, held).get("city_populations")
    return vintages[: vintages.index(current) : -1] if current else []


def population_column(headings: Sequence[str], year: int | str) -> str | None:
    """Of a file of estimates. One with no estimate in it has only its base to offer as latest."""
    base = [each for each in headings if re.fullmatch(r"ESTIMATESBASE\d{4}", each)]
    years = sorted(each for each in headings if re.fullmatch(r"POPESTIMATE\d{4}", each))
    chosen = {"base": base, "latest": base + years}.get(str(year))
    found = [each for each in years if each.endswith(str(year))] if chosen is None else chosen
    return found[-1] if found else None


def _vintages(geography: Geography) -> list[Wanted]:
    """Those that the study may use, oldest first."""
    region = geography.region
    if region.source != "census" or not any(
        count.layer in ("city", "town") or (count.by_population and count.layer in BUILT_IN_LAYERS)
        for count in geography.needs.counts
    ):
        return []
    year = region.city_population_year
    years = range(KNOWN_VINTAGE, max(date.today().year, KNOWN_VINTAGE) + 1)
    fips = find_state(region.state or "").fips
    return [city_populations(fips, each) for each in (years if year == "latest" else [int(year)])]


def _a_ruled_city_lacks_limits(
    geography: Geography, files: Mapping[str, Wanted], held: Mapping[str, RawFile]
) -> bool:
    """Without pandas, since every run asks. A damaged file is fetched again before it matters."""
    counts = [count for count in geography.needs.counts if count.layer == "city"]
    # A city's population may yet be replaced or grown, and then any size might be ruled.
    any_size = geography.region.populations or geography.needs.growth
    with suppress(KeyError, OSError, ValueError, StopIteration, zipfile.BadZipFile):
        limits, estimates = (held[files[role].key] for role in ("city_limits", "city_populations"))
        places = attribute_rows(limits.path, "PLACEFP", "LSAD")
        outlined = {code for code, kind in places if kind != DESIGNATED_PLACE}
        rows = csv.DictReader(estimates.path.read_text(encoding="latin-1").splitlines())
        column = population_column(rows.fieldnames or (), geography.region.population_year)
        return any(
            any_size or count.by_density or count.sites_for(float(row[column]), 1.0)
            for row in rows
            if row["SUMLEV"] == WHOLE_CITY and row.get("FUNCSTAT") != STATISTICAL
            if row["PLACE"].zfill(5) not in outlined
            for count in counts
        )
    return False
