"""A share of residents within a distance. A greatest distance is coverage of everybody."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.distances import Measure
from pipeline.keys.needs import Needs, Radius
from pipeline.units import KM_PER_MILE
from takeback.errors import InputError
from takeback.law.rules import Kind, Nearness, Rule

if TYPE_CHECKING:
    from pipeline.built_tables import Places


class Coverage(Settings):
    """A share of residents who must have an open site within a distance or a drive time."""

    share: float = Field(gt=0, le=1, description="Share of residents, such as 0.95.")
    within_km: float | None = Field(default=None, gt=0, description="The distance, in km.")
    within_miles: float | None = Field(default=None, gt=0, description="The distance, in miles.")
    within_minutes: float | None = Field(
        default=None, gt=0, description="The one-way time by car, with any ferry, in minutes."
    )

    @model_validator(mode="after")
    def _one_distance(self) -> Self:
        if sum(map(bool, (self.within_km, self.within_miles, self.within_minutes))) != 1:
            raise ValueError("give either within_km or within_miles, or within_minutes")
        return self

    @property
    def km(self) -> float:
        """The distance in km, whichever unit it was given in."""
        return self.within_km or KM_PER_MILE * (self.within_miles or 0.0)


class Near(Kind):
    coverage: list[Coverage] = Field(
        default_factory=list, description="Shares of residents within a distance of an open site."
    )
    max_distance_km: float | None = Field(
        default=None, gt=0, description="No resident may have to go farther than this."
    )
    distance_measure: Measure = Field(
        default="straight_line", description="How `coverage` and `max_distance_km` are measured."
    )

    def needs(self) -> Needs:
        widest_first = sorted(self._asked(""), key=lambda rule: not rule.bars_farther_trips)
        return Needs(radii=tuple(rule.radius for rule in widest_first))

    def rules(self, places: "Places") -> Iterator[Rule]:
        unplaced = places.areas["lat"].isna().any() or places.sites["lat"].isna().any()
        for rule in self._asked(places.label):
            if unplaced and rule.radius.measure == "straight_line":
                raise InputError(
                    "law: straight-line distances need coordinates for every area and site. "
                    'Add them, or set law.distance_measure = "road".'
                )
            yield rule

    def _asked(self, place: str) -> Iterator[Nearness]:
        asked = [("coverage", each) for each in self.coverage]
        if self.max_distance_km is not None:
            asked.append(("max_distance", Coverage(share=1, within_km=self.max_distance_km)))
        for rule, each in asked:
            distance = f"{each.within_miles:g} miles" if each.within_miles else f"{each.km:g} km"
            radius = Radius(each.share, each.km, self.distance_measure)
            if each.within_minutes:
                distance = f"{each.within_minutes:g} minutes"
                radius = Radius(each.share, each.within_minutes, "minutes")
            words = f"{100 * each.share:g}% of residents within {distance}"
            yield Nearness(rule, place, words, radius, rule == "max_distance")
