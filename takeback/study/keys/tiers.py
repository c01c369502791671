"""Rates and limits: `[sites]`, `[primary]`, `[processes]`, `[secondary]` and `[landfill]`."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from pipeline.keys.base import Settings
from pipeline.keys.facilities import ProcessorList, SiteList
from takeback.study.keys.numbers import ONE, Amount, Amounts, Fraction, Fractions, Number, Numbers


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
            Annotated[int, Field(ge=0), ONE] | Annotated[Literal["fewest"], Tag("<word>")],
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
