"""Roads from any line layer that GDAL reads."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from pipeline.errors import InputError
from pipeline.keys.distances import RoadFile
from pipeline.sphere import Floats, Mask
from pipeline.storage.parquet import WGS84
from pipeline.tables.findings import Findings, quote_all
from pipeline.tables.limits import check_archive
from pipeline.tables.road_files.lines import CLASS_KMH, RoadLines, ferry, length_km
from pipeline.units import KM_PER_MILE

_HEADINGS = {
    "speed_mph": ("speedmph", "mph", "speedlimit", "speed"),
    "speed_kmh": ("speedkmh", "speedkph", "kmh", "kph", "maxspeed"),
    "oneway": ("oneway",),
    "highway": ("highway", "fclass"),
    "ferry": ("ferry", "isferry"),
    "passenger_only": ("passengeronly", "passenger"),
    "name": ("ferryname", "name"),
    "minutes": ("minutes",),
    "fare_usd": ("fareusd", "fare"),
}
_YES = {"1", "1.0", "true", "t", "yes", "y"}
# Geofabrik writes F and T, for "from" and "to"; ArcGIS writes FT and TF.
_FORWARD, _BACKWARD = _YES - {"t"} | {"f", "ft"}, {"-1", "-1.0", "t", "tf", "reverse"}
_BOTH_WAYS = {"", "0", "0.0", "false", "no", "n", "b", "both"}
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_SAME_POINT_DEGREES = 1e-7
_DAMAGE = (shapely.GEOSException, zipfile.BadZipFile, ValueError, OSError)
_HEAD_BYTES = 1 << 16
_IN_GDB = "/a00000001.gdbtable"  # A geodatabase is a folder, which has this file.
_ZIPPED = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml", _IN_GDB)
# GDAL would follow these, to files that the fingerprint misses or over the network.
_LINK = re.compile(
    rb'<OGRVRT|<OGRWFS|WFS_Capabilities|gdal_streamed|"crs"\s*:\s*\{\s*"type"\s*:\s*"(link|url)"',
    re.IGNORECASE,
)

Reader = Callable[[], gpd.GeoDataFrame]


def check(path: Path, label: str) -> None:
    with _reading(label):
        if not any(_is_line(read()).any() for read in _line_layers(path, label).values()):
            raise _no_lines(label)


def read(settings: RoadFile, label: str) -> RoadLines:
    assert settings.file is not None
    findings = Findings(label)
    with _reading(label):
        frame = _chosen(_line_layers(settings.file, label), settings.sheet, label)()
    if not (is_line := _is_line(frame)).any():
        raise _no_lines(label)
    if not is_line.all():
        findings.warn(f"{(~is_line).sum():,} of its features are not lines, and are left out.")
    frame = _in_degrees(frame[is_line], settings.crs, label).explode(ignore_index=True)
    frame = frame[shapely.get_num_points(frame.geometry.to_numpy()) > 1]
    cells = _Cells(frame, settings.columns, findings)

    kmh = np.fmax(cells.speed("speed_mph", KM_PER_MILE), cells.speed("speed_kmh", 1.0))
    kind, oneway = cells.words("highway"), cells.words("oneway")
    is_ferry = cells.flag("ferry") | (kind == "ferry").to_numpy()
    # A column of that name may hold anything, such as route numbers.
    is_road = ~is_ferry & (kind.isin(CLASS_KMH).to_numpy() | (not kind.isin(CLASS_KMH).any()))
    if not is_road.any():
        raise InputError(f"{label} holds only ferries. Give a layer of roads.")
    if unknown := sorted(set(oneway) - _FORWARD - _BACKWARD - _BOTH_WAYS):
        findings.warn(f"one-way values that are not known count as two-way: {quote_all(unknown)}.")
    lines = pd.DataFrame(
        {
            "kmh": np.where(np.isnan(kmh), kind.map(CLASS_KMH).to_numpy(float), kmh),
            "forward": ~oneway.isin(_BACKWARD),
            "backward": ~oneway.isin(_FORWARD),
            "frontage": ~kind.str.contains("^motorway|_link$"),
        }
    )
    shapes = frame.geometry.to_numpy()
    names, minutes, fares_usd = (
        cells.text("name"),
        cells.number("minutes"),
        cells.number("fare_usd"),
    )
    ferries = []
    for row in np.flatnonzero(is_ferry & ~cells.flag("passenger_only")):
        course = shapely.get_coordinates(shapes[row])[:, ::-1]
        time = minutes[row] if minutes[row] > 0 else 60 * length_km(course) / kmh[row]
        ferries.append(ferry(names.iloc[row], course, time, fares_usd[row]))

    lon_lat, line = shapely.get_coordinates(shapes[is_road], return_index=True)
    lon, lat = np.rint(lon_lat / _SAME_POINT_DEGREES).astype(np.int64).T
    node = (lat << 32) + lon
    return RoadLines(lon_lat[:, ::-1], line, node, lines[is_road], ferries, False, findings.notes)


class _Cells:
    """A layer's columns under our names. One that is absent is blank."""

    def __init__(self, frame: pd.DataFrame, given: dict[str, str], findings: Findings) -> None:
        for ours, theirs in given.items():
            if ours not in _HEADINGS or (theirs and theirs not in frame):
                wrong, known = (theirs, frame.columns) if ours in _HEADINGS else (ours, _HEADINGS)
                raise InputError(
                    f"{findings.label}: distances.roads.columns: {wrong!r} is not one of "
                    f"{', '.join(known)}."
                )
        free = {
            re.sub(r"[\W_]", "", c).lower(): c for c in map(str, frame) if c not in given.values()
        }
        self._frame, self._findings = frame, findings
        self._headings = {
            ours: next((free[name] for name in names if name in free), "")
            for ours, names in _HEADINGS.items()
        } | given
        for ours in ("speed_mph", "speed_kmh"):
            heading = self._headings[ours]
            if heading and ours not in given and not re.search("mph|kmh|kph", heading.lower()):
                findings.warn(
                    f"{heading} is read as {ours}. Say which it is with distances.roads.columns, "
                    f'as in {{{ours} = "{heading}"}}.'
                )

    def text(self, name: str) -> pd.Series:
        column = self._frame.get(self._headings[name], pd.Series("", self._frame.index))
        return column.astype("string").fillna("").str.strip()

    def words(self, name: str) -> pd.Series:
        return self.text(name).str.lower()

    def flag(self, name: str) -> Mask:
        return self.words(name).isin(_YES).to_numpy(bool)

    def number(self, name: str) -> Floats:
        digits = self.text(name).str.extract(r"^\$?(\d+(?:\.\d+)?)")[0]
        return np.asarray(pd.to_numeric(digits).to_numpy(float, na_value=np.nan))

    def speed(self, name: str, unit_kmh: float) -> Floats:
        """In km/h. A cell's own unit wins, and zero means that it is not known."""
        in_mph = self.words(name).str.endswith("mph").to_numpy(bool)
        kmh = self.number(name) * np.where(in_mph, KM_PER_MILE, unit_kmh)
        return np.where(kmh > 0, kmh, np.nan)


