"""A plan's masses, cost and CO2, worked out from its flows. Shares nothing with the formulation."""

from functools import cached_property

import numpy as np

from optimize.problem.arrays import Floats
from optimize.problem.goal import Protection
from optimize.problem.network import Measure, Network, Tier
from optimize.problem.plan import ALL_PRODUCTS, Plan

STAGES = (
    "residents' travel",
    "drop-off sites",
    "haul to primary",
    "primary processing",
    "landfill",
    "haul to secondary",
    "secondary processing",
)
Ledger = dict[tuple[str, str], Floats]  # (stage, component) to an amount for each product


class Accounts:
    """Every figure that is reported comes from here.

    What products have in common is split by mass: a shared trip by what it carries, a fixed cost
    by what the facility receives, and a material's fate by the products that it came from.
    """

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network, self.plan = network, plan
        assigned = plan.assignments
        products = np.arange(len(network.sites.items))
        carries = (assigned.product[:, None] == ALL_PRODUCTS) | (
            assigned.product[:, None] == products
        )
        self.carries = carries  # [assignment, product]
        self.carried_kg = network.areas.supply_kg[assigned.area] * carries * assigned.share[:, None]
        self.collected_kg = np.zeros((len(network.sites), len(products)))
        np.add.at(self.collected_kg, assigned.site, self.carried_kg)
        self.intake_kg = plan.haul_kg.sum(axis=0)  # [primary, product]
        self.delivered_kg = plan.ship_kg.sum(axis=0)  # [secondary, material]
        dismantled_kg = self.intake_kg * (1 - network.primaries.resale_fraction)
        self.separated_kg = np.einsum(  # [primary, product, material]
            "pi,ij,pj->pij", dismantled_kg, network.composition, network.efficiency
        )
        self.landfilled_kg = dismantled_kg - self.separated_kg.sum(axis=2)  # [primary, product]
        journeys = network.areas.journeys[assigned.area] * network.dedicated_fraction[assigned.site]
        self.car_km = journeys * assigned.share * assigned.distance_km  # [assignment]
        self.fares_usd = (
            journeys * assigned.share * network.reach.fare_usd(assigned.area, assigned.site)
        )

    @property
    def received_kg(self) -> tuple[Floats, Floats, Floats]:
        """[facility, item] for each tier."""
        return self.collected_kg, self.intake_kg, self.delivered_kg

    @cached_property
    def shipped_kg(self) -> Floats:
        """[primary, secondary, material, product]: each shipment by its product of origin."""
        origin = _shares(self.separated_kg.transpose(0, 2, 1), 1.0)
        return self.plan.ship_kg[:, :, :, None] * origin[:, None]

    def ledger(self, measure: Measure) -> Ledger:
        """Amounts by stage, component and product. Resale is negative."""
        network, plan = self.network, self.plan
        sites, primaries, secondaries = network.tiers
        truck_in, truck_out = (tier.charges[measure].transport for tier in network.tiers[1:])
        mix = network.areas.supply_kg.sum(axis=0)
        travel = self.trips(measure) @ _shares(self.carried_kg, self.carries)
        haul_kg_km = np.einsum("cpi,cp->i", plan.haul_kg, _allowed(network.haul_km))
        ship_kg_km = np.einsum("psji,ps->i", self.shipped_kg, _allowed(network.ship_km))
        own = np.eye(len(mix))

        def facilities(stage: str, tier: Tier, is_open: Floats, kg: Floats) -> Ledger:
            charges, resold = tier.charges[measure], tier.resale_fraction
            rate = charges.gate + charges.processing * (1 - resold)
            return {
                (stage, "fixed"): (charges.fixed * is_open) @ _shares(kg.sum(axis=1), mix),
                (stage, "processing"): np.einsum("fk,fki->i", rate, kg),
                (stage, "resale"): -np.einsum("fk,fki->i", charges.credit * resold, kg),
            }

        site, primary, secondary = (flags.astype(float) for flags in plan.opened)
        return {
            (STAGES[0], "transport"): travel,
            **facilities(STAGES[1], sites, site, self.collected_kg[:, :, None] * own),
            (STAGES[2], "transport"): truck_in * haul_kg_km,
            **facilities(STAGES[3], primaries, primary, self.intake_kg[:, :, None] * own),
            (STAGES[4], "landfill"): network.landfill[measure] * self.landfilled_kg.sum(axis=0),
            (STAGES[5], "transport"): truck_out * ship_kg_km,
            **facilities(STAGES[6], secondaries, secondary, self.shipped_kg.sum(axis=0)),
        }

    def total(self, measure: Measure) -> float:
        return float(sum(amounts.sum() for amounts in self.ledger(measure).values()))

    def trips(self, measure: Measure) -> Floats:
        """What each assignment's trips add: the driving, and in dollars the ferry fares too."""
        driving = self.network.sites.charges[measure].transport * self.car_km
        return driving + self.fares_usd if measure == "cost" else driving

    def travel(self, measure: Measure) -> float:
        return float(self.trips(measure).sum())

    def deviations(self, measure: Measure, protection: Protection) -> Floats:
        """How much each uncertain group of coefficients can add to the total."""
        network, plan = self.network, self.plan
        primaries, secondaries = (tier.charges[measure] for tier in network.tiers[1:])
        county = network.areas.county
        trips = np.bincount(county[plan.assignments.area], self.trips(measure), county.max() + 1)
        legs = [
            primaries.transport * (plan.haul_kg.sum(axis=2) * _allowed(network.haul_km)).sum(),
            secondaries.transport * (plan.ship_kg.sum(axis=2) * _allowed(network.ship_km)).sum(),
        ]
        groups = [protection.trips * trips, protection.freight * np.array(legs)]
        for tier, kg in zip(network.tiers[1:], self.received_kg[1:], strict=True):
            charges = tier.charges[measure]
            rate = charges.gate + charges.processing * (1 - tier.resale_fraction)
            groups.append(protection.processing * (np.abs(rate) * kg).sum(axis=1))
        resold_kg = self.delivered_kg * network.secondaries.resale_fraction
        groups.append(protection.resale * (np.abs(secondaries.credit) * resold_kg).sum(axis=0))
        return np.concatenate(groups)


def worst_sum(deviations: Floats, gamma: float) -> float:
    """The ⌊Γ⌋ largest deviations and a fraction of the next (eq. 45–46)."""
    weights = np.clip(gamma - np.arange(len(deviations)), 0, 1)
    return float(np.sort(deviations)[::-1] @ weights)


def _allowed(distance_km: Floats) -> Floats:
    return np.nan_to_num(distance_km, posinf=0.0)


def _shares(weights: Floats, fallback: object) -> Floats:
    """Weights scaled to add up to one along the last axis, with `fallback` where they are all 0."""
    for other in (fallback, 1.0):
        weights = np.where(weights.sum(axis=-1, keepdims=True) > 0, weights, np.asarray(other))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True), dtype=float)
