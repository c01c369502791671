"""Seeded small networks that use every kind of constraint, and a few named ones."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benchmarks.orlib import one_tier
from optimize.problem.network import Areas, Coverage, Network, Quota, Tier
from optimize.problem.reach import MatrixReach


def random_network(seed, areas=6, sites=4, primaries=2, secondaries=2, limits=0.4):
    """Each kind of limit is present with probability `limits`. Some networks are infeasible."""
    random = np.random.default_rng(seed)
    products, materials = ["tv", "pc"], ["metal", "glass"]

    def sometimes(value, otherwise):
        return value if random.random() < limits else otherwise

    def between(origins, destinations):
        km = np.linalg.norm(origins[:, None] - destinations, axis=2)
        return sometimes(np.where(random.random(km.shape) < 0.1, np.inf, km), km)

    def tier(kind, count, items, mass_kg, transport):
        shape, even_kg = (count, len(items)), mass_kg / count

        def charges(fixed):
            rates = {name: random.uniform(0, 1, shape) for name in ("gate", "processing", "credit")}
            return {"transport": transport * random.uniform(0.5, 2), "fixed": fixed, **rates}

        forced = random.permutation(count)
        return Tier.of(
            kind,
            [f"{kind} {number}" for number in range(count)],
            items,
            cost=charges(random.uniform(20, 300, count)),
            co2=charges(0.0),
            resale_fraction=random.uniform(0, 0.2, len(items)),
            capacity_kg=sometimes(even_kg * random.uniform(1.2, 3, count), np.inf),
            item_capacity_kg=sometimes(even_kg * random.uniform(0.6, 2, shape), np.inf),
            minimum_kg=sometimes(even_kg * random.uniform(0, 0.6, count), 0.0),
            item_minimum_kg=sometimes(even_kg * random.uniform(0, 0.2, shape), 0.0),
            forced_open=sometimes(forced == 0, False),
            forced_closed=sometimes(forced == 2, False),
            min_open=sometimes(2, 0),
            max_open=sometimes(max(2, count * 2 // 3), None),
        )

    home, site, primary, secondary = (
        random.uniform(0, 60, (count, 2)) for count in (areas, sites, primaries, secondaries)
    )
    people = random.integers(10, 100, areas).astype(float)
    supply_kg = people[:, None] * random.uniform(0.2, 1.5, (areas, 2))
    total_kg, first_km = supply_kg.sum(), between(home, site)
    last = tier("secondary processor", secondaries, materials, 0.6 * total_kg, 0.01)
    if random.random() < limits:  # the first one refuses glass
        last.item_capacity_kg[0, 1] = last.item_minimum_kg[0, 1] = 0
    west = np.flatnonzero(site[:, 0] <= np.median(site[:, 0]))
    return Network(
        areas=Areas(
            [f"area {n}" for n in range(areas)],
            people,
            supply_kg,
            people / 10,
            np.arange(areas) % 2,
        ),
        sites=tier("site", sites, products, total_kg, 0.5),
        primaries=tier("primary processor", primaries, products, 0.9 * total_kg, 0.01),
        secondaries=last,
        reach=MatrixReach(first_km),
        dedicated_fraction=sometimes(random.uniform(0.3, 1, sites), np.full(sites, 0.5)),
        haul_km=between(site, primary),
        ship_km=between(primary, secondary),
        composition=random.dirichlet([1, 1, 0.5], 2)[:, :2],
        efficiency=random.uniform(0.7, 1, (primaries, 2)),
        landfill={"cost": 0.3, "co2": 0.1},
        trips_per_product=sometimes(True, False),
        quotas=sometimes(
            [Quota("county", "West", west, 1), Quota("city", "Town", np.array([sites - 1]), 1)], []
        ),
        coverage=sometimes([Coverage("60% within 25 km", csr_array(first_km <= 25), 0.6)], []),
    )


def with_fares(network, seed):
    """Ferries on some pairs, dear enough that a nearer site is often not the cheaper one."""
    random, km = np.random.default_rng(seed), network.reach.distance_km
    fares_usd = random.uniform(5, 40, km.shape) * (random.random(km.shape) < 0.4)
    barred_km = np.where(random.random(km.shape) < 0.1, np.inf, km)
    return replace(network, reach=MatrixReach(barred_km, fares_usd))


def located(distance_km, demand=1.0, **sites):
    """One tier, where a pair costs its distance."""
    distance_km = np.array(distance_km, float)
    areas, count = distance_km.shape
    return one_tier(
        MatrixReach(distance_km), np.full(areas, demand, float), np.ones(areas), count, **sites
    )


def with_tier(network, name, **changes):
    tier = getattr(network, name)
    for key, value in changes.items():
        if isinstance(current := getattr(tier, key), np.ndarray):
            changes[key] = np.full(current.shape, value, current.dtype)
    return replace(network, **{name: replace(tier, **changes)})


def scaled(network, factor):
    """Every mass, trip and fixed cost times `factor`, and so the optimum too."""

    def tier(old):
        limits = ("capacity_kg", "item_capacity_kg", "minimum_kg", "item_minimum_kg")
        charges = {
            key: replace(each, fixed=factor * each.fixed) for key, each in old.charges.items()
        }
        return replace(old, charges=charges, **{key: factor * getattr(old, key) for key in limits})

    areas = network.areas
    areas = replace(areas, supply_kg=factor * areas.supply_kg, journeys=factor * areas.journeys)
    tiers = {key: tier(getattr(network, key)) for key in ("sites", "primaries", "secondaries")}
    return replace(network, areas=areas, **tiers)
