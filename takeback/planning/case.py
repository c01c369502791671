"""A study joined to its places: all that a solve needs, with no file left to read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from optimize.problem.arrays import Flags, Floats
from pipeline.built_tables import Places
from pipeline.region.growth import area_growth
from takeback.law.rules import Rule, SiteCount
from takeback.law.verdict import compliance, places_table
from takeback.study.keys.study import Study
from takeback.study.loading import load_study


@dataclass(frozen=True, eq=False)
class Case:
    study: Study
    places: Places
    growth: Floats  # [area]: projected population over today's
    dropped: frozenset[int] = frozenset()  # positions among `rules` that do not apply

    @classmethod
    def of(cls, study: Study, places: Places) -> "Case":
        return cls(study, places, area_growth(study.supply.growth, places.areas, places.counties))

    def varied(self, figures: Mapping[str, float]) -> "Case":
        """With other figures, of a kind that leaves the places as they are."""
        study, growth = load_study(self.study, figures), self.growth
        if study.supply.projection is None or study.supply.year is None:
            growth = np.full_like(growth, 1 + study.supply.population_growth)
        return replace(self, study=study, growth=growth)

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
    def _rules(self) -> list[Rule]:
        return list(self.study.law.rules(self.places))

    @property
    def rules(self) -> list[Rule]:
        """Without those for places that are only near to being ruled."""
        asking = (
            rule
            for rule in self._rules
            if not isinstance(rule, SiteCount) or rule.count or rule.zone is None
        )
        return [rule for number, rule in enumerate(asking) if number not in self.dropped]

    def places_table(self, site_open: Flags) -> pd.DataFrame:
        return places_table(self._rules, self.places, site_open)

    def compliance(self, site_open: Flags) -> pd.DataFrame:
        return compliance(self.rules, self.places, self.population, site_open)

    def open_today(self) -> tuple[Flags, str]:
        """The sites of a network as it stands, and how they were told from the others."""
        return self.marked_open(self.places.sites)

    def marked_open(self, rows: pd.DataFrame) -> tuple[Flags, str]:
        """`rows` are the sites, or those of their list that have no position."""
        rates, lists = self.study.sites, (self.places.sites, self.places.unplaced)
        if "open" in rows:
            marked, how = rows["open"], "those that the open column marks"
        elif any("existing" in set(each.get("status", ())) for each in lists):
            marked, how = rows["status"] == "existing", "those whose status is existing"
        else:
            marked = rows["status"] != "barred"
            how = "all that are not barred, as none is marked existing"
        marked = marked | rows["site_id"].isin(rates.force_open)
        return np.array(marked & ~rows["site_id"].isin(rates.force_closed), bool), how
