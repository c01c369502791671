"""`[travel]` and `[freight]`."""

from typing import Literal

from pydantic import Field

from pipeline.keys.base import Settings
from takeback.study.keys.numbers import Amount, Fraction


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
