"""Reading the Census Bureau's files into a Territory. Counties carry their 2020 codes."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.errors import InputError, SourceError
from pipeline.keys.region import Region
from pipeline.names import short_names
from pipeline.region.estimates import read_estimates
from pipeline.region.territory import Territory, apportion_within, no_cities
from pipeline.sources.census import DESIGNATED_PLACE
from pipeline.states import State, find_state
from pipeline.storage.parquet import WGS84

_RECODED_SINCE_2010 = {"02270": "02158", "46113": "46102", "51515": "51019"}

# Alaska's Valdez-Cordova was split in 2019, after the default outlines were drawn. This box
# stands in for the line along the Chugach Mountains: the coast is inside, the Copper basin out.
_VALDEZ_CORDOVA, _CHUGACH, _COPPER_RIVER = "02261", "02063", "02066"
_CHUGACH_BOX = shapely.box(-150.0, 59.0, -143.5, 61.3)

_INDEPENDENT_CITY = "25"
PLANNING_REGIONS_SINCE = 2022  # when they replaced Connecticut's counties in Census data


def read_territory(region: Region, files: Mapping[str, Path]) -> Territory:
    """The state that the files describe. With `region.areas`, its own areas are left empty."""
    state = find_state(region.state or "")
    counties, neighbours = read_counties(files["county_outlines"], state)
    sources = [f"{region.county_outline_year} county outlines"]
    notes: list[str] = []
    areas = pd.DataFrame()
    left_out: tuple[str, ...] = ()
    if "block_groups" in files:
        groups = read_block_groups(files["block_groups"], state)
        areas, notes = _residence_areas(groups, region, state, files)
        left_out = tuple(groups["area_id"][groups["population"] < region.min_population])
        sources.insert(0, f"{region.block_group_year} centers of population")
        if state.postal == "CT" and region.county_outline_year >= PLANNING_REGIONS_SINCE:
            areas = _in_planning_regions(areas, counties)
        if unknown := sorted(set(areas["county_id"]) - set(counties["county_id"])):
            raise InputError(
                f"The {region.county_outline_year} county outlines lack {', '.join(unknown)}, "
                "which the block groups use. Set region.county_outline_year to 2016 or 2020."
            )
    cities, estimates, figures = no_cities(), pd.DataFrame(), ""
    if "city_populations" in files:
        # The year may be a column of the user's own table, and not of this file.
        year = region.population_year
        year = "latest" if region.populations and year != "base" else year
        estimates, figures = read_estimates(files["city_populations"], state, year)
        sources.append(figures.removeprefix("the Census Bureau's "))
    if "city_limits" in files:
        cities = _cities(estimates, read_city_limits(files["city_limits"], state), counties)
        sources.append(f"{region.city_limit_year} city limits")
    sources += ["town limits"] * ("town_limits" in files) + ["Gazetteer"] * (
        "place_points" in files
    )
    credit = f"US Census Bureau: {', '.join(sources)} (public domain)"
    return Territory(
        state.name,
        areas,
        counties,
        cities,
        neighbours,
        notes,
        [credit],
        left_out,
        estimates,
        figures,
    )


def read_block_groups(path: Path, state: State) -> pd.DataFrame:
    """A state's block groups, from its own file or the nation's."""
    codes = {"STATEFP": 2, "COUNTYFP": 3, "TRACTCE": 6, "BLKGRPCE": 1}
    numbers = {"POPULATION": "population", "LATITUDE": "lat", "LONGITUDE": "lon"}
    try:
        rows = pd.read_csv(path, dtype=dict.fromkeys(codes, str), encoding="utf-8-sig")
        rows = rows[rows["STATEFP"].str.zfill(2) == state.fips].reset_index(drop=True)
        groups = rows[list(numbers)].rename(columns=numbers)
        groups = groups.astype({"population": np.int64, "lat": float, "lon": float})
    except (ValueError, KeyError) as error:
        raise SourceError(f"{path} is not a file of block groups: {error}") from error
    sound = (groups["population"] >= 0) & (groups["lat"].abs() <= 90) & (groups["lon"].abs() <= 180)
    if groups.empty or not sound.all():
        raise SourceError(f"{path} has missing or impossible block groups for {state.name}.")
    parts = [rows[code].str.zfill(width) for code, width in codes.items()]
    county_id = (parts[0] + parts[1]).replace(_RECODED_SINCE_2010)
    on_coast = shapely.contains_xy(_CHUGACH_BOX, groups["lon"], groups["lat"])
    successor = pd.Series(np.where(on_coast, _CHUGACH, _COPPER_RIVER))
    groups = groups.assign(
        area_id=parts[0] + parts[1] + parts[2] + parts[3],
        county_id=county_id.mask(county_id == _VALDEZ_CORDOVA, successor),
    )
    return groups.sort_values("area_id", ignore_index=True)


def read_counties(path: Path, state: State) -> tuple[gpd.GeoDataFrame, gpd.GeoSeries]:
    """The state's counties, and the outlines of all others."""
    nation = _read_shapes(path)
    inside = nation["STATEFP"] == state.fips
    rows = nation[inside]
    if rows.empty:
        raise SourceError(f"{path} has no county of {state.name}.")
    # Baltimore, St. Louis and four cities of Virginia share their name with a county.
    suffix = np.where(rows.get("LSAD", "") == _INDEPENDENT_CITY, " city", "")
    counties = gpd.GeoDataFrame(
        {
            "county_id": (rows["STATEFP"] + rows["COUNTYFP"]).replace(_RECODED_SINCE_2010),
            "county": rows["NAME"] + suffix,
            "land_km2": _land_km2(rows),
        },
        geometry=rows.geometry,
    )
    former = counties["county_id"] == _VALDEZ_CORDOVA
    if former.any():
        outline = counties.geometry[former].iloc[0]
        successors = gpd.GeoDataFrame(
            {"county_id": [_CHUGACH, _COPPER_RIVER], "county": ["Chugach", "Copper River"]},
            geometry=[outline & _CHUGACH_BOX, outline - _CHUGACH_BOX],
            crs=WGS84,
        )
        counties = pd.concat([counties[~former], successors])
    return counties.sort_values("county_id", ignore_index=True), nation.geometry[~inside]


