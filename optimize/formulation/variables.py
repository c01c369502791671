"""The decisions (eq. 22–24), and the sums over them that several equations share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optimize.formulation.model import HAULING, PROCESSING, SITING, Model, Term
from optimize.formulation.pairs import Pairs
from optimize.problem.arrays import Floats, Ints
from optimize.problem.goal import Goal
from optimize.problem.network import Measure, Network, Tier


@dataclass(frozen=True, eq=False)
class Opening:
    """A tier's open/close decisions, and what arrives there."""

    tier: Tier
    is_open: Ints
    # Terms for the kg received, given a row and a coefficient for each [facility, item].
    received: Callable[[Ints, Floats | float], list[Term]]


class Variables:
    """The columns of the model, as arrays of column numbers.

    Pairs that were pruned are not forgotten. A demand may go `beyond` its kept sites, at the
    distance of the nearest one left out, and its mass may `land` at any site. That is never dearer
    than a real pruned pair, so the model is a relaxation of the full one and every bound on it is
    true. A solution that sends nothing beyond is a real plan.
    """

    def __init__(self, model: Model, network: Network, pairs: Pairs, goal: Goal) -> None:
        self.network, self.pairs = network, pairs
        sites, primaries, secondaries = network.tiers
        self.pair_kg = pairs.demands.supply_kg.take(pairs.demand, axis=0)  # [pair, product]
        self._fare_usd = network.reach.fare_usd(pairs.demands.area[pairs.demand], pairs.site)
        self.supply_kg = network.areas.supply_kg.sum(axis=0)
        self.hauled_kg = self.supply_kg * (1 - sites.resale_fraction)
        # [primary, product, material]: kg separated from each kg received
        self.recovery = (
            (1 - primaries.resale_fraction)[:, None]
            * network.composition
            * network.efficiency[:, None, :]
        )
        self.most_material_kg = self.hauled_kg @ self.recovery.max(axis=0)

        pruned = np.isfinite(pairs.beyond_km)
        least, most = (0.0, np.ones(len(pairs))) if goal.held is None else (goal.held.share,) * 2
        can_land = np.outer(~sites.forced_closed & pruned.any(), self.supply_kg)
        can_haul = np.isfinite(network.haul_km)[:, :, None] * self.hauled_kg
        can_ship = np.isfinite(network.ship_km)[:, :, None] * (secondaries.item_capacity_kg > 0)

        def opening(name: str, part: int, tier: Tier) -> Ints:
            return model.add_variables(name, part, ~tier.forced_closed, tier.forced_open, True)

        self.share = model.add_variables("share", SITING, most, least, keys=pairs.keys)  # RTD
        self.beyond = model.add_variables("beyond", SITING, pruned)
        self.site_open = opening("site_open", SITING, sites)  # X
        self.land = model.add_variables("land", SITING, can_land)  # [site, product]
        self.haul = model.add_variables("haul", HAULING, can_haul)  # DTP
        self.intake = model.add_variables(  # [primary, product]: DTP summed over sites
            "intake", PROCESSING, np.tile(self.hauled_kg, (len(primaries), 1))
        )
        self.ship = model.add_variables("ship", PROCESSING, can_ship * self.most_material_kg)  # PTS
        self.primary_open = opening("primary_open", PROCESSING, primaries)  # Y
        self.secondary_open = opening("secondary_open", PROCESSING, secondaries)  # R

    @property
    def openings(self) -> tuple[Opening, Opening, Opening]:
        sites, primaries, secondaries = self.network.tiers
        return (
            Opening(sites, self.site_open, self.collected),
            Opening(primaries, self.primary_open, lambda row, rate: [(row, self.intake, rate)]),
            Opening(secondaries, self.secondary_open, lambda row, rate: [(row, self.ship, rate)]),
        )

    def collected(self, row: Ints, rate: Floats | float) -> list[Term]:
        """`rate` times the kg that arrives, in the `row` given for each [site, product]."""
        row, rate, _ = np.broadcast_arrays(row, rate, self.land)
        site = self.pairs.site
        if (row == row[:, :1]).all():  # one row for all products: add them up first
            kg = np.einsum("ij,ij->i", rate.take(site, axis=0), self.pair_kg)
            shares: Term = (row[:, 0][site], self.share, kg)
        else:
            kg = rate.take(site, axis=0) * self.pair_kg
            shares = (row.astype(np.int32).take(site, axis=0), self.share[:, None], kg)
        return [shares, (row, self.land, rate)]

    def driven(self, row: Ints, measure: Measure, factor: float = 1.0) -> list[Term]:
        """`factor` times what residents' trips for e-waste add to a measure, in each area's `row`.

        A trip beyond the pairs pays no fare, so it is still never dearer than a real one.
        """
        network, pairs = self.network, self.pairs
        area = pairs.demands.area
        rate, weight = (
            network.sites.charges[measure].transport,
            factor * network.areas.journeys[area],
        )
        kept = rate * pairs.distance_km
        if measure == "cost":
            kept = kept + self._fare_usd
        kept *= network.dedicated_fraction[pairs.site]
        beyond = rate * finite(pairs.beyond_km) * network.dedicated_fraction.min()
        return [
            (row[area][pairs.demand], self.share, weight[pairs.demand] * kept),
            (row[area], self.beyond, weight * beyond),
        ]

    def rate(self, measure: Measure) -> float:
        """The least that one more km adds to a journey."""
        network = self.network
        return float(network.sites.charges[measure].transport * network.dedicated_fraction.min())

    def landing_charge(self, measure: Measure) -> Floats:
        """[site]: the least that a pruned pair to it costs a kg, over going beyond."""
        return self.rate(measure) * self.pairs.radius


def finite(values: Floats) -> Floats:
    """Zero for infinity, as the coefficient of a barred flow."""
    return np.where(np.isfinite(values), values, 0.0)


def grid(shape: tuple[int, ...]) -> Ints:
    """A row number for each entry of an array of this shape."""
    return np.arange(np.prod(shape)).reshape(shape)
