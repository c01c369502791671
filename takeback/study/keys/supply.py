"""`[supply]`, `[products]` and `[materials]`."""

from typing import Self

from pydantic import Field, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.needs import Growth
from pipeline.keys.table_file import TableFile
from takeback.study.keys.numbers import Amount, Fraction


class Supply(Settings):
    """How much e-waste there is."""

    kg_per_person: Amount = Field(
        default=0.0, description="Collected a year, where no table gives it."
    )
    population_growth: float = Field(
        default=0.0,
        gt=-1,
        le=100,
        description="Statewide, as a fraction. Supply and trips grow with it.",
    )
    projection: TableFile | None = Field(
        default=None,
        description="Population by county, a column a year. Replaces `population_growth`.",
    )
    base_year: int = Field(
        default=2020, description="The column of `projection` that the areas match."
    )
    year: int | None = Field(default=None, description="The column of `projection` to grow to.")
    grow_cities: bool = Field(
        default=False,
        description="The populations that the law counts grow too, each with its county.",
    )
    replaced_share: Fraction = Field(
        default=0.0, description="Share of each product's mass that has moved to its `replaced_by`."
    )

    @property
    def growth(self) -> Growth:
        return Growth(
            fraction=self.population_growth,
            projection=self.projection,
            base_year=self.base_year,
            year=self.year,
        )


class Product(Settings):
    """One kind of device."""

    name: str | None = Field(default=None, description="Shown in reports. By default its key.")
    share: Amount = Field(
        default=0.0, description="Of the mass collected. Shares are scaled to add to 1."
    )
    composition: dict[str, Amount] = Field(description="Fraction of its mass by material.")
    normalise: bool = Field(
        default=False,
        description="Scale `composition` to add to 1. Otherwise the rest is landfilled.",
    )
    replaced_by: str | None = Field(
        default=None, description="The product that is taking its place."
    )

    @model_validator(mode="after")
    def _at_most_whole(self) -> Self:
        total = sum(self.composition.values())
        if total > 1 + 1e-9 and not self.normalise:
            raise ValueError(f"composition adds to {total:g}; keep it to 1 or set normalise = true")
        if total == 0 and self.normalise:
            raise ValueError("composition adds to 0, so it cannot be normalized")
        return self


class Material(Settings):
    """One stream that primary processors separate."""

    name: str | None = Field(default=None, description="Shown in reports. By default its key.")
