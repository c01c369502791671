"""A study joined to its places: all that a solve needs, with no file left to read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimize.problem.arrays import Flags, Floats
from pipeline.built_tables import Places
from pipeline.tables.matching import match_counties
from pipeline.tables.read import read_county_values
from takeback.errors import InputError
from takeback.law.rules import Rule
from takeback.law.verdict import compliance
from takeback.study.keys.study import Study
from takeback.study.keys.supply import Supply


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

    @property
    def notes(self) -> list[str]:
        """Those on the data, and on each setting that another one overrules."""
        supply, notes = self.study.supply, list(self.places.notes)
        if supply.projection and supply.year is None:
            notes.append("supply.projection is not used until supply.year is set.")
        elif supply.projection and supply.population_growth:
            notes.append("supply.projection gives the growth, so population_growth is not used.")
        if supply.kg_per_person and "supply_kg" in self.places.areas:
            notes.append("Your table gives the supply, so supply.kg_per_person is not used.")
        return notes

    @cached_property
    def rules(self) -> list[Rule]:
        return list(self.study.law.rules(self.places))

    def compliance(self, site_open: Flags) -> pd.DataFrame:
        return compliance(self.rules, self.places, self.population, site_open)

    def open_today(self) -> tuple[Flags, str]:
        """The sites of a network as it stands, and how they were told from the others."""
        sites, rates = self.places.sites, self.study.sites
        if "open" in sites:
            marked, how = sites["open"], "those that the open column marks"
        elif (sites["status"] == "existing").any():
            marked, how = sites["status"] == "existing", "those whose status is existing"
        else:
            marked = sites["status"] != "barred"
            how = "all that are not barred, as none is marked existing"
        marked = marked | sites["site_id"].isin(rates.force_open)
        return np.array(marked & ~sites["site_id"].isin(rates.force_closed), bool), how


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
