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
    """Each demand's nearest sites, and some sites' next demands, by demand and then distance."""

    demands: Demands
    demand: Ints
    site: Ints
    distance_km: Floats
    counts: Ints  # [demand]: how many of its nearest sites it has
    beyond_km: Floats  # [demand]: no pair left out is nearer; infinite if none is left out
    # [site]: every pair left out is farther than its demand's beyond by this many car-km a kg
    radius: Floats

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def keys(self) -> Ints:
        """A number for each pair that stays the same when more are kept."""
        return self.demand << 32 | self.site

    def widened(self, demands: Flags) -> Ints:
        """Counts doubled for these demands, or more if they are few, to spare a rebuild."""
        factor = np.clip(1 + len(self) // (4 * max(self.counts[demands].sum(), 1)), 2, 8)
        return np.where(demands, factor * self.counts, self.counts)


def nearest_pairs(network: Network, counts: Ints | int, radius: Floats | None = None) -> Pairs:
    """Keep `counts` sites for each demand. The next nearest gives the distance beyond.

    A site with a `radius` keeps more: one that must gather a minimum draws on areas far away.
    """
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
    radius = np.zeros(sites) if radius is None else radius
    pruned = np.flatnonzero(np.isfinite(beyond_km))
    area, kg = demands.area[pruned], demands.supply_kg[pruned].sum(axis=1)
    for each in np.flatnonzero(radius).tolist():
        site = np.full(len(area), each)
        distance_km = reach.road_km(area, site)
        with np.errstate(invalid="ignore"):  # a barred pair of an area with no journeys
            farther = (distance_km - beyond_km[pruned]) * network.areas.journeys[area]
        near = (distance_km >= beyond_km[pruned]) & (farther < radius[each] * kg)
        parts.append((pruned[near], site[near], distance_km[near]))
    demand, site, distance_km = (np.concatenate(part) for part in zip(*parts, strict=True))
    if radius.any():
        once = np.unique(demand << 32 | site, return_index=True)[1]
        order = once[np.lexsort((distance_km[once], demand[once]))]
    else:
        order = np.argsort(demand, kind="stable")
    return Pairs(demands, demand[order], site[order], distance_km[order], wanted, beyond_km, radius)


def held_pairs(network: Network, held: Assignments) -> Pairs:
    """Exactly the pairs that residents have chosen, in their order."""
    demands = Demands.of(network)
    demand = held.area
    if network.trips_per_product:
        demand = held.area * len(network.sites.items) + held.product
    counts, beyond_km = np.bincount(demand, minlength=len(demands)), np.full(len(demands), np.inf)
    radius = np.zeros(len(network.sites))
    return Pairs(demands, demand, held.site, held.distance_km, counts, beyond_km, radius)
