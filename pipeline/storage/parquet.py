"""Reading our own Parquet files."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow.parquet as pq
import shapely

WGS84 = "EPSG:4326"


def read_parquet(path: Path) -> pd.DataFrame:
    """One Parquet file, without the start-up time of pyarrow's data set reader."""
    with pq.ParquetFile(path) as file:
        table: pd.DataFrame = file.read().to_pandas()
    return table


def read_outlines(path: Path) -> gpd.GeoDataFrame:
    """One of our own GeoParquet files, which are all in longitude and latitude."""
    table = read_parquet(path)
    return gpd.GeoDataFrame(table, geometry=shapely.from_wkb(table["geometry"]), crs=WGS84)
