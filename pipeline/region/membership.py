"""Which zones hold each site, and how sure that is."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.names import spelling
from pipeline.region.locate import holder
from pipeline.region.territory import Territory
from pipeline.sphere import Indices, haversine_km, points_of

_PIER_DEGREES = 0.01  # About 1 km. Smoothed town limits stop at the shore.
_STATED_REACH_KM = 10.0  # How far beyond its disc a site may lie that names a place as its own.


def members(zones: gpd.GeoDataFrame, sites: pd.DataFrame) -> dict[int, Indices]:
    """The positions of each zone's sites, by the zone's position. A zone with none is absent.

    Limits decide, never a postal address (eq. 50). Only for a place that has no limits does a
    site's `stated_city` decide, or failing that the disc which stands in for them.
    """
    layer, surveyed = zones["layer"].to_numpy(), zones["surveyed"].to_numpy(bool)
    by_id = (layer == "county") | ((layer == "city") & surveyed)
    having = {kind: sites.groupby(f"{kind}_id").indices for kind in ("county", "city")}
    ids = zones["zone_id"].to_numpy()
    found: dict[Any, Any] = {
        zone: having[layer[zone]].get(ids[zone], ()) for zone in np.flatnonzero(by_id)
    }
    in_state = (sites["county_id"] != "") | (not surveyed[layer == "county"].any())
    found |= dict.fromkeys(np.flatnonzero(layer == "state"), np.flatnonzero(in_state))
    drawn = ~by_id & (layer != "state")
    if drawn.any():
        columns = ["lat", "lon", "county_id", "city_id", "stated_city"]
        points = sites.reindex(columns=columns, fill_value="").assign(site=range(len(sites)))
        numbered = zones.assign(zone=range(len(zones)))
        by_name = (
            _by_name(numbered[layer == kind], points) for kind in set(layer[drawn & ~surveyed])
        )
        pairs = pd.concat([_within(numbered[drawn & surveyed], points), *by_name])
        site = pairs["site"].to_numpy()
        found |= {zone: np.unique(site[at]) for zone, at in pairs.groupby("zone").indices.items()}
    return {int(zone): np.asarray(at, np.intp) for zone, at in found.items() if len(at)}


def as_table(territory: Territory, inside: dict[int, Indices]) -> pd.DataFrame:
    """The zones without their limits, and with the positions of their `sites` and `areas`."""
    zones, areas, cities = territory.zones, territory.areas, territory.cities
    city = holder(shapely.points(areas[["lon", "lat"]].to_numpy(float)), cities.geometry)
    lives = members(zones, areas.assign(city_id=np.append(cities["city_id"], "")[city]))
    table = pd.DataFrame(zones.drop(columns="geometry"))
    for name, held in (("sites", inside), ("areas", lives)):
        table[name] = pd.Series(
            [held.get(z, np.empty(0, np.intp)) for z in table.index], dtype=object
        )
    return table[table["layer"] != ""].reset_index(drop=True)


def with_unsurveyed_cities(
    sites: pd.DataFrame, zones: gpd.GeoDataFrame, inside: dict[int, Indices]
) -> pd.DataFrame:
    """A site shows the city that it counts for, though no limits put it there."""
    sites = sites.copy()
    for zone in zones.index[(zones["layer"] == "city") & ~zones["surveyed"]].intersection(inside):
        there = np.isin(sites.index, inside[zone])
        sites.loc[there, "city_id"] = zones["zone_id"][zone]
        sites.loc[there, "city"] = zones["name"][zone]
    return sites


def _within(zones: gpd.GeoDataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    points = shapely.points(sites[["lon", "lat"]].to_numpy(float))
    zone, site = shapely.STRtree(points).query(zones.geometry.to_numpy(), predicate="intersects")
    # Towns and the subdivisions between them cover a state, so what they miss is off the shore.
    tiles = np.flatnonzero(zones["layer"].isin(["town", ""]) & zones["surveyed"])
    adrift = np.setdiff1d(np.flatnonzero(sites["county_id"] != ""), site[np.isin(zone, tiles)])
    if len(tiles) and len(adrift):
        tree = shapely.STRtree(zones.geometry.to_numpy()[tiles])
        point, tile = tree.query_nearest(points[adrift], _PIER_DEGREES, all_matches=False)
        zone, site = np.r_[zone, tiles[tile]], np.r_[site, adrift[point]]
    return pd.DataFrame(
        {"zone": zones["zone"].to_numpy()[zone], "site": sites["site"].to_numpy()[site]}
    )


def _by_name(layer: gpd.GeoDataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """For a layer's zones that have no limits. A city that is none of the layer's says nothing."""
    written = layer["name"], layer["legal_name"], layer["name"] + " " + layer["layer"]
    names = pd.concat([layer.assign(name=each.map(spelling).astype(str)) for each in written])
    stated = sites.assign(name=sites["stated_city"].map(spelling).astype(str))
    zones, silent = layer[~layer["surveyed"]], ~stated["name"].isin(names["name"])
    named = names[~names["surveyed"]].merge(stated, on="name", suffixes=("_of_zone", ""))
    centers = named[["lat_of_zone", "lon_of_zone"]].to_numpy(float)
    beyond_km = haversine_km(points_of(named), centers) - np.sqrt(named["land_km2"] / np.pi)
    in_another = (
        (named["layer"] == "city") & (named["city_id"] != "") & named["lat_of_zone"].notna()
    )
    kept = named[~(beyond_km > _STATED_REACH_KM) & ~in_another]
    return pd.concat([kept[["zone", "site"]], _within(zones, sites[silent])])
