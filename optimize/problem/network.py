"""The problem data: areas, three tiers of facilities, rates and siting rules.

Masses are kg a year. An *item* is a product at sites and primary processors, and a material at
secondary processors.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from optimize.problem.arrays import Flags, Floats, Ints, Sparse
from optimize.problem.reach import Reach

Measure = Literal["cost", "co2"]
MEASURES: tuple[Measure, Measure] = ("cost", "co2")


@dataclass(frozen=True, eq=False)
class Charges:
    """What one tier adds to one measure: dollars, or kg of CO2."""

    transport: float  # on the way in: for each car-km to a site, each kg-km to a processor
    fixed: Floats  # [facility], if open
    gate: Floats  # [facility, item], each kg received
    processing: Floats  # [facility, item], each kg not resold
    credit: Floats  # [facility, item], each kg resold

    @classmethod
    def of(cls, shape: tuple[int, int], transport: float = 0.0, **rates: Any) -> "Charges":
        """Charges from scalars or arrays; those left out are zero."""
        shapes = {"fixed": shape[:1], "gate": shape, "processing": shape, "credit": shape}
        return cls(transport, **_filled(dict.fromkeys(shapes, 0.0) | rates, shapes))


@dataclass(frozen=True, eq=False)
class Tier:
    """The sites, the primary processors or the secondary processors."""

    kind: str  # "site", "primary processor" or "secondary processor"
    names: Sequence[str]
    items: Sequence[str]
    charges: Mapping[Measure, Charges]
    resale_fraction: Floats  # [item]
    capacity_kg: Floats  # [facility], infinite where there is none
    item_capacity_kg: Floats  # [facility, item], zero where the item is not accepted
    minimum_kg: Floats  # [facility]
    item_minimum_kg: Floats  # [facility, item]
    forced_open: Flags
    forced_closed: Flags
    min_open: int = 0
    max_open: int | None = None

    @classmethod
    def of(cls, kind: str, names: Sequence[str], items: Sequence[str], **given: Any) -> "Tier":
        """A tier from scalars or arrays. It is free and unlimited, but for what is given."""
        count, shape = (len(names),), (len(names), len(items))
        defaults = {
            "resale_fraction": (0.0, shape[1:]),
            "capacity_kg": (np.inf, count),
            "item_capacity_kg": (np.inf, shape),
            "minimum_kg": (0.0, count),
            "item_minimum_kg": (0.0, shape),
            "forced_open": (False, count),
            "forced_closed": (False, count),
        }
        arrays: dict[str, Any] = {
            name: np.full(size, given.pop(name, default), dtype=type(default))
            for name, (default, size) in defaults.items()
        }
        charges = {measure: Charges.of(shape, **given.pop(measure, {})) for measure in MEASURES}
        return cls(kind, tuple(names), tuple(items), charges, **arrays, **given)

    def __len__(self) -> int:
        return len(self.names)

    def held_to(self, is_open: Flags) -> "Tier":
        """This tier with exactly these facilities open."""
        return replace(self, forced_open=is_open, forced_closed=~is_open)


@dataclass(frozen=True, eq=False)
class Quota:
    """At least `required`, and at most `limit`, of `sites` are open."""

    rule: str
    place: str
    sites: Ints
    required: int
    limit: int | None = None


@dataclass(frozen=True, eq=False)
class Coverage:
    """A share of residents has an open site near enough."""

    rule: str
    near: Sparse  # [area, site], true where the site is near enough
    share: float


@dataclass(frozen=True, eq=False)
class Areas:
    """Where the e-waste arises."""

    names: Sequence[str]
    population: Floats
    supply_kg: Floats  # [area, product]
    journeys: Floats  # one-way car journeys a year, before the site's dedicated fraction
    county: Ints  # from zero; a county's trips rise and fall together in the robust model

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Network:
    """Everything that a solve needs. Nothing changes it."""

    areas: Areas
    sites: Tier
    primaries: Tier
    secondaries: Tier
    reach: Reach
    dedicated_fraction: Floats  # [site]
    haul_km: Floats  # [site, primary], infinite where barred
    ship_km: Floats  # [primary, secondary], infinite where barred
    composition: Floats  # [product, material]
    efficiency: Floats  # [primary, material]
    landfill: Mapping[Measure, float] = field(default_factory=lambda: {"cost": 0.0, "co2": 0.0})
    trips_per_product: bool = False
    quotas: Sequence[Quota] = ()
    coverage: Sequence[Coverage] = ()

    @property
    def tiers(self) -> tuple[Tier, Tier, Tier]:
        return self.sites, self.primaries, self.secondaries


def one_tier(reach: Reach, supply_kg: Floats, journeys: Floats, sites: Tier) -> Network:
    """A plain location problem: one free processor of each kind takes everything."""
    count, items = len(supply_kg), sites.items
    names = [str(number + 1) for number in range(count)]
    return Network(
        areas=Areas(names, supply_kg.sum(axis=1), supply_kg, journeys, np.zeros(count, int)),
        sites=sites,
        primaries=Tier.of("primary processor", ["free"], items, forced_open=True),
        secondaries=Tier.of("secondary processor", ["free"], ["all"], forced_open=True),
        reach=reach,
        dedicated_fraction=np.ones(len(sites)),
        haul_km=np.zeros((len(sites), 1)),
        ship_km=np.zeros((1, 1)),
        composition=np.ones((len(items), 1)),
        efficiency=np.ones((1, 1)),
    )


def _filled(values: Mapping[str, Any], shapes: Mapping[str, Any]) -> dict[str, Floats]:
    return {name: np.full(shapes[name], value, dtype=float) for name, value in values.items()}
