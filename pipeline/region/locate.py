"""Which county and city hold a point."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pipeline.region.territory import Territory
from pipeline.sphere import Floats, Indices, haversine_km, points_of
from pipeline.storage.parquet import WGS84

PIER_KM = 3.0
"""Outlines stop at the shore, so a point this far from land still takes the nearest county."""

_WIDE_COUNTY_KM = 100.0
_SEARCH_DEGREES = 0.1  # More than PIER_KM in every direction, up to 74 degrees north.


def locate(points: Floats, territory: Territory) -> pd.DataFrame:
    """`county_id` and `city_id` for each point, empty where it has none.

    `offshore` marks the points that took the nearest county because no outline holds them.
    """
    shapes = shapely.points(points[:, ::-1])
    city = holder(shapes, territory.cities.geometry)
    county = holder(shapes, territory.counties.geometry)
    offshore = county < 0
    if offshore.any():
        # City limits are surveyed and county outlines are smoothed, so the city decides the state.
        for in_city in (True, False):
            rows = np.flatnonzero(offshore & ((city >= 0) == in_city))
            rivals = [] if in_city else [territory.neighbours]
            county[rows] = _nearest(shapes[rows], pd.concat([territory.counties.geometry, *rivals]))
        county[county >= len(territory.counties)] = -1
    return pd.DataFrame(
        {
            "county_id": np.append(territory.counties["county_id"].to_numpy(), "")[county],
            "city_id": np.append(territory.cities["city_id"].to_numpy(), "")[city],
            "offshore": offshore & (county >= 0),
        }
    )


def denied_counties(
    points: Floats, stated: pd.Series, territory: Territory
) -> tuple[pd.Series, pd.Series]:
    """Where a point is not in its stated county: the one that it is in, and the km to the other.

    Both go by name. With no outlines, a county is where its areas are, which shows only gross
    mistakes.
    """
    names = stated.to_numpy(object)
    found, km = np.full(len(names), "", object), np.zeros(len(names))
    rows = np.flatnonzero((names != "") & np.isfinite(points[:, 0]))
    if len(rows) and territory.has_outlines:
        counties = territory.counties.set_index("county_id")
        holders = locate(points[rows], territory)["county_id"].map(counties["county"])
        found[rows] = holders.fillna("no county of the state")
        found[found == names] = ""
        rows = np.flatnonzero(found != "")
        outlines = dict(zip(counties["county"], counties.geometry, strict=True))
        km[rows] = km_outside(points[rows], stated.iloc[rows].map(outlines).to_numpy(object))
    elif len(rows):
        areas, theirs = points_of(territory.areas), territory.areas["county_id"].to_numpy()
        for row in rows:
            apart_km = haversine_km(points[row], areas)
            own_km = apart_km[theirs == names[row]].min(initial=np.inf)
            if max(_WIDE_COUNTY_KM, 3 * apart_km.min()) < own_km < np.inf:
                found[row], km[row] = theirs[apart_km.argmin()] or "no county", own_km
    return pd.Series(found, stated.index, dtype=str), pd.Series(km, stated.index)


def km_outside(points: Floats, outlines: np.ndarray) -> Floats:
    """From each point to its own outline."""
    lines = shapely.shortest_line(shapely.points(points[:, ::-1]), outlines)
    return haversine_km(points, shapely.get_coordinates(lines)[1::2, ::-1])


def holder(points: np.ndarray, outlines: gpd.GeoSeries) -> Indices:
    """The position of the first outline that holds each shapely point, or -1."""
    outline, point = shapely.STRtree(points).query(outlines.to_numpy(), predicate="intersects")
    first = np.full(len(points), len(outlines), np.intp)
    np.minimum.at(first, point, outline)
    return np.where(first < len(outlines), first, -1)


def points_inside(outline: shapely.Geometry, count: int) -> Floats:
    """At least `count` distinct points in an outline, as (lat, lon), and mid-way across it first.

    Fewer come back only if the outline is a sliver.
    """
    largest = max(shapely.get_parts(outline), key=lambda part: part.area)
    west, south, east, north = largest.bounds
    found = shapely.get_coordinates(largest.point_on_surface())
    side = 2
    while len(found) < count and side <= 512:
        steps = (np.arange(side) + 0.5) / side
        lon, lat = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
        inside = shapely.contains_xy(largest, lon, lat)
        found = np.vstack([found, np.column_stack([lon[inside], lat[inside]])])
        side *= 2
    return np.asarray(found[:, ::-1], dtype=np.float64)


def _nearest(points: np.ndarray, outlines: gpd.GeoSeries) -> Indices:
    """The position of the nearest outline within `PIER_KM` of each point, or -1."""
    nearest = np.full(len(points), -1, np.intp)
    surroundings = shapely.buffer(points, _SEARCH_DEGREES, quad_segs=2)
    close = np.unique(shapely.STRtree(outlines.to_numpy()).query(surroundings)[1])
    if len(close):
        # A plane about one of the outlines is true enough across a state, and has no antimeridian.
        centre = outlines.iloc[close[0]].point_on_surface()
        plane = CRS(proj="aeqd", lat_0=centre.y, lon_0=centre.x, datum="WGS84", units="km")
        tree = shapely.STRtree(outlines.iloc[close].to_crs(plane).to_numpy())
        flat = gpd.GeoSeries(points, crs=WGS84).to_crs(plane).to_numpy()
        point, outline = tree.query_nearest(flat, max_distance=PIER_KM, all_matches=False)
        nearest[point] = close[outline]
    return nearest
