"""One table on disk: Parquet to load, CSV for spreadsheets, GeoJSON for maps."""

import json
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow
import shapely

from pipeline.storage.parquet import read_outlines, read_parquet
from takeback.errors import InputError

_FORMULA = re.compile(r"[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")


def write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    table.to_parquet(folder / f"{name}.parquet", index=False)
    if isinstance(table, gpd.GeoDataFrame):
        (folder / f"{name}.geojson").write_text(_geojson(table), encoding="utf-8")
        table = pd.DataFrame(table.drop(columns="geometry"))
    safe = pd.DataFrame({name: _defused(column) for name, column in table.items()})
    safe.to_csv(folder / f"{name}.csv", index=False, lineterminator="\r\n")


def read_table(folder: Path, name: str) -> pd.DataFrame:
    path = folder / f"{name}.parquet"
    try:
        table = read_parquet(path)
        return read_outlines(path) if "geometry" in table else table
    except (OSError, pyarrow.ArrowException):
        raise InputError(f"{path} is missing or damaged. Run the study again.") from None


def _geojson(table: gpd.GeoDataFrame) -> str:
    """As `to_json` gives, but column by column, which is four times as fast."""
    shapes = table.geometry.to_numpy()
    shapes = shapely.to_geojson(np.where(shapely.is_empty(shapes), None, shapes))
    columns = {
        name: column.to_numpy(object, na_value=None)
        for name, column in table.items()
        if name != "geometry"
    }
    features = (
        f'{{"type": "Feature", "properties": {json.dumps(dict(zip(columns, row, strict=True)))}, '
        f'"geometry": {shape or "null"}}}'
        for shape, *row in zip(shapes, *columns.values(), strict=True)
    )
    return f'{{"type": "FeatureCollection", "features": [{", ".join(features)}]}}'


def _defused(column: pd.Series) -> pd.Series:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    risky = [cell for cell in column.unique() if isinstance(cell, str) and _FORMULA.match(cell)]
    return column.replace({cell: f"'{cell}" for cell in risky}) if risky else column
