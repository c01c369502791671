"""Flow balance: where every kilogram goes."""

import numpy as np

from optimize.formulation.model import Model, numbered
from optimize.formulation.variables import Variables, grid


def assign_every_area(model: Model, use: Variables) -> None:
    """All of an area's e-waste goes to some site (eq. 10)."""
    count = len(use.beyond)
    terms = [(use.pairs.demand, use.share, 1.0), (np.arange(count), use.beyond, 1.0)]
    model.add_rows("assigned", count, terms, lower=1.0, upper=1.0)


def use_only_open_sites(model: Model, use: Variables) -> None:
    """A closed site takes nothing (eq. 13). One row for each pair keeps the relaxation tight."""
    pairs, row = use.pairs, np.arange(len(use.share))
    terms = [(row, use.share, 1.0), (row, use.site_open[pairs.site], -1.0)]
    model.add_rows("pair_needs_site", len(row), terms, upper=0.0, keys=pairs.keys)


def land_what_goes_beyond(model: Model, use: Variables) -> None:
    """Mass sent beyond the kept pairs arrives at some open site."""
    product, site = np.arange(use.land.shape[1]), np.arange(len(use.land))
    sent = (product, use.beyond[:, None], -use.pairs.demands.supply_kg)
    model.add_rows("landed", len(product), [sent, (product, use.land, 1.0)], lower=0.0, upper=0.0)
    terms = [(site[:, None], use.land, 1.0), (site, use.site_open, -use.supply_kg.sum())]
    model.add_rows("landing_needs_site", len(site), terms, upper=0.0)


def balance_sites(model: Model, use: Variables) -> None:
    """What a site does not resell goes on to primary processors (eq. 11 and 38)."""
    row = grid(use.land.shape)
    kept = 1 - use.network.sites.resale_fraction
    terms = [*use.collected(row, -kept), (row[:, None, :], use.haul, 1.0)]  # by column: no sorting
    model.add_rows("site_balance", row.size, terms, lower=0.0, upper=0.0)


def total_the_intake(model: Model, use: Variables) -> None:
    """A primary processor's intake is what is hauled to it; together they take all there is."""
    row, product = grid(use.intake.shape), np.arange(len(use.hauled_kg))
    terms = [(row, use.haul, 1.0), (row, use.intake, -1.0)]
    model.add_rows("intake", row.size, terms, lower=0.0, upper=0.0)
    # Implied by eq. 10–11, but it lets the processors be bounded without the sites.
    total_kg = use.hauled_kg
    model.add_rows("all_taken", len(product), [(product, use.intake, 1.0)], total_kg, total_kg)


def balance_primaries(model: Model, use: Variables) -> None:
    """Separated materials go on to secondary processors (eq. 12)."""
    primaries, _, materials = use.ship.shape
    row = grid((primaries, 1, materials))
    terms = [(row, use.ship, 1.0), (row, use.intake[:, :, None], -use.recovery)]
    model.add_rows("primary_balance", row.size, terms, lower=0.0, upper=0.0)


def use_only_open_processors(model: Model, use: Variables) -> None:
    """A closed processor takes nothing (eq. 14–15)."""
    _, primaries, secondaries = use.openings
    for opening, most_kg in ((primaries, use.hauled_kg), (secondaries, use.most_material_kg)):
        row = grid(opening.tier.item_capacity_kg.shape)
        terms = [*opening.received(row, 1.0), (row, opening.is_open[:, None], -most_kg)]
        model.add_rows(f"{opening.tier.kind} is open", row.size, terms, upper=0.0)


def open_a_taker_of_each_material(model: Model, use: Variables) -> None:
    """Implied by eq. 12 and 15, but without it the relaxation opens only a part of one."""
    made = use.hauled_kg @ use.recovery.min(axis=0) > 0
    count, row = numbered(made)
    takes = use.network.secondaries.item_capacity_kg > 0
    model.add_rows("taker", count, [(row, use.secondary_open[:, None], takes)], lower=1.0)


def send_residents_to_the_nearest(model: Model, use: Variables, depth: int | None) -> None:
    """When a site is open, nobody drives past it to a farther one (the `nearest` model).

    The rows grow with the square of a demand's pairs. With a `depth`, only that many of its
    nearest sites get one, and the model is a relaxation.
    """
    pairs, own = use.pairs, np.arange(len(use.share))
    first = np.searchsorted(pairs.demand, pairs.demand)
    # Each pair's row adds up the shares as far as the last pair that is no farther.
    ends = (np.diff(pairs.demand, append=-1) != 0) | (np.diff(pairs.distance_km, append=0) != 0)
    last = own[ends][np.cumsum(ends) - ends]
    own = own[own - first < (depth or np.inf)]
    length, demand, number = (last - first + 1)[own], pairs.demand[own], np.arange(len(own))
    row = np.repeat(number, length)
    within = np.arange(len(row)) + (first[own] + length - np.cumsum(length))[row]
    terms = [
        (row, use.share[within], 1.0),
        (number, use.beyond[demand], pairs.beyond_km[demand] <= pairs.distance_km[own]),
        (number, use.site_open[pairs.site[own]], -1.0),
    ]
    model.add_rows("nearest", len(own), terms, lower=0.0, keys=pairs.keys[own], lazy=True)
