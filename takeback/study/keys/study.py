"""The top level of a study file, and `[basis]`."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from pipeline.keys.base import Settings
from pipeline.keys.distances import Distances
from pipeline.keys.facilities import ProcessorList, SiteList
from pipeline.keys.geography import Geography
from pipeline.keys.needs import BUILT_IN_LAYERS
from pipeline.keys.region import Region
from pipeline.keys.sources import DownloadSettings
from takeback.law.keys import Law
from takeback.study.keys.commands import Assessment, Refresh, Scenario, Solve, Uncertainty
from takeback.study.keys.supply import Material, Product, Supply
from takeback.study.keys.tiers import Landfill, Primary, Process, Secondary, Sites
from takeback.study.keys.transport import Freight, Travel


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

        growth = self.supply.growth if self.supply.grow_cities else None
        return Geography(
            region=self.region,
            sites=part(SiteList, self.sites),
            primary=part(ProcessorList, self.primary),
            secondary=part(ProcessorList, self.secondary),
            distances=self.distances,
            needs=self.law.needs().model_copy(update={"growth": growth}),
        )

    def references(self) -> Iterator[tuple[str, str, Mapping[str, object]]]:
        """Each use of a name that must be defined: its key, the name used and those defined."""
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
        layers = dict.fromkeys([*BUILT_IN_LAYERS, *self.region.layers])
        for name, count in self.law.counts.items():
            yield f"law.counts.{name}{'.area' if count.area else ''}", count.area or name, layers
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
