"""`[sites]`, `[primary]` and `[secondary]`: which facilities there are, and where."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.sources import SiteSource
from pipeline.keys.table_file import Status, TableFile

PEOPLE_PER_STAND_IN = 24_000


class SiteList(Settings):
    """Where drop-off sites could be."""

    file: TableFile | None = Field(default=None, description="Your list of sites.")
    sources: dict[str, SiteSource] = Field(
        default_factory=dict, description="Live facility lists by name, merged with the file."
    )
    geocode: Literal["census", "zip"] | None = Field(
        default=None,
        description="Places the rows that have an address and no coordinates. `census` sends your "
        "files' addresses to the Census Bureau; `zip` sends nothing, and is approximate.",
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
        description="Not a real plant. Without coordinates it is put at a population center.",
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
        description="Stand-ins to place at population centers when no processor is given.",
    )
