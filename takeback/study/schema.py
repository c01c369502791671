"""What a study file may hold. `docs/study.md` is made from these descriptions."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pipeline.settings import Distances, Geography, Law, ProcessorList, Region, Settings, SiteList
from pipeline.sources.spec import DownloadSettings
from takeback.study.rates import (
    Amount,
    Fraction,
    Freight,
    Landfill,
    Material,
    Primary,
    Process,
    Product,
    Secondary,
    Sites,
    Supply,
    Travel,
)


class Solve(Settings):
    """What to optimise, and how hard to try."""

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
    seed: int = Field(default=0, ge=0, description="Of the simulation.")


class Assessment(Settings):
    """For `assess`."""

    carbon_price_usd_per_tonne: Amount = Field(
        default=100.0, description="What avoiding CO2 is worth."
    )
    swing: float = Field(
        default=0.25,
        gt=0,
        lt=1,
        description="Each assumed figure is moved up and down by this fraction.",
    )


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


class Basis(Settings):
    """Where a figure, or all those under a key, came from. Unmarked figures count as assumed."""

    sourced: str | None = Field(default=None, description="The source.")
    assumed: str | None = Field(default=None, description="The reasoning.")

    @model_validator(mode="after")
    def _one_or_other(self) -> Self:
        if (self.sourced is None) == (self.assumed is None):
            raise ValueError("give either sourced or assumed")
        return self


class Study(Settings):
    """A whole study, with everything that it extends filled in."""

    name: str = Field(
        pattern=r"^[^/\\]+$", description="Names the result folder. By default the file's name."
    )
    title: str = Field(default="", description="Heads the report.")
    region: Region
    supply: Supply = Field(default_factory=Supply)
    products: dict[str, Product] = Field(min_length=1)
    materials: dict[str, Material] = Field(min_length=1)
    travel: Travel
    freight: Freight
    landfill: Landfill = Field(default_factory=Landfill)
    sites: Sites = Field(default_factory=Sites)
    primary: Primary = Field(default_factory=Primary)
    processes: dict[str, Process] = Field(default_factory=dict)
    secondary: Secondary = Field(default_factory=Secondary)
    distances: Distances = Field(default_factory=Distances)
    law: Law = Field(default_factory=Law)
    solve: Solve = Field(default_factory=Solve)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    assessment: Assessment = Field(default_factory=Assessment)
    scenarios: dict[str, Scenario] = Field(default_factory=dict)
    download: DownloadSettings = Field(default_factory=DownloadSettings)
    refresh: Refresh = Field(default_factory=Refresh)
    basis: dict[str, Basis] = Field(default_factory=dict)

    @property
    def geography(self) -> Geography:
        """The part that `fetch` and `build` read."""

        def part(kind: Any, whole: Settings) -> Any:
            return kind(**{name: getattr(whole, name) for name in kind.model_fields})

        return Geography(
            region=self.region,
            sites=part(SiteList, self.sites),
            primary=part(ProcessorList, self.primary),
            secondary=part(ProcessorList, self.secondary),
            distances=self.distances,
            law=self.law,
        )

    def references(self) -> Iterator[tuple[str, str, Mapping[str, object]]]:
        """Each use of a product, material or process: its key, the name used and those defined."""
        products, materials, processes = self.products, self.materials, self.processes
        tables: list[tuple[str, Settings, Mapping[str, object]]] = [
            ("sites", self.sites, products),
            ("primary", self.primary, products),
            ("secondary", self.secondary, materials),
            *((f"products.{key}", each, materials) for key, each in products.items()),
            *((f"processes.{key}", each, products) for key, each in processes.items()),
        ]
        for key, tier, items in tables[:3]:
            tables += [
                (f"{key}.limits.{id_}", each, items) for id_, each in dict(tier)["limits"].items()
            ]
        for key, table, items in tables:
            for field, value in table:
                if isinstance(value, dict) and field not in ("limits", "facilities", "sources"):
                    known = materials if field == "efficiency" else items
                    names = (name for name in value if name != "default" or field == "composition")
                    yield from ((f"{key}.{field}.{name}", name, known) for name in names)
        for key, product in products.items():
            if product.replaced_by:
                yield f"products.{key}.replaced_by", product.replaced_by, products
        for key, plant in self.primary.facilities.items():
            if plant.process:
                yield f"primary.facilities.{key}.process", plant.process, processes
        if self.primary.default_process:
            yield "primary.default_process", self.primary.default_process, processes
        for name in self.primary.stand_in_processes:
            yield "primary.stand_in_processes", name, processes
