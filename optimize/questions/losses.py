"""What losing each open site would cost."""

import numpy as np

from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Flags, Floats, sum_by
from optimize.problem.network import MEASURES, Network
from optimize.problem.plan import Plan


def site_losses(network: Network, plan: Plan) -> dict[str, Floats | Flags]:
    """For each site: the change if it closed and its residents went to the nearest other one.

    Their e-waste goes on to the same primary processors, so nothing else changes. The site's fixed
    cost is saved. Figures are NaN where some resident has no other site.
    """
    accounts, assigned, sites = Accounts(network, plan), plan.assignments, network.sites
    old, count, carried_kg = assigned.site, len(sites), accounts.carried_kg
    near, near_km = network.reach.among(plan.site_open).nearest(assigned.area, min(2, count))
    pick = np.arange(len(old)), np.minimum(near[:, 0] == old, near.shape[1] - 1).astype(int)
    new, new_km = near[pick], np.where(near[pick] == old, np.inf, near_km[pick])

    hauled_kg = plan.haul_kg.sum(axis=1, keepdims=True)
    split = np.divide(plan.haul_kg, hauled_kg, out=np.zeros_like(plan.haul_kg), where=hauled_kg > 0)
    to_plant_kg = np.einsum("api,ai->ap", split[old], carried_kg * (1 - sites.resale_fraction))
    with np.errstate(invalid="ignore"):  # a barred pair makes the loss unknown
        further_km = np.where(to_plant_kg > 0, network.haul_km[new] - network.haul_km[old], 0.0)
        journeys = network.areas.journeys[assigned.area] * assigned.share
        journeys = journeys * network.dedicated_fraction[new]
        fare_usd = network.reach.fare_usd(assigned.area, new)
        losses: dict[str, Floats | Flags] = {}
        for measure, name in zip(MEASURES, ("extra_cost_usd", "extra_co2_kg"), strict=True):
            charges, resold = sites.charges[measure], sites.resale_fraction
            rate = charges.gate + (1 - resold) * charges.processing - resold * charges.credit
            change = (
                journeys * (charges.transport * new_km + (measure == "cost") * fare_usd)
                - accounts.trips(measure)
                + ((rate[new] - rate[old]) * carried_kg).sum(axis=1)
                + network.primaries.charges[measure].transport
                * (to_plant_kg * further_km).sum(axis=1)
            )
            total = sum_by(old, change, count) - charges.fixed * plan.site_open
            losses[name] = np.where(np.isfinite(total), total, np.nan)

    moves, move = np.unique(old * count + new, return_inverse=True)
    moved_kg = np.zeros((len(moves), carried_kg.shape[1]))
    np.add.at(moved_kg, move, carried_kg)
    taker = moves % count
    load_kg = (accounts.collected_kg[taker] + moved_kg) * (1 - 1e-9)
    over = (load_kg > sites.item_capacity_kg[taker]).any(axis=1)
    over |= load_kg.sum(axis=1) > sites.capacity_kg[taker]
    losses["overfills_another"] = sum_by(moves // count, over.astype(float), count) > 0
    return losses
