"""What a study says about places. Light to import, so that up-to-date stages cost nothing."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from pipeline.sources.spec import SiteSource
from pipeline.states import find_state
from pipeline.tables.spec import TableFile

KM_PER_MILE = 1.609344
PEOPLE_PER_STAND_IN = 24_000

Measure = Literal["straight_line", "road"]
Status = Literal["candidate", "existing", "barred"]


class Settings(BaseModel):
    """A table of a study: immutable, with no unknown keys and only finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Region(Settings):
    """Where the residents live. The years and `min_population` apply to Census files only."""

    source: Literal["census", "sample", "files"] = Field(
        default="census",
        description="`census` reads Census Bureau files; `sample` is the bundled approximate "
        "Washington; `files` has no maps, and takes counties and cities from your tables' text.",
    )
    state: str | None = Field(default=None, description="Name, postal code or FIPS code.")
    block_group_year: Literal[2010, 2020] = Field(
        default=2020, description="Census whose block groups are the residence areas."
    )
    scale_to_year: Literal[2010, 2020] | None = Field(
        default=None, description="Scale each county's areas to its population in this Census."
    )
    min_population: int = Field(
        default=1, ge=0, description="Leave out block groups with fewer people, before scaling."
    )
    county_outline_year: int = Field(
        default=2016, ge=2014, description="Vintage of the cartographic county outlines."
    )
    city_limit_year: int = Field(
        default=2019, ge=2011, description="Vintage of the TIGER/Line city limits."
    )
    city_population_year: int = Field(
        default=2024,
        ge=2021,
        le=2030,
        description="Vintage of the city estimates file. Its April 2020 base is what is read.",
    )
    areas: TableFile | None = Field(
        default=None, description="Your own residence areas, in place of block groups."
    )
    supply_by_county: TableFile | None = Field(
        default=None, description="Mass collected in each county, spread over it by population."
    )

    @field_validator("state", mode="before")
    @classmethod
    def _full_name(cls, state: object) -> object:
        return find_state(state).name if isinstance(state, str | int) else state

    @model_validator(mode="after")
    def _source_has_what_it_needs(self) -> Self:
        if self.source == "census" and self.state is None:
            raise ValueError('name the state, as in state = "Washington"')
        if self.source == "sample" and self.state not in (None, "Washington"):
            raise ValueError(f'the sample is of Washington; for {self.state} set source = "census"')
        if self.source == "files" and self.areas is None:
            raise ValueError('source = "files" needs areas, a table of where residents live')
        return self


class SiteList(Settings):
    """Where drop-off sites could be."""

    file: TableFile | None = Field(default=None, description="Your list of sites.")
    sources: dict[str, SiteSource] = Field(
        default_factory=dict, description="Live facility lists by name, merged with the file."
    )
    merge_within_m: float = Field(
        default=100.0,
        ge=0,
        description="Entries of different lists that are at most this far apart are one site.",
    )
    stand_ins: int | None = Field(
        default=None,
        ge=1,
        description="Stand-in sites to place when there is no list. By default one for each "
        f"{PEOPLE_PER_STAND_IN:,} people. Never fewer than the law needs.",
    )
    missing_candidates: Literal["stand_in", "error", "ignore"] = Field(
        default="stand_in",
        description="What to do where the list has fewer sites than a county or city must have.",
    )


class Processor(Settings):
    """One primary or secondary processor."""

    name: str | None = Field(default=None, description="Shown in results. By default its key.")
    lat: float | None = Field(default=None, ge=-90, le=90, description="Degrees north.")
    lon: float | None = Field(default=None, ge=-180, le=180, description="Degrees east.")
    stand_in: bool = Field(
        default=False,
        description="Not a real plant. Without coordinates it is put at a population centre.",
    )
    status: Status = Field(
        default="candidate", description="`existing` is held open and `barred` is held shut."
    )
    process: str | None = Field(default=None, description="The kind of plant, such as `manual`.")
    fixed_cost_usd: float | None = Field(default=None, ge=0, description="Yearly cost if open.")
    capacity_kg: float | None = Field(default=None, ge=0, description="Most that it takes a year.")
    minimum_kg: float | None = Field(default=None, ge=0, description="Least a year, if open.")
    accepts: list[str] = Field(
        default_factory=list, description="The materials that it takes. By default all."
    )

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon")
        return self


