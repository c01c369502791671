"""The robust counterpart of Bertsimas and Sim (eq. 44–47)."""

import numpy as np

from optimize.formulation.model import PROCESSING, SITING, Model, Term
from optimize.formulation.objectives import freight
from optimize.formulation.variables import Variables
from optimize.problem.arrays import Ints
from optimize.problem.goal import Protection
from optimize.problem.network import Measure


def capacity_left(protection: Protection) -> float:
    """A processor's row has one uncertain figure, its capacity, so Γ counts only up to one."""
    return 1 - min(protection.gamma, 1.0) * protection.capacity


def supply_margin(
    model: Model, use: Variables, protection: Protection, name: str, row: Ints
) -> list[Term]:
    """Room at each site for the Γ areas whose extra supply would hurt most (eq. 47)."""
    pairs, rows = use.pairs, int(row.max()) + 1
    area = pairs.demands.area[pairs.demand]
    pair_row = np.broadcast_to(row[pairs.site], use.pair_kg.shape)
    pair, product = np.nonzero((pair_row >= 0) & (use.pair_kg > 0))
    extra_kg = protection.supply * use.pair_kg[pair, product]
    # One uncertain coefficient for each area in each capacity row.
    keys, member = np.unique(area[pair] << 32 | pair_row[pair, product], return_inverse=True)
    member_row, most_kg = keys & 0xFFFFFFFF, np.bincount(member, extra_kg, len(keys))

    level = model.add_variables(f"{name} level", SITING, np.full(rows, most_kg.max(initial=0)))
    excess = model.add_variables(f"{name} excess", SITING, most_kg, keys=keys)
    own = np.arange(len(keys))
    terms = [
        (own, level[member_row], 1.0),
        (own, excess, 1.0),
        (member, use.share[pair], -extra_kg),
    ]
    model.add_rows(f"{name} deviation", len(keys), terms, lower=0.0, keys=keys, lazy=True)
    gamma = min(protection.gamma, len(use.network.areas))
    return [(np.arange(rows), level, gamma), (member_row, excess, 1.0)]


def objective_margin(
    model: Model, use: Variables, protection: Protection, measure: Measure
) -> list[Term]:
    """What the Γ most harmful groups of coefficients can add to the objective (eq. 47)."""
    count, deviations = _deviations(use, protection, measure)
    network = use.network
    # No group can deviate by more than its dearest coefficient times all that could flow.
    rates = model.matrix(count, deviations)
    dearest = rates.max(axis=1).toarray()
    trips = np.arange(count) <= network.areas.county.max()
    most = dearest * np.where(trips, len(use.beyond), use.supply_kg.sum())

    level = model.add_variables("objective level", PROCESSING, np.full(1, most.max()))
    excess = model.add_variables("objective excess", PROCESSING, np.full(count, most.max()))
    own = np.arange(count)
    terms = [*deviations, (own, level, -1.0), (own, excess, -1.0)]
    model.add_rows("objective deviation", count, terms, upper=0.0)
    return [(0, level, min(protection.gamma, count)), (0, excess, 1.0)]


def _deviations(use: Variables, protection: Protection, measure: Measure) -> tuple[int, list[Term]]:
    """A row for each group: trips by county, each truck leg, each processor, each material."""
    network = use.network
    terms = use.driven(network.areas.county, measure, protection.trips)
    count = int(network.areas.county.max()) + 1
    for _, flow, rate in freight(use, measure):
        terms.append((count, flow, protection.freight * rate))
        count += 1
    for opening in use.openings[1:]:
        tier, charges = opening.tier, opening.tier.charges[measure]
        rate = np.abs(charges.gate + (1 - tier.resale_fraction) * charges.processing)
        terms += opening.received(
            count + np.arange(len(tier))[:, None], protection.processing * rate
        )
        count += len(tier)
    tier = network.secondaries
    credit = np.abs(tier.resale_fraction * tier.charges[measure].credit)
    terms.append((count + np.arange(len(tier.items)), use.ship, protection.resale * credit))
    return count + len(tier.items), terms
