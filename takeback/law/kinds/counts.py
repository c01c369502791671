"""Sites in each county (eq. 49) and each city (eq. 50)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from pydantic import Field, field_validator, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.needs import Count, Needs
from takeback.law.rules import Kind, Rule, SiteCount

if TYPE_CHECKING:
    from pipeline.built_tables import Places


class CityStep(Settings):
    """The sites that a city must have once it reaches a population (eq. 50)."""

    above_population: int | None = Field(
        default=None, ge=0, description="Applies to cities with more people than this."
    )
    from_population: int | None = Field(
        default=None, ge=0, description="Applies to cities with at least this many people."
    )
    sites: int = Field(default=1, ge=0, description="Sites required at the threshold.")
    one_more_per_population: int | None = Field(
        default=None, ge=1, description="One more site for each full further this many people."
    )

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if (self.above_population is None) == (self.from_population is None):
            raise ValueError("give either above_population or from_population")
        return self

    @property
    def threshold(self) -> int:
        """The population that the law names."""
        return self.above_population or self.from_population or 0

    @property
    def least_population(self) -> int:
        """The smallest city to which the step applies."""
        return self.threshold + (self.above_population is not None)


class _Steps(Count):
    steps: list[CityStep]

    def sites_for(self, population: float) -> int:
        reached = [step for step in self.steps if population >= step.least_population]
        if not reached:
            return 0
        step = max(reached, key=lambda step: step.least_population)
        if step.one_more_per_population is None:
            return step.sites
        return step.sites + int((population - step.threshold) // step.one_more_per_population)


class Counts(Kind):
    sites_per_county: int = Field(default=0, ge=0, description="Open sites in every county.")
    cities: list[CityStep] = Field(
        default_factory=list,
        description="Open sites in incorporated cities. The highest step reached applies.",
    )

    @field_validator("cities")
    @classmethod
    def _distinct_steps(cls, steps: list[CityStep]) -> list[CityStep]:
        if len({step.least_population for step in steps}) < len(steps):
            raise ValueError("two steps start at the same population; remove one")
        return steps

    def sites_for_city(self, population: float) -> int:
        return _Steps(layer="city", steps=self.cities).sites_for(population)

    def needs(self) -> Needs:
        each = [CityStep(from_population=0, sites=self.sites_per_county)]
        counts = [_Steps(layer="county", steps=each)] if self.sites_per_county else []
        counts += [_Steps(layer="city", steps=self.cities)] if self.cities else []
        return Needs(counts=tuple(counts))

    def rules(self, places: "Places") -> Iterator[Rule]:
        """Eq. 49 asks a county for a site for each ruled city wholly inside it: `implied`."""
        ruled = places.cities["population"].map(self.sites_for_city) > 0
        implied = {"county": places.cities["county_id"][ruled].value_counts().to_dict(), "city": {}}
        for count in Counts.needs(self).counts:
            layer, inside = count.layer, places.sites.groupby(f"{count.layer}_id").indices
            table = places.cities if layer == "city" else places.counties
            for id_, name, people in table[[f"{layer}_id", layer, "population"]].to_numpy():
                if required := count.sites_for(people):
                    sites = list(map(int, inside.get(id_, ())))
                    yield SiteCount(
                        layer, name, sites, required, implied=implied[layer].get(id_, 0)
                    )
