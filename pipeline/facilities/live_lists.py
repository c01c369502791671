"""Turn a stored live list into sites, through the reader of users' own files."""

from dataclasses import replace

import pandas as pd
from shapely.geometry.base import BaseGeometry

from pipeline.keys.sources import SiteSource
from pipeline.sources.records import Records
from pipeline.sources.site_files import table_file
from pipeline.sources.spec import RawFile
from pipeline.tables.addresses import Geocode
from pipeline.tables.facilities import tidy_facilities
from pipeline.tables.findings import Findings, Table
from pipeline.tables.formats import read_grid
from pipeline.tables.grid import Request
from pipeline.tables.json_records import grid_of_json
from pipeline.tables.layouts import SITES
from pipeline.tables.rows import sheet_of_grid


def read_source(
    name: str,
    source: SiteSource,
    raw_file: RawFile,
    region: BaseGeometry | None = None,
    geocode: Geocode | None = None,
) -> Table:
    """The list's sites. `region` is the state's outline in degrees."""
    label = f"site list {name}"
    if raw_file.size == 0:
        types = {"row": int, "site_id": str, "name": str, "lat": float, "lon": float}
        return Table(pd.DataFrame(columns=list(types)).astype(types), [f"{label}: is empty."])
    request = Request(table_file(source, raw_file.path), SITES, Findings(label))
    if source.kind == "file":
        grid = read_grid(raw_file.path, request)
    else:
        stored = Records.decode(raw_file.path.read_bytes())
        holder = {"arcgis": "features", "overpass": "elements"}.get(source.kind)
        grid = grid_of_json({holder: stored.records} if holder else stored.records, request)
        is_mapped = any(source.columns.get(ours) for ours in ("lat", "lon", "position"))
        if stored.crs and not is_mapped and grid.shapes is not None and pd.notna(grid.shapes).any():
            # The study's `crs` is that of the layer's fields, not of the shapes that it sent.
            request = replace(request, spec=request.spec.model_copy(update={"crs": stored.crs}))
    sheet = sheet_of_grid(grid, request)
    return tidy_facilities(sheet, region, geocode=geocode, forgiving=source.kind != "file")
