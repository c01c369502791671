"""What a law asks of the candidates, so that the right files are fetched and stand-ins suffice."""

from abc import abstractmethod
from typing import TYPE_CHECKING, NamedTuple

from pydantic import SerializeAsAny

from pipeline.keys.base import Settings
from pipeline.keys.distances import Distances, Yardstick
from pipeline.keys.table_file import TableFile

if TYPE_CHECKING:
    import pandas as pd

BUILT_IN_LAYERS = ("state", "county", "city", "town")


class Count(Settings):
    """Sites in each zone of a layer: the state, its counties, cities or towns, or the user's."""

    rule: str
    layer: str
    by_population: bool = False
    by_density: bool = False

    @abstractmethod
    def sites_for(self, population: float, land_km2: float) -> int: ...

    @abstractmethod
    def required(self, zones: "pd.DataFrame") -> "pd.Series":
        """For each of the layer's zones, with none for those that are exempt."""


class Growth(Settings):
    """How the counties grow: all by one fraction, or each from one year's column to another's."""

    fraction: float = 0.0
    projection: TableFile | None = None
    base_year: int = 2020
    year: int | None = None


class Radius(NamedTuple):
    """A share of residents has a site this near."""

    share: float
    km: float
    """Or minutes, if that is the measure."""
    measure: Yardstick

    def straight_km(self, distances: Distances) -> float:
        """How far it reaches in a straight line, where the estimate holds."""
        if self.measure == "straight_line":
            return self.km
        road_km = self.km if self.measure == "road" else self.km / distances.minutes_per_km
        return road_km / distances.circuity


class Needs(Settings):
    counts: tuple[SerializeAsAny[Count], ...] = ()
    radii: tuple[Radius, ...] = ()
    fewest_sites: int = 0
    growth: Growth | None = None  # of the populations that the law counts

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(
            counts=self.counts + other.counts,
            radii=self.radii + other.radii,
            fewest_sites=max(self.fewest_sites, other.fewest_sites),
        )

    def counts_in(self, layer: str) -> bool:
        return any(count.layer == layer for count in self.counts)
