"""Latitude and longitude from two columns, from one cell, or from shapes."""

import re

import numpy as np
import pandas as pd
import shapely

from pipeline.tables import cells
from pipeline.tables.cells import Floats
from pipeline.tables.findings import quote
from pipeline.tables.headers import key, missing_column
from pipeline.tables.sheet import Sheet

_DECIMAL = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>{_DECIMAL}) ?(?:[°º˚:d]|deg)? ?"
    rf"(?:(?<![\d.,])(?P<minutes>{_DECIMAL}) ?['′’:]? ?"
    rf"(?:(?<![\d.,])(?P<seconds>{_DECIMAL}) ?(?:[\"″”]|''|’’)? ?)?)?"
    r"(?P<after>[NSEW]|north|south|east|west)?",
    re.IGNORECASE,
)
_WKT = r"(?i:(?:SRID=\d+;)?(?:MULTI)?(?:POINT|POLYGON) ?Z? ?\(.*)"


def read_coordinates(
    sheet: Sheet, *, needed: bool, forgiving: bool = False
) -> tuple[Floats, Floats]:
    """Latitude and longitude in degrees, NaN where there is none or it is wrong."""
    shapes = sheet.grid.shapes
    mapped = any(sheet.spec.columns.get(name) for name in ("lat", "lon", "position"))
    in_columns = "lat" in sheet or "position" in sheet
    if shapes is not None and not mapped and (pd.notna(shapes).any() or not in_columns):
        y, x = _points_of(shapes)
        if sheet.grid.crs is None and sheet.spec.crs is None:
            sheet.findings.note("declares no coordinate system, so read as latitude and longitude.")
        if "lat" in sheet and "lon" in sheet:
            sheet.findings.note("took positions from the shapes, not from the coordinate columns.")
        return _to_degrees(y, x, sheet.spec.crs or sheet.grid.crs, sheet)
    if "lat" in sheet and "lon" in sheet and not sheet.spec.columns.get("position"):
        return _to_degrees(*_from_two_columns(sheet, forgiving), sheet.spec.crs, sheet)
    if "position" in sheet:
        y, x = _from_one_column(sheet)
        if not np.isnan(y).all():
            return _to_degrees(y, x, sheet.spec.crs, sheet)
    if needed or "lat" in sheet or "lon" in sheet:
        missing_coordinates(sheet)
    return np.full(len(sheet.rows), np.nan), np.full(len(sheet.rows), np.nan)


def missing_coordinates(sheet: Sheet) -> None:
    if sheet.grid.shapes is None:
        absent = [missing_column(n, sheet.grid.headers) for n in ("lat", "lon") if n not in sheet]
        sheet.findings.problems += [each for each in absent if each not in sheet.findings.problems]


def _from_two_columns(sheet: Sheet, forgiving: bool) -> tuple[Floats, Floats]:
    y, x = _axis(sheet, "lat", "NS"), _axis(sheet, "lon", "EW")
    has_y, has_x = sheet.given("lat"), sheet.given("lon")
    # A pair copied from a web map is often pasted into the first of the two cells.
    for position in np.flatnonzero(has_y & ~has_x & np.isnan(y)):
        y[position], x[position] = _pair(sheet.text("lat").iloc[position])
    # Exports write a missing point as NaN, NaN.
    is_none = cells.fits(sheet.text("lat") + sheet.text("lon"), "(?i:nannan)")
    has_y, has_x = has_y & ~is_none, has_x & ~is_none
    if not forgiving:
        _flag_axis(sheet, "lat", has_y, y, has_x, "47.6062 or 47°36'22\"N")
        _flag_axis(sheet, "lon", has_x, x, has_y, "-122.3321 or 122°19'56\"W")
    whole = np.isfinite(y) & np.isfinite(x)
    return np.where(whole, y, np.nan), np.where(whole, x, np.nan)


def _flag_axis(
    sheet: Sheet, name: str, given: cells.Mask, values: Floats, other: cells.Mask, example: str
) -> None:
    wrong = given & ~np.isfinite(values)
    letters = "EW" if name == "lat" else "NS"
    swapped = wrong & cells.fits(sheet.text(name), f"[{letters}] ?\\d.*|\\d.*[{letters}]")
    sheet.flag(
        swapped,
        lambda i: f"{sheet.cell(name, i)}: latitude and longitude look swapped. Exchange them.",
    )
    sheet.flag(
        wrong & ~swapped,
        lambda i: f"{sheet.cell(name, i)} is not a coordinate. Write it like {example}.",
    )
    sheet.flag(
        other & ~given & np.isnan(values),
        lambda _: f"{sheet.matches[name].header} is blank. Give both coordinates.",
    )


