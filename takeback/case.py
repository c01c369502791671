"""A study joined to its places: all that a solve needs, with no file left to read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimize.arrays import Floats
from pipeline.places import Places
from pipeline.tables.matching import match_counties
from pipeline.tables.read import read_county_values
from takeback.errors import InputError
from takeback.study.rates import Supply
from takeback.study.schema import Study


@dataclass(frozen=True, eq=False)
class Case:
    study: Study
    places: Places
    growth: Floats  # [area]: projected population over today's

    @classmethod
    def of(cls, study: Study, places: Places) -> "Case":
        return cls(study, places, _growth(study.supply, places))

    @property
    def population(self) -> Floats:
        return np.asarray(self.places.areas["population"] * self.growth, float)


def _growth(supply: Supply, places: Places) -> Floats:
    if supply.projection is None or supply.year is None:
        return np.full(len(places.areas), 1 + supply.population_growth, dtype=np.float64)
    label = str(supply.projection.file)

    def people(year: int) -> pd.Series:
        assert supply.projection is not None
        table = read_county_values(supply.projection, str(year))
        return table.frame["value"].set_axis(match_counties(table, places.counties, label))

    ratio = (people(supply.year) / people(supply.base_year)).reindex(places.areas["county_id"])
    unknown = ~np.isfinite(ratio.to_numpy(float))
    if unknown.any():
        names = ", ".join(places.areas.loc[unknown, "county"].replace("", "no county").unique())
        raise InputError(
            f"{label}: no population in {supply.base_year} and {supply.year} for {names}. "
            "Add a row for each county."
        )
    return np.asarray(ratio, float)
