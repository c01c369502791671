"""The tables of a study that hold masses, rates and limits."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from pipeline.settings import ProcessorList, Settings, SiteList
from pipeline.tables.spec import TableFile

# Far above any real figure, and low enough to catch a slip before it upsets the solvers.
LARGEST = 1e12

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]

# One figure for every product or material, or a table of them by name with an optional `default`.
_EITHER = Discriminator(lambda given: "<table>" if isinstance(given, dict) else "<number>")
_ONE, _EACH = Tag("<number>"), Tag("<table>")
Numbers = Annotated[Annotated[Number, _ONE] | Annotated[dict[str, Number], _EACH], _EITHER]
Amounts = Annotated[Annotated[Amount, _ONE] | Annotated[dict[str, Amount], _EACH], _EITHER]
Fractions = Annotated[Annotated[Fraction, _ONE] | Annotated[dict[str, Fraction], _EACH], _EITHER]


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
    replaced_share: Fraction = Field(
        default=0.0, description="Share of each product's mass that has moved to its `replaced_by`."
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
            raise ValueError("composition adds to 0, so it cannot be normalised")
        return self


class Material(Settings):
    """One stream that primary processors separate."""

    name: str | None = Field(default=None, description="Shown in reports. By default its key.")


class Travel(Settings):
    """Residents' trips to drop-off sites (eq. 1 and 7)."""

    trips: Literal["shared", "per_product"] = Field(
        default="shared", description="One trip carries every product, or each makes all the trips."
    )
    persons_per_household: float = Field(gt=0, description="Turns people into households.")
    participation: Fraction = Field(description="Share of households that take part in a year.")
    trips_per_year: Amount = Field(description="For each household that takes part.")
    dedicated_fraction: Fraction = Field(
        description="Share of a trip charged to e-waste, where the site list gives none."
    )
    round_trip: bool = Field(default=True, description="Count the drive home.")
    cost_usd_per_km: Amount = Field(description="Of a car.")
    co2_kg_per_km: Amount = Field(description="Of a car.")


class Freight(Settings):
    """Trucks from sites to primary processors, and on to secondary processors."""

    to_primary_usd_per_tonne_km: Amount = Field(description="Cost of the first truck leg.")
    to_primary_co2_kg_per_tonne_km: Amount = Field(description="CO2 of the first truck leg.")
    to_secondary_usd_per_tonne_km: Amount = Field(description="Cost of the second truck leg.")
    to_secondary_co2_kg_per_tonne_km: Amount = Field(description="CO2 of the second truck leg.")


class Landfill(Settings):
    """What is neither resold nor separated."""

    cost_usd_per_kg: Amount = Field(default=0.0, description="Of burying it.")
    co2_kg_per_kg: Number = Field(default=0.0, description="Of burying it.")


class Limits(Settings):
    """What one facility may and must take in a year, if it is open."""

    capacity_kg: Amount | None = Field(default=None, description="Most in total.")
    minimum_kg: Amount | None = Field(default=None, description="Least in total.")
    item_capacity_kg: dict[str, Amount] = Field(
        default_factory=dict, description="Most by product or material (eq. 13–15)."
    )
    item_minimum_kg: dict[str, Amount] = Field(
        default_factory=dict, description="Least by product or material (eq. 16–18)."
    )


class TierRates(Limits):
    """What applies to every facility of a tier, unless its own row or entry says otherwise."""

    fixed_cost_usd: Amount = Field(default=0.0, description="Yearly cost of each open facility.")
    capacity_share: float | None = Field(
        default=None, ge=0, description="Most in total, as a share of all that the tier must take."
    )
    minimum_share: Fraction | None = Field(default=None, description="Least in total, likewise.")
    limits: dict[str, Limits] = Field(
        default_factory=dict, description="Limits for single facilities, by id. They come first."
    )
    force_open: list[str] = Field(default_factory=list, description="Ids that must be open.")
    force_closed: list[str] = Field(default_factory=list, description="Ids that must be closed.")
    resale_fraction: Fractions = Field(
        default=0.0, description="Share of what arrives that is sold."
    )
    resale_usd_per_kg: Amounts = Field(default=0.0, description="Revenue from each kg sold.")
    resale_offset_co2_kg_per_kg: Numbers = Field(
        default=0.0, description="CO2 avoided by each kg sold."
    )
    processing_usd_per_kg: Amounts = Field(
        default=0.0, description="Cost of each kg that is not sold."
    )
    processing_co2_kg_per_kg: Numbers = Field(
        default=0.0, description="CO2 of each kg that is not sold."
    )
    gate_usd_per_kg: Amounts = Field(
        default=0.0, description="Fee on each kg that arrives, sold or not."
    )


class Sites(SiteList, TierRates):
    """Candidate drop-off sites. Figures by item are by product."""

    add: (
        Annotated[
            Annotated[int, Field(ge=0), _ONE] | Annotated[Literal["fewest"], Tag("<word>")],
            Discriminator(lambda given: "<word>" if isinstance(given, str) else "<number>"),
        ]
        | None
    ) = Field(
        default=None,
        description="Open exactly this many beside the `existing` ones, or the fewest lawful.",
    )


class Processors(ProcessorList, TierRates):
    """A tier of processors."""

    min_open: int = Field(default=0, ge=0, description="Fewest open (eq. 20–21).")
    max_open: int | None = Field(default=None, ge=0, description="Most open.")


class Primary(Processors):
    """Plants that dismantle products. Figures by item are by product."""

    default_process: str | None = Field(
        default=None, description="For plants that name no known process."
    )
    stand_in_processes: list[str] = Field(
        default_factory=list, description="Dealt in turn to the stand-ins that name no process."
    )
    busiest_held_to: float | None = Field(
        default=None,
        ge=0,
        description="Hold the busiest plant of the base plan to this share of its load.",
    )


class Secondary(Processors):
    """Plants that take separated materials. Figures by item are by material."""

    one_material_each: bool = Field(
        default=False, description="Deal the materials in turn to the stand-ins that name none."
    )


class Process(Settings):
    """A kind of primary processor. Its figures replace those of `[primary]`."""

    fixed_cost_usd: Amount | None = Field(
        default=None, description="Yearly cost of each open plant."
    )
    processing_usd_per_kg: Amounts | None = Field(default=None, description="By product.")
    processing_co2_kg_per_kg: Numbers | None = Field(default=None, description="By product.")
    efficiency: Fractions = Field(
        default=1.0, description="Share of each material that it separates."
    )
