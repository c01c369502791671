"""What a law asks of the candidates, so that the right files are fetched and stand-ins suffice."""

from abc import abstractmethod
from typing import Literal, NamedTuple

from pydantic import SerializeAsAny

from pipeline.keys.base import Settings
from pipeline.keys.distances import Measure


class Count(Settings):
    """Sites in each place of a layer."""

    layer: Literal["county", "city"]

    @abstractmethod
    def sites_for(self, population: float) -> int: ...


class Radius(NamedTuple):
    """A share of residents has a site this near."""

    share: float
    km: float
    measure: Measure


class Needs(Settings):
    counts: tuple[SerializeAsAny[Count], ...] = ()
    radii: tuple[Radius, ...] = ()
    fewest_sites: int = 0

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(
            counts=self.counts + other.counts,
            radii=self.radii + other.radii,
            fewest_sites=max(self.fewest_sites, other.fewest_sites),
        )

    def counts_in(self, layer: str) -> bool:
        return any(count.layer == layer for count in self.counts)
