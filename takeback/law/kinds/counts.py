"""Sites in each area, by steps of its population or density.

The county rule (eq. 49) and the city rule (eq. 50) are two cases of it, with keys of their own.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.needs import Count, Needs
from pipeline.names import spelling
from pipeline.units import KM_PER_MILE
from takeback.errors import InputError
from takeback.law.rules import Kind, Rule, SiteCount

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.built_tables import Places

NEAR_THRESHOLD = 0.05


class Step(Settings):
    """The sites that an area must have once it reaches a population or a density."""

    above_population: int | None = Field(
        default=None, ge=0, description="Applies to areas with more people than this."
    )
    from_population: int | None = Field(
        default=None, ge=0, description="Applies to areas with at least this many people."
    )
    above_density: float | None = Field(
        default=None, ge=0, description="Applies above this many people a square mile of land."
    )
    from_density: float | None = Field(
        default=None, ge=0, description="Applies from this many people a square mile of land."
    )
    sites: int = Field(default=1, ge=0, description="Sites required at the threshold.")
    one_more_per_population: int | None = Field(
        default=None,
        ge=1,
        description="One more site for each this many people above the threshold, or in all if "
        "the threshold is a density.",
    )

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if len(self._given) != 1:
            raise ValueError(
                "give either above_population or from_population, or else above_density or "
                "from_density"
            )
        return self

    @property
    def _given(self) -> list[tuple[str, float]]:
        starts = ("above_", "from_")
        return [(key, value) for key, value in self if key.startswith(starts) and value is not None]

    @property
    def by_density(self) -> bool:
        return self._given[0][0].endswith("density")

    @property
    def threshold(self) -> float:
        """The figure that the law names."""
        return self._given[0][1]

    @property
    def least(self) -> float:
        """The smallest figure to which the step applies."""
        if self.above_density is not None:
            return math.nextafter(self.above_density, math.inf)
        return self.threshold + (self.above_population is not None)


def _in_order(steps: list[Step]) -> list[Step]:
    if len({step.by_density for step in steps}) > 1:
        raise ValueError("steps go by population or by density; make two counts to have both")
    if len({step.least for step in steps}) < len(steps):
        raise ValueError("two steps start at the same population or density; remove one")
    return steps


class AreaCount(Settings):
    """Open sites in each area of one kind. Under the name `county` or `city`, it also says how
    `sites_per_county` or `cities` is applied."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # so that a code needs no quotes

    area: str | None = Field(
        default=None,
        description="`state`, `county`, `city`, `town` (or township), or a name in "
        "`region.layers`. By default the count's own name.",
    )
    sites: int = Field(default=0, ge=0, description="Open sites in every area, at the least.")
    steps: list[Step] = Field(default_factory=list, description="The highest step reached applies.")
    rounding: Literal["down", "up", "nearest"] = Field(
        default="down", description="Of a part of `one_more_per_population`."
    )
    exempt: list[str] = Field(default_factory=list, description="Areas left out, by name or code.")
    only: list[str] | None = Field(
        default=None, description="The only areas that take part, by name or code."
    )
    on_top: bool = Field(
        default=False,
        description="The law wants these on top of the sites that meet its other rules. Here a "
        "site counts for every rule, so the result says that its count is a lower bound.",
    )

    _check_steps = field_validator("steps")(_in_order)


