"""One table on disk: Parquet to load, CSV for spreadsheets, GeoJSON for maps."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow

from pipeline.places import read_outlines, read_parquet
from takeback.errors import InputError

_LOOKS_LIKE_A_FORMULA = r"^(?:[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])"


def write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    table.to_parquet(folder / f"{name}.parquet", index=False)
    if isinstance(table, gpd.GeoDataFrame):
        (folder / f"{name}.geojson").write_text(table.to_json(drop_id=True), encoding="utf-8")
        table = pd.DataFrame(table.drop(columns="geometry"))
    safe = table.apply(_defused) if len(table) else table
    safe.to_csv(folder / f"{name}.csv", index=False, lineterminator="\r\n")


def read_table(folder: Path, name: str) -> pd.DataFrame:
    path = folder / f"{name}.parquet"
    try:
        table = read_parquet(path)
        return read_outlines(path) if "geometry" in table else table
    except (OSError, pyarrow.ArrowException):
        raise InputError(f"{path} is missing or damaged. Run the study again.") from None


def _defused(column: pd.Series) -> pd.Series:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    text = (
        column.astype(object).map(lambda cell: cell if isinstance(cell, str) else "").astype(object)
    )
    return column.astype(object).mask(text.str.contains(_LOOKS_LIKE_A_FORMULA), "'" + text)