def _axis(sheet: Sheet, name: str, letters: str) -> Floats:
    text = sheet.text(name)
    values = cells.stored_numbers(sheet.grid.cells[sheet.matches[name].position])
    if sheet.spec.crs:
        # Projected coordinates are large enough to have thousands separators.
        bare = cells.bare_numbers(text)
        mark = sheet.spec.decimal or cells.decimal_mark(bare)
        written = cells.to_numbers(bare, mark or ("," if sheet.grid.delimiter == ";" else "."))
    else:
        written = cells.to_numbers(cells.plain_signs(text).str.replace(",", ".", regex=False), ".")
    values = np.where(np.isnan(values), written, values)
    rest = np.isnan(values) & ~cells.is_blank(text)
    values[rest] = [_angle(cell, letters) for cell in text[rest]]
    return values


def _angle(text: str, letters: str) -> float:
    """Degrees from forms such as 122.33 W and 47°36'22"N; NaN if it is none of them."""
    found = _ANGLE.fullmatch(re.sub("[−–\u2010\u2014]", "-", text.strip())[:60])
    if not found:
        return np.nan
    degrees, minutes, seconds = (
        float((found[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    letter = (found["before"] or found["after"] or "")[:1].upper()
    negative = found["sign"] == "-"
    if letter not in letters or (negative and letter in ("N", "E")):
        return np.nan
    if max(minutes, seconds) >= 60 or (found["minutes"] and not degrees.is_integer()):
        return np.nan
    return (-1 if negative or letter in ("S", "W") else 1) * (
        degrees + minutes / 60 + seconds / 3600
    )


def _pair(text: str, lon_first: bool = False) -> tuple[float, float]:
    """Latitude and longitude from a cell that holds both, perhaps in brackets after an address."""
    bracketed = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    for inside in (text, *bracketed[::-1]):
        for separator in (";", ", ", ",", "/", r"(?<=[NS]) ", " "):
            parts = re.split(separator, inside.strip()) if len(inside) < 80 else []
            # Two bare whole numbers are more likely an address or a telephone number.
            if len(parts) == 2 and re.search(r"[.°º]|\d,\d+\D+\d+,\d", inside):
                north, east = parts[::-1] if lon_first else parts
                lat, lon = _angle(north, "NS"), _angle(east, "EW")
                if np.isfinite(lat + lon):
                    return lat, lon
    return np.nan, np.nan


def _from_one_column(sheet: Sheet) -> tuple[Floats, Floats]:
    text = sheet.text("position")
    is_wkt = cells.fits(text, _WKT)
    y, x = np.full((2, len(text)), np.nan)
    wkt = text[is_wkt].str.replace(r"^SRID=\d+;", "", regex=True).to_numpy(dtype=object)
    y[is_wkt], x[is_wkt] = _points_of(shapely.from_wkt(wkt, on_invalid="ignore"))
    lon_first = key(sheet.matches["position"].header).startswith(("lon", "lng"))
    pairs = np.array([_pair(cell, lon_first) for cell in text[~is_wkt]]).reshape(-1, 2)
    read = pairs[~np.isnan(pairs[:, 0])]
    if len(read) and (read[:, 0] < -60).all() and (read[:, 1] > 0).all() and not sheet.spec.crs:
        # As geocoders and GeoJSON write them. Nobody lives that far south.
        sheet.findings.note(f"read {quote(sheet.matches['position'].header)} as longitude first.")
        pairs = pairs[:, ::-1]
    y[~is_wkt], x[~is_wkt] = pairs.T
    sheet.flag(
        np.isnan(y) & (is_wkt | cells.fits(text, r".*\d\.\d{3}.*")),
        lambda i: f"{sheet.cell('position', i)} is not a position. Write it like (47.61, -122.33).",
    )
    return y, x


def _points_of(shapes: object) -> tuple[Floats, Floats]:
    """A point inside each shape, which a centroid need not be."""
    points = shapely.point_on_surface(shapes)
    points[shapely.is_empty(points)] = None
    return shapely.get_y(points), shapely.get_x(points)


def _to_degrees(y: Floats, x: Floats, crs: object, sheet: Sheet) -> tuple[Floats, Floats]:
    if crs is None or crs == "EPSG:4326":
        return y, x
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs)
        transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        sheet.findings.problems.append(
            f'the coordinate system {quote(crs)} is unknown. Set `crs` to a code like "EPSG:2927".'
        )
        return y * np.nan, x * np.nan
    given = ~np.isnan(y)
    in_degrees = (np.abs(y) <= 180) & (np.abs(x) <= 180)
    if system.is_projected and given.any() and in_degrees[given].all():
        sheet.findings.problems.append(
            f'the coordinates look like degrees, not {system.name}. Set `crs = "EPSG:4326"`.'
        )
        return y * np.nan, x * np.nan
    lon, lat = transformer.transform(x.tolist(), y.tolist())
    # Placeholders and impossible degrees pass through, to be reported as they were written.
    kept = ((y == 0) & (x == 0)) | ~np.isfinite(lat) | ~np.isfinite(lon)
    return np.where(kept, y, lat), np.where(kept, x, lon)
