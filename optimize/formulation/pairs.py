"""The area–site pairs that the model holds, and what is known of those it leaves out.

A *demand* is what gets assigned: an area, or one product of an area when each makes its own trips.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optimize.problem.arrays import Flags, Floats, Ints
from optimize.problem.network import Network
from optimize.problem.plan import ALL_PRODUCTS, Assignments


@dataclass(frozen=True, eq=False)
class Demands:
    area: Ints
    product: Ints
    supply_kg: Floats  # [demand, product]

    @classmethod
    def of(cls, network: Network) -> "Demands":
        supply_kg = network.areas.supply_kg
        areas, products = supply_kg.shape
        if not network.trips_per_product:
            return cls(np.arange(areas), np.full(areas, ALL_PRODUCTS), supply_kg)
        area, product = np.divmod(np.arange(areas * products), products)
        return cls(area, product, supply_kg[area] * np.eye(products)[product])

    def __len__(self) -> int:
        return len(self.area)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each demand's nearest sites, ordered by demand and then by distance."""

    demands: Demands
    demand: Ints
    site: Ints
    distance_km: Floats
    beyond_km: Floats  # [demand]: no pair left out is nearer; infinite if none is left out

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def counts(self) -> Ints:
        return np.bincount(self.demand, minlength=len(self.demands))

    @property
    def keys(self) -> Ints:
        """A number for each pair that stays the same when more are kept."""
        return self.demand << 32 | self.site

    def doubled(self, demands: Flags) -> Ints:
        """The counts that widen these demands."""
        return np.where(demands, 2 * self.counts, self.counts)


def nearest_pairs(network: Network, counts: Ints | int) -> Pairs:
    """Keep `counts` sites for each demand. The next nearest gives the distance beyond."""
    demands = Demands.of(network)
    closed, sites = network.sites.forced_closed, len(network.sites)
    reach = network.reach.among(~closed) if closed.any() else network.reach
    wanted = np.clip(np.broadcast_to(counts, len(demands)), 1, sites)
    beyond_km = np.full(len(demands), np.inf)
    parts: list[tuple[Any, ...]] = []
    for count in np.unique(wanted).tolist():
        chosen = np.flatnonzero(wanted == count)
        areas, position = np.unique(demands.area[chosen], return_inverse=True)
        site, distance_km = reach.nearest(areas, min(count + 1, sites))
        site, distance_km = site[position], distance_km[position]
        if count < sites:
            beyond_km[chosen] = distance_km[:, count]
        row, rank = np.nonzero(np.isfinite(distance_km[:, :count]))
        parts.append((chosen[row], site[row, rank].astype(np.int64), distance_km[row, rank]))
    demand, site, distance_km = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.argsort(demand, kind="stable")
    return Pairs(demands, demand[order], site[order], distance_km[order], beyond_km)


def held_pairs(network: Network, held: Assignments) -> Pairs:
    """Exactly the pairs that residents have chosen, in their order."""
    demands = Demands.of(network)
    demand = held.area
    if network.trips_per_product:
        demand = held.area * len(network.sites.items) + held.product
    return Pairs(demands, demand, held.site, held.distance_km, np.full(len(demands), np.inf))
