"""`[solve]`, `[uncertainty]`, `[assessment]`, `[refresh]` and `[scenarios]`."""

from typing import Any, Literal

from pydantic import Field, field_validator

from pipeline.keys.base import Settings
from takeback.study.keys.numbers import Amount, Fraction


class Solve(Settings):
    """What to optimize, and how hard to try."""

    model: Literal["system", "user", "nearest"] = Field(
        default="system", description="Who decides."
    )
    objective: Literal["cost", "co2"] = Field(default="cost", description="The other breaks ties.")
    solver: Literal["scip", "cp-sat"] = Field(
        default="scip", description="Finishes what the bounding layer leaves."
    )
    method: Literal["auto", "bounded", "plain"] = Field(
        default="auto",
        description="`plain` skips the bounding layer; `auto` does so for small networks.",
    )
    gap: float = Field(
        default=1e-4, ge=0, lt=1, description="Stop at this proved gap; 0.0001 is 0.01%."
    )
    time_limit_s: float | None = Field(default=None, gt=0, description="For each solve.")


class Uncertainty(Settings):
    """The greatest deviations for `robust`, as fractions of the nominal figures."""

    supply: Fraction = Field(
        default=0.0, description="Of each area's supply, against site capacities."
    )
    capacity: Fraction = Field(default=0.0, description="Shortfall in each processor's capacity.")
    trips: Fraction = Field(default=0.0, description="Of each county's trips.")
    freight: Fraction = Field(default=0.0, description="Of each truck leg's rate.")
    processing: Fraction = Field(default=0.0, description="Of each processor's rates.")
    resale: Fraction = Field(default=0.0, description="Of each material's price or offset.")
    draws: int = Field(default=10_000, ge=1, le=1_000_000, description="In the simulation.")
    seed: int = Field(default=0, ge=0, description="Of the simulation, and of `confidence`.")


class Assessment(Settings):
    """For `assess` and `confidence`."""

    carbon_price_usd_per_tonne: Amount = Field(
        default=100.0, description="What avoiding CO2 is worth."
    )
    swing: float = Field(
        default=0.25,
        ge=0,
        lt=1,
        description="An assumed figure with no range may be lower or higher by this fraction.",
    )
    ranges: dict[str, tuple[float, float]] = Field(
        default_factory=dict,
        description='The least and the most for a figure, as in `"sites.fixed_cost_usd" = '
        "[1200, 4800]`.",
    )
    together: list[list[str]] = Field(
        default_factory=list, description="Lists of figures, or tables, that are drawn as one."
    )

    @field_validator("ranges")
    @classmethod
    def _least_first(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        if backward := [key for key, (low, high) in ranges.items() if low > high]:
            raise ValueError(f"give the least figure first for {backward[0]}")
        return ranges


class Refresh(Settings):
    """For `refresh`."""

    keep_snapshots: int = Field(
        default=10, ge=1, description="Snapshots kept of this study's sources."
    )
    kept_share: Fraction = Field(
        default=0.5, description="A source that shrinks below this share of its size is held back."
    )
    wait_seconds: float = Field(
        default=300.0, ge=0, description="Longest wait for another run to finish."
    )


class Scenario(Settings):
    """Overrides for `sweep`: one solve for each combination in `grid`."""

    description: str = Field(default="", description="What it explores.")
    set: dict[str, Any] = Field(default_factory=dict, description="Study keys and their values.")
    grid: dict[str, list[Any]] = Field(
        default_factory=dict, description="Study keys, and the values to try for each."
    )
