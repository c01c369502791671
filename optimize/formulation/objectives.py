"""Cost (eq. 1–5) and CO2 (eq. 6–9). They have the same form, so each function serves both."""

import numpy as np

from optimize.formulation.model import Term
from optimize.formulation.variables import Variables, finite
from optimize.problem.network import Measure


def total(use: Variables, measure: Measure) -> list[Term]:
    """Transport, processing, fixed and landfill, less resale (eq. 5, 6, 31 and 35–37)."""
    parts = (resident_travel, freight, processing, fixed, resale, landfill)
    return [term for part in parts for term in part(use, measure)]


def resident_travel(use: Variables, measure: Measure) -> list[Term]:
    """Residents' driving and ferry fares (the first term of eq. 1 and 7; eq. 25–26)."""
    driven = use.driven(np.zeros(len(use.network.areas), int), measure)
    return [*driven, (0, use.land, use.landing_charge(measure)[:, None])]


def freight(use: Variables, measure: Measure) -> list[Term]:
    """The two truck legs (the rest of eq. 1 and 7; eq. 27 and 32)."""
    network = use.network
    legs = (
        (use.haul, network.haul_km, network.primaries),
        (use.ship, network.ship_km, network.secondaries),
    )
    return [
        (0, flow, tier.charges[measure].transport * finite(distance_km)[:, :, None])
        for flow, distance_km, tier in legs
    ]


def processing(use: Variables, measure: Measure) -> list[Term]:
    """Processing of what is not resold (eq. 2, 8, 28 and 33), and gate charges on all of it."""
    terms = []
    for opening in use.openings:
        charges, resold = opening.tier.charges[measure], opening.tier.resale_fraction
        terms += opening.received(np.array(0), charges.gate + (1 - resold) * charges.processing)
    return terms


def fixed(use: Variables, measure: Measure) -> list[Term]:
    """Keeping facilities open (eq. 3 and 29)."""
    return [(0, each.is_open, each.tier.charges[measure].fixed) for each in use.openings]


def resale(use: Variables, measure: Measure) -> list[Term]:
    """Revenue (eq. 4 and 30) or offset (eq. 9 and 34). The three tiers' credits all add."""
    terms = []
    for opening in use.openings:
        credit = opening.tier.resale_fraction * opening.tier.charges[measure].credit
        terms += opening.received(np.array(0), -credit)
    return terms


def landfill(use: Variables, measure: Measure) -> list[Term]:
    """What a primary processor neither resells nor separates is buried."""
    buried = 1 - use.network.primaries.resale_fraction - use.recovery.sum(axis=2)
    return [(0, use.intake, use.network.landfill[measure] * buried)]