@contextmanager
def _reading(label: str) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):  # such as of a download's file name
            yield
    except (DataSourceError, DataLayerError, *_DAMAGE) as error:
        raise InputError(
            f"{label} is cut off, damaged or not a road file. Give a whole .osm.pbf, .osm, "
            "GeoPackage, GeoJSON or shapefile with its .shx and .dbf."
        ) from error


def _line_layers(path: Path, label: str) -> dict[str, Reader]:
    """How to read each layer that may hold lines, by its name."""
    import pyogrio

    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    heads = {str(path): head}
    # GDAL gives blanks for the missing part of a shapefile, whose header has its true length.
    if path.suffix.lower() == ".shp" and 2 * int.from_bytes(head[24:28]) > path.stat().st_size:
        raise ValueError("shorter than its header says")
    if head.startswith(b"PAR1"):
        return {label: partial(gpd.read_parquet, path)}
    if head.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            check_archive(label, archive)
            heads = {
                f"/vsizip/{{{path}}}/{member.removesuffix(_IN_GDB)}": archive.open(member).read(
                    _HEAD_BYTES
                )
                for member in archive.namelist()
                if member.lower().endswith(_ZIPPED) and not member.startswith("__MACOSX")
            }
    if any(map(_LINK.search, heads.values())):
        raise InputError(f"{label} links to other data. Export the roads to a GeoPackage.")
    return {
        name: partial(pyogrio.read_dataframe, source, layer=name)
        for source in heads
        for name, kind in pyogrio.list_layers(source)
        if re.search("Line|Curve|Unknown", str(kind))
    }


def _chosen(layers: dict[str, Reader], asked: str | None, label: str) -> Reader:
    if not layers:
        raise _no_lines(label)
    if asked is None:
        fitting = [name for name in layers if "road" in name.lower() or len(layers) == 1]
    else:
        fitting = [name for name in layers if name.casefold() == asked.casefold()]
    if len(fitting) != 1:
        raise InputError(
            f"{label} has the line layers {quote_all(layers)}. "
            "Name one of them with distances.roads.sheet."
        )
    return layers[fitting[0]]


def _is_line(frame: gpd.GeoDataFrame) -> Mask:
    shapes = frame.geometry.to_numpy()
    return np.asarray(np.isin(shapely.get_type_id(shapes), _LINE_TYPES) & ~shapely.is_empty(shapes))


def _no_lines(label: str) -> InputError:
    return InputError(f"{label} holds no roads. Give a layer of lines, or OpenStreetMap data.")


def _in_degrees(frame: gpd.GeoDataFrame, crs: str | None, label: str) -> gpd.GeoDataFrame:
    try:
        frame = frame.set_crs(crs or frame.crs or WGS84, allow_override=True).to_crs(WGS84)
    except (CRSError, RuntimeError):
        raise InputError(
            f"{label}: {crs or 'its coordinate system'} is not known. "
            'Set distances.roads.crs to a code such as "EPSG:2927".'
        ) from None
    if not (np.abs(frame.total_bounds) <= [180, 90, 180, 90]).all():
        raise InputError(
            f"{label} is not in longitude and latitude. "
            'Set distances.roads.crs to its coordinate system, such as "EPSG:2927".'
        )
    return frame
