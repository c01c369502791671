"""A polygon layer of the user's, such as urban areas or tribal lands, as zones."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from pipeline.errors import InputError
from pipeline.keys.table_file import TableFile
from pipeline.region.territory import Territory
from pipeline.storage.parquet import WGS84
from pipeline.tables.findings import Table, name_rows
from pipeline.tables.layouts import Column, Layout
from pipeline.tables.rows import open_sheet
from pipeline.tables.sheet import Sheet

_LAYOUT = Layout(
    "polygons",
    (
        Column("name", "name20, name10, namelsad, namelsad20, area name, label, title"),
        Column("zone_id", "geoid, geoid20, geoid10, id, code, feature id"),
        Column("population", "pop, total population, total pop, residents, pop20, pop100"),
        Column("aland", "aland20, aland10"),  # The Census Bureau's land area, in square meters.
    ),
)


def read_layer(layer: str, file: TableFile, territory: Territory) -> Table:
    """Rows with one id, or failing ids one name, are one zone. Its people are those of the areas
    whose centers it holds, unless the file gives them."""
    sheet = open_sheet(file, _LAYOUT)
    findings, limits = sheet.findings, _limits(sheet)
    number = pd.Series([f"{layer} {row}" for row in sheet.rows], sheet.grid.cells.index)
    name = sheet.text("name").mask(sheet.text("name") == "", sheet.text("zone_id"))
    name = name.mask(name == "", number)
    columns = {
        "zone_id": sheet.text("zone_id").mask(sheet.text("zone_id") == "", name),
        "name": name,
        "population": sheet.numbers("population") if "population" in sheet else np.nan,
        "land_km2": sheet.numbers("aland") / 1e6 if "aland" in sheet else np.nan,
    }
    findings.raise_problems()
    rows = gpd.GeoDataFrame(columns, geometry=limits.to_numpy(), crs=WGS84)

    areas = territory.areas
    centers = shapely.STRtree(shapely.points(areas[["lon", "lat"]].to_numpy(float)))
    region = territory.counties.geometry if territory.has_outlines else None
    inside = np.ones(len(rows), bool)
    if region is not None:
        # Outlines from two makers overlap a little along a border, so a mere touch is not enough.
        row, county = shapely.STRtree(region.to_numpy()).query(limits, predicate="intersects")
        shared = shapely.area(
            shapely.intersection(limits.to_numpy()[row], region.to_numpy()[county])
        )
        inside = np.bincount(row, shared, len(rows)) > 0.001 * shapely.area(limits.to_numpy())
        inside[centers.query(limits, predicate="intersects")[0]] = True
    if not inside.any():
        raise InputError(
            f"{findings.label}: no polygon lies in {territory.label}. Check the file, or its `crs`."
        )
    if not inside.all():
        findings.note(f"left out {name_rows(sheet.rows[~inside])}, outside {territory.label}.")

    def whole(parts: pd.Series) -> float:
        """The parts of one place often each repeat its total."""
        return float(parts.iloc[0] if parts.nunique() == 1 else parts.sum(skipna=False))

    how = {"name": "first", "population": whole, "land_km2": whole}
    zones = rows[inside].dissolve("zone_id", aggfunc=how, as_index=False, sort=False)
    if (unknown := zones["population"].isna()).any():
        zone, area = centers.query(zones.geometry.to_numpy(), predicate="intersects")
        people = np.bincount(zone, areas["population"].to_numpy(float)[area], len(zones))
        zones["population"] = zones["population"].mask(unknown, people)
        findings.note("a polygon's population is that of the areas whose centers it holds.")
    return Table(zones.assign(layer=layer, surveyed=True), findings.notes)


def _limits(sheet: Sheet) -> gpd.GeoSeries:
    label, shapes = sheet.findings.label, sheet.grid.shapes
    if shapes is None:
        raise InputError(
            f"{label} has no shapes. Give polygons, as GeoJSON, GeoPackage or a zipped shapefile."
        )
    sheet.flag(
        (shapely.get_dimensions(shapes) != 2) | shapely.is_empty(shapes),
        lambda _: "it is not a polygon. Draw the area's limits.",
    )
    sheet.findings.raise_problems()
    try:
        limits = gpd.GeoSeries(shapes, crs=sheet.spec.crs or sheet.grid.crs or WGS84).to_crs(WGS84)
    except CRSError:
        raise InputError(f'{label}: `crs` is not known. Write it like "EPSG:2927".') from None
    if not (np.abs(limits.total_bounds) <= [180, 90, 180, 90]).all():
        raise InputError(
            f"{label}: its coordinates are not longitude and latitude. Name their system, as in "
            '`crs = "EPSG:2927"`.'
        )
    return limits.make_valid()
