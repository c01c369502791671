"""The places in which a law counts sites: the state, counties, cities, towns and the user's own.

A zone has a `layer`, a `zone_id` within it, a `name` and a `legal_name`, a `population`,
`land_km2`, `lat` and `lon`, the `county_id` of the one county that holds it whole, and limits,
which are `surveyed` or else a disc of its area. A `layer` of "" marks the land between towns.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.keys.geography import Geography
from pipeline.keys.needs import Count, Needs
from pipeline.names import short_names, spelling
from pipeline.region import census
from pipeline.region.gazetteer import read_gazetteer
from pipeline.region.locate import holder
from pipeline.region.own_layers import read_layer
from pipeline.region.populations import with_populations
from pipeline.region.territory import Territory, with_defaults
from pipeline.sources.checks import is_gazetteer
from pipeline.sphere import EARTH_RADIUS_KM
from pipeline.states import find_state
from pipeline.storage.parquet import WGS84

_COLUMNS: dict[str, str | bool | float] = {
    "layer": "",
    "zone_id": "",
    "name": "",
    "legal_name": "",
    "population": np.nan,
    "land_km2": np.nan,
    "lat": np.nan,
    "lon": np.nan,
    "county_id": "",
    "surveyed": False,
}
_EQUAL_AREA = "EPSG:6933"
_MOST_NAMED = 10


def with_zones(territory: Territory, geography: Geography, files: Mapping[str, Path]) -> Territory:
    needs, notes = geography.needs, list(territory.notes)
    layers = [_cities(territory, needs, files), _towns(territory, files)]
    for name, file in geography.region.layers.items():
        if needs.counts_in(name):
            table = read_layer(name, file, territory)
            layers.append(table.frame)
            notes += table.notes
    zones = _tidy([*layers, *_counties_and_state(territory)], needs)
    zones, populations, remarks = with_populations(zones, territory, geography)
    zones = _tidy([zones], needs)
    notes += remarks + [
        doubt for count in needs.counts for doubt in _doubts(count, zones, territory)
    ]
    cities = territory.cities
    counted = zones[zones["layer"] == "city"].set_index("zone_id")["population"]
    cities = cities.assign(population=cities["city_id"].map(counted).astype(np.int64))
    return replace(
        territory,
        zones=_told_apart(zones, territory),
        cities=cities,
        populations=populations,
        notes=notes,
    )


def _counties_and_state(territory: Territory) -> list[pd.DataFrame]:
    people = territory.areas.groupby("county_id")["population"].sum()
    counties = territory.counties.rename(columns={"county_id": "zone_id", "county": "name"})
    counties = counties.assign(
        layer="county",
        legal_name=counties["name"] + " County",
        population=people.reindex(counties["zone_id"], fill_value=0).to_numpy(),
        county_id=counties["zone_id"],
        surveyed=counties.geometry.notna(),
    )
    land_km2 = counties.reindex(columns=["land_km2"])["land_km2"].sum(skipna=False, min_count=1)
    state = {"layer": "state", "name": territory.label, "population": people.sum()}
    return [counties, pd.DataFrame([state | {"land_km2": land_km2}])]


def _cities(territory: Territory, needs: Needs, files: Mapping[str, Path]) -> pd.DataFrame:
    if not territory.has_outlines:
        return _cities_of_areas(territory.areas) if needs.counts_in("city") else pd.DataFrame()
    cities = territory.cities.rename(columns={"city_id": "zone_id", "city": "name"})
    cities = cities.assign(layer="city", surveyed=cities.geometry.notna())
    if len(estimates := territory.estimates):
        legal = estimates[estimates["layer"] == "city"].set_index("zone_id")["legal_name"]
        cities["legal_name"] = cities["zone_id"].map(legal)
    if "place_points" in files:
        return _with_discs(cities, read_gazetteer(files["place_points"]))
    return pd.DataFrame(cities)


def _cities_of_areas(areas: pd.DataFrame) -> pd.DataFrame:
    """With no map, a city is the areas that name it."""
    if "stated_city" not in areas:
        return pd.DataFrame()
    named = areas[areas["stated_city"] != ""]
    cities = named.groupby(named["stated_city"].map(spelling).rename("zone_id")).agg(
        name=("stated_city", "first"), population=("population", "sum")
    )
    return cities.reset_index().assign(layer="city")


def _towns(territory: Territory, files: Mapping[str, Path]) -> pd.DataFrame:
    if "town_limits" not in files:
        return pd.DataFrame()
    path, estimates, state = files["town_limits"], territory.estimates, find_state(territory.label)
    towns = estimates[estimates["layer"] == "town"]
    towns = towns.assign(name=short_names(towns["legal_name"]))
    towns = towns[~(towns["consolidated"] & towns["name"].isin(territory.cities["city"]))]
    if is_gazetteer(path.name):
        points = read_gazetteer(path).query("state == @state.postal")
        points = points.set_axis(state.fips + points.index.str[5:])
        unmapped = gpd.GeoDataFrame(towns.assign(surveyed=False), geometry=[None] * len(towns))
        return _with_discs(unmapped.set_crs(WGS84), points[~points.index.duplicated()])
    towns = towns.merge(census.read_town_limits(path, state), how="outer")
    return towns.assign(surveyed=towns["geometry"].notna())


def _with_discs(places: gpd.GeoDataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """A place without limits gets its land area round its point. The smaller keeps an overlap."""
    places = places.reset_index(drop=True)
    found = points.reindex(places["zone_id"]).set_axis(places.index)[~places["surveyed"]].dropna()
    radius_degrees = np.degrees(np.sqrt(found["land_km2"] / np.pi) / EARTH_RADIUS_KM)
    limits = places.geometry.to_numpy().copy()
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    for row, radius in radius_degrees.sort_values().items():
        lat, lon = found.loc[row, ["lat", "lon"]]
        east, north = radius * np.cos(angles) / np.cos(np.radians(lat)), radius * np.sin(angles)
        disc = shapely.Polygon(np.column_stack([lon + east, lat + north]))
        limits[row] = disc - shapely.union_all(limits[shapely.intersects(disc, limits)])
    drawn = pd.DataFrame(places).assign(geometry=limits)
    return drawn.combine_first(found[["lat", "lon", "land_km2"]])


def _tidy(layers: list[pd.DataFrame], needs: Needs) -> gpd.GeoDataFrame:
    rows = pd.concat([pd.DataFrame(layer) for layer in layers if len(layer)], ignore_index=True)
    limits = [
        each if isinstance(each, shapely.Geometry) else None for each in rows.get("geometry", [])
    ]
    zones = gpd.GeoDataFrame(
        with_defaults(rows, _COLUMNS), geometry=limits or [None] * len(rows), crs=WGS84
    )
    zones["legal_name"] = zones["legal_name"].mask(zones["legal_name"] == "", zones["name"])
    unplaced = zones["lat"].isna() & zones.geometry.notna() & ~zones.geometry.is_empty
    inside = shapely.point_on_surface(zones.geometry[unplaced].to_numpy())
    zones.loc[unplaced, ["lon", "lat"]] = shapely.get_coordinates(inside)
    if any(count.by_density for count in needs.counts):
        measured_km2 = zones.geometry.to_crs(_EQUAL_AREA).area / 1e6
        counties_km2 = measured_km2[zones["layer"] == "county"].sum(min_count=1)
        measured_km2[zones["layer"] == "state"] = counties_km2
        zones["land_km2"] = zones["land_km2"].fillna(measured_km2)
    return zones


def _told_apart(zones: gpd.GeoDataFrame, territory: Territory) -> gpd.GeoDataFrame:
    """Namesakes in one layer are shown with their county."""
    twins = zones.duplicated(["layer", "name"], keep=False) & zones["layer"].isin(["city", "town"])
    points = shapely.points(zones.loc[twins, ["lon", "lat"]].to_numpy())
    county = np.append(territory.counties["county"], "no county")[
        holder(points, territory.counties.geometry)
    ]
    zones["shown"] = zones["name"]
    zones.loc[twins, "shown"] = [
        f"{n} ({c})" for n, c in zip(zones["name"][twins], county, strict=True)
    ]
    return zones


def _doubts(count: Count, zones: gpd.GeoDataFrame, territory: Territory) -> list[str]:
    """Refuse a count that the data cannot support, and say where it rests on a guess."""
    layer = zones[zones["layer"] == count.layer]
    if count.by_density and not (layer["land_km2"] > 0).all():
        name = layer["name"][~(layer["land_km2"] > 0)].iloc[0]
        raise InputError(
            f"law.counts.{count.rule} goes by density, but the land area of {name} is not known. "
            'Set region.source = "census" and region.state, or give the areas in region.layers.'
        )
    ruled = layer[count.required(layer) > 0]
    if count.layer == "city" and not territory.has_outlines and layer.empty:
        raise InputError(
            "The law counts sites in cities, so their populations are needed. Give the table of "
            "areas a city column, or set region.populations to a table of cities and their people."
        )
    if count.layer == "town" and territory.estimates.empty:
        return [
            Doubt("The town rule is not checked: only Census data has towns. List them as cities.")
        ]
    if count.layer in ("city", "town") and layer.empty:
        return [
            f"No {count.layer} of {territory.label} has a government, so that rule asks nothing."
        ]
    if count.layer == "county" and territory.label == "Connecticut" and len(layer) == 8:
        return [
            "The counties are Connecticut's eight former ones. For the nine planning regions that "
            f"replaced them in Census data, set region.county_outline_year = "
            f"{census.PLANNING_REGIONS_SINCE} or later."
        ]
    guessed = ruled["name"][~ruled["surveyed"]]
    if count.layer not in ("city", "town") or guessed.empty or not territory.has_outlines:
        return []
    more = f" and {len(guessed) - _MOST_NAMED:,} more" if len(guessed) > _MOST_NAMED else ""
    return [
        Doubt(
            f"There are no {count.layer} limits for {', '.join(guessed[:_MOST_NAMED])}{more}. "
            f"A site counts there if its city column says so, or else if it lies in a circle of "
            f"the {count.layer}'s area around the Census Gazetteer's point. For exact limits, "
            f"try a later region.{count.layer}_limit_year."
        )
    ]