def read_city_limits(path: Path, state: State) -> gpd.GeoDataFrame:
    """Outlines of incorporated cities and towns."""
    rows = _read_shapes(path)
    rows = rows[(rows["STATEFP"] == state.fips) & (rows["LSAD"] != DESIGNATED_PLACE)]
    columns = {"city_id": rows["STATEFP"] + rows["PLACEFP"], "short_name": rows["NAME"]}
    return gpd.GeoDataFrame(columns | {"land_km2": _land_km2(rows)}, geometry=rows.geometry)


def read_town_limits(path: Path, state: State) -> gpd.GeoDataFrame:
    """Every subdivision of the counties, by its code without the county's, which may change."""
    rows = _read_shapes(path)
    rows = rows[rows["GEOID"].str.startswith(state.fips)]
    towns = gpd.GeoDataFrame(
        {"zone_id": state.fips + rows["GEOID"].str[5:], "land_km2": _land_km2(rows)},
        geometry=rows.geometry,
    )
    return towns.dissolve("zone_id", aggfunc="sum", as_index=False)


def _cities(
    estimates: pd.DataFrame, limits: gpd.GeoDataFrame, counties: pd.DataFrame
) -> gpd.GeoDataFrame:
    """Prefer "Aberdeen" to "Aberdeen city", and forget county codes that the outlines lack."""
    rows = estimates[estimates["layer"] == "city"].rename(columns={"zone_id": "city_id"})
    rows = rows.merge(limits, how="left")
    named = rows.assign(
        city=short_names(rows["short_name"].fillna(rows["legal_name"]).astype(str)),
        county_id=rows["county_id"].where(rows["county_id"].isin(counties["county_id"]), ""),
    )
    columns = ["city_id", "city", "population", "county_id", "land_km2", "geometry"]
    return gpd.GeoDataFrame(named[columns], geometry="geometry", crs=WGS84)


def _land_km2(shapes: pd.DataFrame) -> pd.Series:
    return shapes.reindex(columns=["ALAND"])["ALAND"].astype(float) / 1e6


def _in_planning_regions(areas: pd.DataFrame, regions: gpd.GeoDataFrame) -> pd.DataFrame:
    """Connecticut's block groups carry the codes of its former counties, so position decides."""
    points = shapely.points(areas["lon"], areas["lat"])
    found = shapely.STRtree(regions.geometry.to_numpy()).nearest(points)
    return areas.assign(county_id=regions["county_id"].to_numpy()[found])


def _residence_areas(
    groups: pd.DataFrame, region: Region, state: State, files: Mapping[str, Path]
) -> tuple[pd.DataFrame, list[str]]:
    kept = groups["population"] >= region.min_population
    areas = groups[kept].reset_index(drop=True)
    if areas.empty:
        raise InputError(
            f"No block group has {region.min_population:,} people. Lower region.min_population."
        )
    notes = []
    if left_out := int(groups.loc[~kept, "population"].sum()):
        notes.append(
            f"Left out {(~kept).sum():,} block groups of fewer than {region.min_population:,} "
            f"people, {left_out:,} people in all."
        )
    if region.scale_to_year is not None:
        counts = read_block_groups(files.get("county_counts", files["block_groups"]), state)
        totals = counts.groupby("county_id")["population"].sum()
        if bare := sorted(set(totals.index) - set(areas["county_id"][areas["population"] > 0])):
            raise InputError(
                f"No block group is left to scale in county {', '.join(bare)}. Lower "
                "region.min_population, or leave out region.scale_to_year."
            )
        areas["population"] = apportion_within(areas["population"], areas["county_id"], totals)
        notes.append(f"Block groups are scaled by county to the {region.scale_to_year} Census.")
    return areas, notes


def _read_shapes(path: Path) -> gpd.GeoDataFrame:
    try:
        shapes = gpd.read_file(path)
    except RuntimeError as error:
        raise SourceError(f"{path} is not a readable shapefile: {error}") from error
    # The Census uses NAD83, which is within two meters of WGS 84: not worth a transformation.
    return shapes.set_crs(WGS84, allow_override=True)