class ProcessorList(Settings):
    """One tier of processors."""

    facilities: dict[str, Processor] = Field(default_factory=dict, description="Processors by id.")
    file: TableFile | None = Field(
        default=None, description="A table of processors, in place of `facilities`."
    )
    stand_ins: int = Field(
        default=1,
        ge=1,
        description="Stand-ins to place at population centres when no processor is given.",
    )


class Distances(Settings):
    """How far it is by road on each leg."""

    circuity: float = Field(
        default=1.417, ge=1, description="Road distance over great-circle distance."
    )
    nearest_sites: int = Field(
        default=16,
        ge=1,
        description="Nearest sites stored for each area. It affects speed, never the answer.",
    )
    area_site: TableFile | None = Field(
        default=None, description="Your own one-way road km from areas to sites."
    )
    site_primary: TableFile | None = Field(
        default=None, description="Your own road km from sites to primary processors."
    )
    primary_secondary: TableFile | None = Field(
        default=None, description="Your own road km from primary to secondary processors."
    )
    missing_pairs: Literal["estimate", "bar"] = Field(
        default="estimate", description="What becomes of the pairs that your table leaves out."
    )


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


class Coverage(Settings):
    """A share of residents who must have an open site within a distance."""

    share: float = Field(gt=0, le=1, description="Share of residents, such as 0.95.")
    within_km: float | None = Field(default=None, gt=0, description="The distance, in km.")
    within_miles: float | None = Field(default=None, gt=0, description="The distance, in miles.")

    @model_validator(mode="after")
    def _one_distance(self) -> Self:
        if (self.within_km is None) == (self.within_miles is None):
            raise ValueError("give either within_km or within_miles")
        return self

    @property
    def km(self) -> float:
        """The distance in km, whichever unit it was given in."""
        return self.within_km or KM_PER_MILE * (self.within_miles or 0.0)


class Law(Settings):
    """Siting rules."""

    name: str = Field(default="", description="What the law is called.")
    source: str = Field(default="", description="The statute or rule that it comes from.")
    sites_per_county: int = Field(default=0, ge=0, description="Open sites in every county.")
    cities: list[CityStep] = Field(
        default_factory=list,
        description="Open sites in incorporated cities. The highest step reached applies.",
    )
    coverage: list[Coverage] = Field(
        default_factory=list, description="Shares of residents within a distance of an open site."
    )
    max_distance_km: float | None = Field(
        default=None, gt=0, description="No resident may have to go farther than this."
    )
    distance_measure: Measure = Field(
        default="straight_line", description="How `coverage` and `max_distance_km` are measured."
    )
    min_sites: int | None = Field(default=None, ge=0, description="Fewest open sites in all.")
    max_sites: int | None = Field(default=None, ge=0, description="Most open sites in all.")

    @field_validator("cities")
    @classmethod
    def _distinct_steps(cls, steps: list[CityStep]) -> list[CityStep]:
        if len({step.least_population for step in steps}) < len(steps):
            raise ValueError("two steps start at the same population; remove one")
        return steps

    def sites_for_city(self, population: float) -> int:
        """The open sites that a city of this population must have (eq. 50)."""
        reached = [step for step in self.cities if population >= step.least_population]
        if not reached:
            return 0
        step = max(reached, key=lambda step: step.least_population)
        if step.one_more_per_population is None:
            return step.sites
        return step.sites + int((population - step.threshold) // step.one_more_per_population)


class Geography(Settings):
    """Everything that `fetch` and `build` need."""

    region: Region = Field(description="Where the residents live.")
    sites: SiteList = Field(default_factory=SiteList, description="Candidate drop-off sites.")
    primary: ProcessorList = Field(default_factory=ProcessorList, description="Primary tier.")
    secondary: ProcessorList = Field(default_factory=ProcessorList, description="Secondary tier.")
    distances: Distances = Field(default_factory=Distances, description="Road distances.")
    law: Law = Field(default_factory=Law, description="Siting rules.")

    @property
    def own_files(self) -> list[TableFile]:
        """The user's tables that the study names."""
        return [value for _, part in self for _, value in part if isinstance(value, TableFile)]
