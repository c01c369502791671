"""Turn a stored live list into sites, through the reader of users' own files."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from pipeline.errors import InputError
from pipeline.keys.sources import SiteSource
from pipeline.sources.records import Record, Records
from pipeline.sources.site_files import table_file
from pipeline.sources.spec import RawFile
from pipeline.tables.findings import Findings, Table, quote_all
from pipeline.tables.headers import match_headers
from pipeline.tables.layouts import SITES
from pipeline.tables.read import read_sites, tidy_sites

# At most 45 km, which is inside the distance at which the reader refuses a site.
BORDER_DEGREES = 0.4

_GEOMETRY = {"lat": "geometry.latitude", "lon": "geometry.longitude"}


def read_source(
    name: str, source: SiteSource, raw_file: RawFile, region: BaseGeometry | None = None
) -> Table:
    """The list's sites. `region` is the state's outline in degrees."""
    label = f"site list {name}"
    if raw_file.size == 0:
        types = {"row": int, "site_id": str, "name": str, "lat": float, "lon": float}
        return Table(pd.DataFrame(columns=list(types)).astype(types), [f"{label}: is empty."])
    if source.kind == "file":
        return _read_file(label, source, raw_file, region)

    stored = Records.decode(raw_file.path.read_bytes())
    as_row = {"arcgis": _arcgis_row, "overpass": _overpass_row}.get(source.kind, dict)
    frame = pd.DataFrame([dict(_cells(as_row(record))) for record in stored.records]).fillna("")
    position, crs = _position_headings(frame, source, stored.crs)
    notes: list[str] = []
    if position:
        frame, notes = _in_degrees_and_in_region(frame, position, crs, region, label)
    table = tidy_sites(frame, label, {**source.columns, **position}, region)
    return replace(table, notes=[*notes, *table.notes])


def _read_file(
    label: str, source: SiteSource, raw_file: RawFile, region: BaseGeometry | None
) -> Table:
    """The stored path means nothing to a user, so messages name the list instead."""
    path = str(raw_file.path)
    try:
        table = read_sites(table_file(source, raw_file.path), region)
    except InputError as error:
        raise InputError(str(error).replace(path, label)) from None
    return replace(table, notes=[note.replace(path, label) for note in table.notes])


def _arcgis_row(feature: Record) -> Record:
    geometry = feature.get("geometry") or {}
    x, y = geometry.get("x"), geometry.get("y")
    outlines = geometry.get("rings") or geometry.get("paths") or [geometry.get("points")]
    if outlines[0]:
        # A site is small enough for the middle of its bounds to stand for it.
        corners = np.array([point[:2] for point in outlines[0]], dtype=float)
        x, y = ((corners.min(axis=0) + corners.max(axis=0)) / 2).tolist()
    return {**(feature.get("attributes") or {}), "geometry": {"latitude": y, "longitude": x}}


def _overpass_row(element: Record) -> Record:
    tags, middle = element["tags"], element.get("center", element)
    lat, lon = middle.get("lat"), middle.get("lon")
    if lat is None and (box := element.get("bounds")):
        lat, lon = (box["minlat"] + box["maxlat"]) / 2, (box["minlon"] + box["maxlon"]) / 2
    return {
        # Nodes, ways and relations are numbered separately.
        "site_id": f"{element.get('type')}/{element.get('id')}",
        "name": tags.get("name") or tags.get("operator"),
        "geometry": {"latitude": lat, "longitude": lon},
        # Under a prefix, so that a tag such as capacity is not taken for one of our columns.
        "tags": tags,
    }


def _cells(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each field as a heading and its text, with nested names joined by dots."""
    for field, value in record.items():
        match value:
            case {"type": "Point", "coordinates": [x, y, *_]}:
                yield from _cells({"latitude": y, "longitude": x}, f"{prefix}{field}.")
            case dict():
                yield from _cells(value, f"{prefix}{field}.")
            case None | "NaN":  # The latter is how ArcGIS writes an empty point.
                yield f"{prefix}{field}", ""
            case _:
                yield f"{prefix}{field}", str(value)


def _position_headings(
    frame: pd.DataFrame, source: SiteSource, geometry_crs: str | None
) -> tuple[dict[str, str], str | None]:
    """The headings of lat and lon, if they can be told, and their coordinate system."""
    is_mapped = any(source.columns.get(ours) for ours in ("lat", "lon", "position"))
    if not is_mapped and _GEOMETRY["lat"] in frame and frame[_GEOMETRY["lat"]].ne("").any():
        return _GEOMETRY, geometry_crs or source.crs
    headings = list(frame.columns)
    matches = match_headers(headings, SITES, source.columns, Findings(""))
    if "lat" in matches and "lon" in matches and not source.columns.get("position"):
        return {ours: matches[ours].header for ours in ("lat", "lon")}, source.crs
    # Socrata nests a position under whatever name the publisher chose.
    chosen = source.columns.get("position")
    for stem in [chosen] if is_mapped else [h.removesuffix(".latitude") for h in headings]:
        if f"{stem}.latitude" in frame and f"{stem}.longitude" in frame:
            return {
                "lat": f"{stem}.latitude",
                "lon": f"{stem}.longitude",
                "position": "",
            }, source.crs
    return {}, None


def _in_degrees_and_in_region(
    frame: pd.DataFrame,
    position: Mapping[str, str],
    crs: str | None,
    region: BaseGeometry | None,
    label: str,
) -> tuple[pd.DataFrame, list[str]]:
    """The user cannot mend someone else's list, so a stray row is set aside, not refused."""
    y, x = (
        pd.to_numeric(frame[position[ours]], errors="coerce").to_numpy(dtype=float)
        for ours in ("lat", "lon")
    )
    failed_search = (x == 0) & (y == 0)
    half_given = frame[position["lat"]].eq("") != frame[position["lon"]].eq("")
    if crs not in (None, "EPSG:4326"):
        try:
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f'{label}: the coordinate system {crs!r} is unknown. Set crs like "EPSG:2927".'
            ) from None
        x, y = map(np.array, transformer.transform(x.tolist(), y.tolist()))
    located = np.isfinite(x) & np.isfinite(y) & ~failed_search
    frame = frame.copy()
    for ours, degrees in (("lat", y), ("lon", x)):
        text = frame[position[ours]].mask(failed_search | half_given, "")
        frame[position[ours]] = text.mask(located, np.char.mod("%.7f", degrees))
    if region is None:
        return frame, []
    outside = located.copy()
    points = shapely.points(x[located], y[located])
    shapely.prepare(region)
    outside[located] = ~shapely.dwithin(region, points, BORDER_DEGREES)
    if not outside.any():
        return frame, []
    examples = frame.loc[outside, position["lat"]] + ", " + frame.loc[outside, position["lon"]]
    found = f"{outside.sum():,} of {len(frame):,} rows far outside the state"
    if not (located & ~outside).any():
        raise InputError(
            f"{label} has {found} and none inside, such as {quote_all(examples[:3])}. "
            "Check its where, columns and crs."
        )
    return frame[~outside], [f"{label}: left out {found}, such as {quote_all(examples[:3])}."]
