"""Formats that can carry shapes: GeoPackage, shapefiles and Parquet."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import shapely

from pipeline.errors import InputError
from pipeline.tables import limits
from pipeline.tables.grid import Grid, Request, choose_part, grid_of_records


def read_layer(path: Path, request: Request) -> Grid:
    """A shapefile, or one layer of a GeoPackage."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    is_shapefile = path.suffix.lower() in (".shp", ".dbf")
    if is_shapefile and not any(path.with_suffix(end).exists() for end in (".dbf", ".DBF")):
        raise InputError(
            f"{request.label}: {path.stem}.dbf is missing. "
            "Keep the .shp, .shx, .dbf and .prj files together."
        )
    try:
        layer = None
        if not is_shapefile:
            spatial = {str(name): bool(kind) for name, kind in pyogrio.list_layers(path)}
            layer = choose_part(list(spatial), "layer", request, spatial)
        info = pyogrio.read_info(path, layer=layer, force_feature_count=True)
        fields = len(info["fields"])
        limits.check_shape(request.label, info["features"], fields, request.layout.max_rows)
        encoding = request.spec.encoding if is_shapefile else None
        frame = pyogrio.read_dataframe(path, layer=layer, encoding=encoding)
    except (DataSourceError, DataLayerError, UnicodeError, LookupError) as error:
        raise InputError(
            f"{request.label} cannot be read ({error}). Export it again; "
            "a shapefile needs its .shp, .shx, .dbf and .prj files together."
        ) from None
    if info["geometry_type"] is None:
        return grid_of_records(frame)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return grid_of_records(attributes, frame.geometry.to_numpy(), frame.crs)


def read_parquet(path: Path, request: Request) -> Grid:
    try:
        with pyarrow.parquet.ParquetFile(path) as source:
            about = source.metadata
            rows, max_rows = about.num_rows, request.layout.max_rows
            limits.check_shape(request.label, rows, about.num_columns, max_rows)
            size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            limits.check_unzipped(request.label, path.stat().st_size, size)
            table = source.read()
        geo = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
        frame = table.to_pandas(ignore_metadata=True)
        if not geo:
            return grid_of_records(frame)
        name = geo["primary_column"]
        column = geo["columns"][name]
        if column.get("encoding", "WKB") != "WKB":
            raise InputError(f"{request.label}: save its geometry with the WKB encoding.")
        shapes = shapely.from_wkb(frame.pop(name).to_numpy(dtype=object, na_value=None))
    except (pa.ArrowException, OSError, ValueError, KeyError, shapely.GEOSException) as error:
        raise InputError(
            f"{request.label} cannot be read as Parquet ({error}). Export it again."
        ) from None
    return grid_of_records(frame, shapes, column.get("crs", "EPSG:4326"))
