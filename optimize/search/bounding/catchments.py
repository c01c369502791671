"""Cuts on sets of plants, from a location problem of their own.

Once each area has a cost for each plant, choosing plants is like choosing sites, and is bounded in
the same way. Every node of a short search gives a cut that holds for all designs. Without them
the master would try nearly every set of plants.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from optimize.backends.clock import Clock
from optimize.formulation import Formulation
from optimize.formulation.pairs import nearest_pairs
from optimize.formulation.protection import capacity_left
from optimize.problem.arrays import Floats
from optimize.problem.goal import Goal
from optimize.problem.network import Charges, one_tier
from optimize.problem.reach import MatrixReach
from optimize.search.bounding.onward import onward_costs
from optimize.search.bounding.relaxation import Relaxation
from optimize.search.bounding.routes import Routes
from optimize.search.bounding.routing import Routing
from optimize.search.bounding.siting import Point, Siting
from optimize.search.bounding.split import Split
from optimize.search.bounding.zones import Zones

MOST_NODES = 200
MARGIN = 0.002  # of the objective: how far past the best set of plants the search goes


def plant_cuts(
    relaxation: Relaxation,
    routes: Routes,
    point: Point,
    best: Routing | None,
    allowance: float,
    tolls: bool,
) -> Iterator[tuple[float, Floats]]:
    """Each cut's constant, and its slope over the processing columns."""
    formulation, columns = relaxation.split.formulation, relaxation.split.processing_columns
    use, cost, clock = formulation.use, relaxation.priced.cost, relaxation.search.clock
    constant, extra = routes.extra_costs(relaxation, point)
    # A district is the demands that are nearest to one plant.
    haul = routes.nearest_hauls(formulation)
    plant, district = np.unique(haul.argmin(axis=0), return_inverse=True)
    by_district = np.eye(len(plant))[district].T
    if best:
        is_open = best.design[: len(haul)] > 0.5
        plant = np.where(is_open, by_district @ haul.T, np.inf).argmin(axis=1)
    onward, slope = onward_costs(relaxation, by_district @ routes.kg, plant if tolls else None)
    costs = [(product, cost + onward[district, :, product].T) for product, cost in extra]
    zones = Zones.of(routes.kg, costs, allowance)
    cheapest = zones.cost.min(axis=1, keepdims=True)
    constant += relaxation.priced.constant + point.bound + cheapest.sum()
    plants = _location_problem(
        formulation, zones.supply_kg, zones.cost - cheapest, cost[use.primary_open]
    )

    slope[use.primary_open] = 0
    target, size = np.inf, abs(constant)
    if best:
        target = best.value - 0.3 * allowance - constant - slope[columns] @ best.processing
        size = abs(best.value)
    margin = MARGIN * size
    for base, worth in _search(plants, zones, clock, 0.1 * allowance, target, margin):
        slope[use.primary_open] = worth
        yield constant + base, slope[columns]


def _location_problem(whole: Formulation, supply_kg: Floats, cost: Floats, fixed: Floats) -> Siting:
    """The plants stand as sites, and the zones as areas."""
    tier, guard = whole.network.primaries, whole.goal.protection
    left = max(capacity_left(guard), 1e-9) if guard else 1.0
    charges = Charges.of(tier.item_capacity_kg.shape, 1.0, fixed=fixed)
    tier = replace(
        tier,
        kind="site",
        charges={"cost": charges, "co2": charges},
        capacity_kg=left * tier.capacity_kg,
        item_capacity_kg=left * tier.item_capacity_kg,
    )
    network = one_tier(MatrixReach(cost), supply_kg, np.ones(len(cost)), tier)
    split = Split(Formulation(network, Goal(), nearest_pairs(network, len(tier))))
    split.siting.set_cost(split.siting.program.cost)
    return split.siting


def _search(
    plants: Siting, zones: Zones, clock: Clock, tolerance: float, target: float, margin: float
) -> Iterator[tuple[float, Floats]]:
    """Branch until each set of plants is bounded by `target`, or by the best plus `margin`.

    Each node says that the cost is at least a constant plus the worth of the open plants.
    """
    numbers = count(1)
    queue = [(-np.inf, 0, plants.lower, plants.upper, plants.cold_start())]
    # Plants that cost nothing to open, and may all be, leave nothing to branch on.
    free_to_open = not plants.program.cost[plants.sites].any() and not plants.has_most
    for nodes in range(1 if free_to_open else MOST_NODES):
        if not queue or clock.stopped:
            break
        _, _, lower, upper, start = heapq.heappop(queue)
        loose = 0.2 if np.isfinite(target) else 0.0
        point = plants.relax(
            start,
            lower,
            upper,
            clock,
            tolerance,
            target + 0.3 * margin,
            loose,
            iterations=300 if nodes else 900,
        )
        base = point.bound - float(point.worth @ np.where(point.worth > 0, lower, upper))
        reduced = np.zeros(zones.cost.shape)
        reduced[plants.demand[plants.pairs], plants.site] = point.reduced[plants.pairs]
        worth, opened = (
            point.reduced[plants.sites] - zones.rents(reduced),
            point.values[plants.sites],
        )
        clock.spend(zones.deviation.size)
        yield base, worth
        bound = base + float(worth @ np.where(worth > 0, lower, upper))
        split = np.minimum(opened, 1 - opened)
        if split.max() < 0.02:
            target = min(target, max(point.estimate, point.bound) + margin)
        free = upper & ~lower & (bound + np.abs(worth) < target)
        if bound >= min(target, plants.ceiling) or not free.any():
            continue
        lower, upper = lower | (upper & ~free & (worth < 0)), lower | free | (upper & (worth <= 0))
        score = np.where(split > 0.02, opened, -np.abs(worth))
        plant = np.arange(len(free)) == np.argmax(np.where(free, score, -np.inf))
        for node in ((lower | plant, upper), (lower, upper & ~plant)):
            heapq.heappush(queue, (bound, next(numbers), node[0], node[1], point))
    clock.note(f"branched on plants: {nodes} nodes")
