"""A region's residents, counties and cities, before any facility is put in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.sphere import Indices


@dataclass(frozen=True, eq=False)
class Territory:
    """Outlines are in longitude and latitude. A region made from tables alone has none."""

    label: str
    areas: pd.DataFrame
    """area_id, lat, lon, population, county_id."""
    counties: gpd.GeoDataFrame
    """county_id, county, geometry, and perhaps land_km2."""
    cities: gpd.GeoDataFrame
    """city_id, city, population, county_id (empty unless wholly in one county), geometry."""
    neighbours: gpd.GeoSeries
    """Outlines of other states' counties."""
    notes: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    left_out: tuple[str, ...] = ()
    """Ids of the block groups that have too few people to be areas."""
    estimates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What `read_estimates` gave, where the law counts people."""
    populations: str = ""
    """Whose figures the law counts, in words."""
    zones: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    """Every place that a count of sites could name. `zones.py` lists the columns."""

    @property
    def has_outlines(self) -> bool:
        return bool(self.counties.geometry.notna().any())

    @cached_property
    def outline(self) -> shapely.Geometry | None:
        """Roughly the whole region, by which the reader tells a garbled position."""
        if not self.has_outlines:
            return None
        return shapely.union_all(shapely.convex_hull(shapely.get_parts(self.counties.geometry)))


def no_cities() -> gpd.GeoDataFrame:
    """The city table of a study whose rules name no city."""
    kinds = {"city_id": str, "city": str, "population": np.int64, "county_id": str}
    return gpd.GeoDataFrame(pd.DataFrame(columns=list(kinds)).astype(kinds), geometry=[])


def with_defaults(table: pd.DataFrame, defaults: Mapping[str, str | bool | float]) -> pd.DataFrame:
    """Exactly these columns, each of its default's type and with the default in every gap."""
    table = table.reset_index(drop=True)

    def filled(name: str, default: str | bool | float) -> pd.Series:
        if name not in table:
            return pd.Series(default, table.index, type(default))
        column = table[name]
        if column.hasnans:
            column = column.astype(object).where(column.notna(), default)
        return column.astype(type(default))

    return pd.DataFrame({name: filled(name, default) for name, default in defaults.items()})


def apportion(weights: pd.Series, total: int) -> Indices:
    """Whole numbers in proportion to the weights that sum to `total`, by largest remainder."""
    shares = weights.to_numpy(dtype=float) * (total / weights.sum())
    whole: Indices = np.floor(shares).astype(np.intp)
    whole[np.argsort(whole - shares, kind="stable")[: total - whole.sum()]] += 1
    return whole


def apportion_within(weights: pd.Series, groups: pd.Series, totals: pd.Series) -> Indices:
    """`apportion` for each group of rows, to the total that `totals` gives for it."""
    whole = np.zeros(len(weights), np.intp)
    for group, rows in weights.groupby(groups).indices.items():
        whole[rows] = apportion(weights.iloc[rows], totals[str(group)])
    return whole
