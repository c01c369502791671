"""Projected population, county by county."""

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.keys.needs import Growth
from pipeline.sphere import Floats
from pipeline.tables.read import match_counties, read_county_values


def area_growth(growth: Growth, areas: pd.DataFrame, counties: pd.DataFrame) -> Floats:
    """[area]: its projected population over today's."""
    projection = growth.projection
    if projection is None or growth.year is None:
        return np.full(len(areas), 1 + growth.fraction, dtype=np.float64)
    label = str(projection.file)

    def people(year: int) -> pd.Series:
        table = read_county_values(projection, str(year))
        return table.frame["value"].set_axis(match_counties(table, counties, label))

    ratio = (people(growth.year) / people(growth.base_year)).reindex(areas["county_id"])
    unknown = ~np.isfinite(ratio.to_numpy(float))
    if unknown.any():
        names = counties.set_index("county_id")["county"].reindex(ratio.index[unknown].unique())
        raise InputError(
            f"{label}: no population in {growth.base_year} and {growth.year} for "
            f"{', '.join(names.fillna('no county'))}. Add a row for each county."
        )
    return np.asarray(ratio, float)