class _Count(Count):
    keys: AreaCount

    def sites_for(self, population: float, land_km2: float) -> int:
        size = population * KM_PER_MILE**2 / land_km2 if self.by_density else population
        reached = [step for step in self.keys.steps if size >= step.least]
        if not reached:
            return self.keys.sites
        step = max(reached, key=lambda step: step.least)
        further = population - (0 if self.by_density else step.threshold)
        steps = further / (step.one_more_per_population or math.inf)
        whole = {"down": math.floor(steps), "up": math.ceil(steps), "nearest": int(steps + 0.5)}
        return max(self.keys.sites, step.sites + whole[self.keys.rounding])

    def required(self, zones: "pd.DataFrame", growth: float = 1.0) -> "pd.Series":
        sizes = zip(zones["population"] * growth, zones["land_km2"], strict=True)
        required = zones.assign(sites=[self.sites_for(*size) for size in sizes])["sites"]
        takes_part = ~self._named(zones, "exempt", self.keys.exempt)
        if self.keys.only is not None:
            takes_part &= self._named(zones, "only", self.keys.only)
        return required.astype(int).where(takes_part, 0)

    def _named(self, zones: "pd.DataFrame", key: str, names: list[str]) -> "pd.Series":
        from pipeline.tables.findings import suggest  # Loads pandas.

        chosen = zones["zone_id"].isin(())
        spelt = zones.filter(["name", "legal_name", "shown"]).map(spelling) if names else zones
        for name in names if len(zones) else ():
            fits = (spelt == spelling(name)).any(axis=1)
            fits |= zones["zone_id"].str.lstrip("0") == name.lstrip("0")
            if fits.sum() != 1:
                codes = ", ".join(zones["zone_id"][fits])
                mend = f" Give one code of {codes}." if codes else suggest(name, zones["name"])
                raise InputError(
                    f"law.counts.{self.rule}.{key}: {name!r} does not name one {self.layer} of "
                    f"this study.{mend or ' Give its name or its code.'}"
                )
            chosen |= fits
        return chosen


class Counts(Kind):
    sites_per_county: int = Field(default=0, ge=0, description="Open sites in every county.")
    cities: list[Step] = Field(
        default_factory=list,
        description="Open sites in incorporated cities. The highest step reached applies.",
    )
    counts: dict[str, AreaCount] = Field(
        default_factory=dict, description="Open sites in each area of any kind, by the rule's name."
    )

    _check_cities = field_validator("cities")(_in_order)

    @model_validator(mode="after")
    def _every_count_asks_for_something(self) -> Self:
        for name, keys in self.counts.items():
            if not (keys.sites or keys.steps or name in ("county", "city")):
                raise ValueError(f"counts.{name} asks for no site; give it sites or steps")
        return self

    def needs(self) -> Needs:
        return Needs(counts=tuple(self._counts()))

    def sites_for_city(self, population: float) -> int:
        """By `cities`."""
        return self._case("city", steps=self.cities).sites_for(population, math.nan)

    def rules(self, places: "Places") -> Iterator[Rule]:
        """Two counts of one name ask, in each area, for the greater of their numbers."""
        import pandas as pd

        counts = self._counts()
        for rule, layer in dict.fromkeys((count.rule, count.layer) for count in counts):
            zones = places.zones[places.zones["layer"] == layer]
            alike = [count for count in counts if (count.rule, count.layer) == (rule, layer)]
            required, smaller, larger = (
                pd.concat([count.required(zones, growth) for count in alike], axis=1).max(axis=1)
                for growth in (1.0, 1 / (1 + NEAR_THRESHOLD), 1 / (1 - NEAR_THRESHOLD))
            )
            zones = zones.assign(required=required, borderline=smaller != larger)
            for row in zones.query("required > 0 or borderline").to_dict("index").items():
                zone, its = row
                yield SiteCount(
                    rule,
                    its["shown"],
                    list(map(int, its["sites"])),
                    int(its["required"]),
                    zone=int(str(zone)),
                    borderline=its["borderline"],
                )

    def caveats(self) -> Iterator[str]:
        for count in self._counts():
            if count.keys.on_top:
                yield (
                    f"The law wants the sites of its {count.rule} rule on top of those that meet "
                    "its other rules. Here one site counts for all, so the number of sites is a "
                    "lower bound, and a network that passes may still fall short."
                )

    def _counts(self) -> list[_Count]:
        found = [
            self._case("county", sites=self.sites_per_county),
            self._case("city", steps=self.cities),
            *(_count(name, keys) for name, keys in self.counts.items()),
        ]
        return [count for count in found if count.keys.sites or count.keys.steps]

    def _case(self, name: str, **asked: object) -> _Count:
        keys = self.counts.get(name, AreaCount())
        return _count(name, keys.model_copy(update={"area": name, "sites": 0, "steps": []} | asked))


def _count(name: str, keys: AreaCount) -> _Count:
    return _Count(
        rule=name,
        layer=keys.area or name,
        by_population=bool(keys.steps),
        by_density=any(step.by_density for step in keys.steps),
        keys=keys,
    )
