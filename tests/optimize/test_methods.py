"""Each part of the bounding layer, against brute force or the plain all-pairs model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array

from optimize.backends.clock import Clock
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Charges, Coverage
from optimize.search.bounding import routes, zones
from optimize.search.bounding.catchments import plant_cuts
from optimize.search.bounding.layer import Layer
from optimize.search.bounding.moves import _Moves, better_sites
from optimize.search.bounding.relaxation import Relaxation
from optimize.search.bounding.remainder import solve_remainder
from optimize.search.nearby import search_nearby
from optimize.search.state import Search
from optimize.solve import solve
from tests.optimize import brute_force
from tests.optimize.networks import located, random_network, with_fares, with_tier

PLAIN = Settings(gap=0, method="plain", nearest_sites=99)


def searching(network, kept, goal=None):
    return Search(network, goal or Goal(), Settings(gap=0), Clock(), kept)


def scattered(seed, areas, sites, **limits):
    """One tier on a map, where each area has one kg."""
    random = np.random.default_rng(seed)
    home, site = (random.uniform(0, 100, (count, 2)) for count in (areas, sites))
    km = np.linalg.norm(home[:, None] - site, axis=2)
    return located(km, fixed=random.uniform(30, 90, sites), **limits)


@pytest.mark.parametrize("tolls", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_no_plant_cut_is_above_any_plan(seed, tolls, monkeypatch):
    """With dear freight, pruned pairs that are only partly looked at, and zones that are merged."""
    monkeypatch.setattr(routes, "LOOKS", (3,))
    monkeypatch.setattr(zones, "MOST_ZONES", 1)
    network = random_network(seed, areas=10, sites=5, primaries=3, limits=0.1 * (seed % 4))
    plants = network.primaries
    dear = {name: replace(each, transport=0.03) for name, each in plants.charges.items()}
    network = with_tier(with_fares(network, seed), "primaries", charges=dear)
    relaxation = Relaxation(searching(network, 2), None)
    siting, whole = relaxation.siting, searching(network, 5)
    point = siting.relax(relaxation.point, siting.lower, siting.upper, Clock(), 1.0)
    known = routes.Routes(relaxation.split.formulation)
    cuts = list(plant_cuts(relaxation, known, point, None, 1.0, tolls))
    # For each cut, the plan that it comes nearest to cutting off.
    program, columns = whole.formulation.program, Relaxation(whole, None).split.processing_columns
    for constant, slope in cuts[:: max(len(cuts) // 2, 1)]:
        cost = program.cost.copy()
        cost[columns] -= slope
        assert constant <= brute_force.least(replace(program, cost=cost)) + 1e-6 * abs(constant)
    assert cuts


@pytest.mark.parametrize("seed", range(8))
def test_the_remainder_finds_and_proves_the_best_sites(seed):
    """Costs with no geography, so that the relaxation leaves a gap; some pairs are barred."""
    random = np.random.default_rng(seed)
    km = np.where(random.random((30, 10)) < 0.1, np.inf, random.uniform(10, 20, (30, 10)))
    network = located(km, fixed=12, max_open=4, forced_open=np.arange(10) == seed - 4)

    def cost(is_open):
        lawful = is_open.sum() <= 4 and is_open[network.sites.forced_open].all()
        return (
            km[:, is_open].min(axis=1, initial=np.inf).sum() + 12 * is_open.sum()
            if lawful
            else np.inf
        )

    best = min(cost(np.array(bits)) for bits in product([False, True], repeat=10))
    relaxation, found = Relaxation(searching(network, 10), None), [1e4]
    root = relaxation.solve(0.01)
    bound = solve_remainder(
        relaxation.siting, root, Clock(), 1e-4, lambda: min(found), lambda y: found.append(cost(y))
    )
    assert (bound, min(found)) == pytest.approx((best, best), abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_site_with_a_minimum_keeps_the_far_pairs_that_it_needs(seed):
    forced = np.arange(12) < 4
    network = scattered(seed, 40, 12, minimum_kg=np.where(forced, 9, 2), forced_open=forced)
    best, search = solve(network, settings=PLAIN).objective, searching(network, 2)
    Layer(search, nodes=5).run()
    assert search.formulation.pairs.radius.any()
    assert 0.97 * best < search.bound <= best + 1e-6
    search.keep(1)  # whatever the radii, the model is a relaxation
    assert brute_force.least(search.formulation.program) <= best + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_each_move_changes_the_rows_as_it_says(seed):
    network = scattered(seed, 25, 8, capacity_kg=9, minimum_kg=2, max_open=5)
    siting = Relaxation(searching(network, 3, Goal(nearest=True)), None).siting
    moves, is_open = _Moves(siting, np.zeros(len(siting.columns))), np.arange(8) % 2 == 0
    totals, opens, shuts, effects = moves.around(is_open)
    assert ((opens >= 0) & (shuts >= 0)).any()
    for move in zip(opens, shuts, effects.toarray(), strict=True):
        after = moves.around(is_open ^ np.isin(np.arange(8), move[:2]))[0]
        assert after == pytest.approx(totals + move[2])


@pytest.mark.parametrize("seed", range(1, 4))
def test_nearest_with_limits_equals_enumeration(seed):
    network = scattered(seed, 30, 9, capacity_kg=8, minimum_kg=2)
    km, fixed = network.reach.distance_km, network.sites.charges["cost"].fixed

    def cost(is_open):
        load = np.bincount(km[:, is_open].argmin(axis=1), minlength=is_open.sum())
        fits = ((load >= 2) & (load <= 8)).all()
        return km[:, is_open].min(axis=1).sum() + fixed @ is_open if fits else np.inf

    best = min(cost(np.array(bits)) for bits in list(product([False, True], repeat=9))[1:])
    siting = Relaxation(searching(network, 9, Goal(nearest=True)), None).siting
    start = np.zeros(len(siting.columns))
    start[siting.sites] = 1
    steps = list(better_sites(siting, start, Clock(), 60, 0))
    assert [value for value, _ in steps] == pytest.approx([cost(sites) for _, sites in steps])
    assert min(value for value, _ in steps) < 1.05 * best
    plan = solve(network, Goal(nearest=True), Settings(gap=0, method="bounded", nearest_sites=2))
    assert plan.objective == pytest.approx(best)


@pytest.mark.parametrize("nearest", [False, True])
def test_searching_nearby_leads_from_a_poor_plan_to_the_best(nearest):
    network, goal = scattered(1, 30, 10, capacity_kg=12), Goal(nearest=nearest)
    search = searching(network, 10, goal)
    poor = search.try_plan(np.ones(10, bool), np.ones(2))
    search.raise_bound(0.99 * (best := solve(network, goal, PLAIN).objective))
    for seed in range(9):
        search_nearby(search, seed, (np.zeros(10, bool), np.zeros(1, bool)))
    assert poor > search.objective == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_coverage_rule_that_binds_equals_enumeration(seed):
    network = scattered(seed, 40, 10)
    km, fixed = network.reach.distance_km, 4 * network.sites.charges["cost"].fixed
    share = 0.9 * (km.min(axis=1) <= 22).mean()
    charges = Charges.of((10, 1), 1.0, fixed=fixed)
    network = replace(
        with_tier(network, "sites", charges={"cost": charges, "co2": charges}),
        coverage=[Coverage("near", csr_array(km <= 22), share)],
    )
    sets = [np.array(bits) for bits in list(product([False, True], repeat=10))[1:]]
    costs = np.array([km[:, each].min(axis=1).sum() + fixed @ each for each in sets])
    lawful = np.array([(km[:, each].min(axis=1) <= 22).mean() >= share - 1e-12 for each in sets])
    plan = solve(network, settings=Settings(gap=0, method="bounded", nearest_sites=2))
    assert costs.min() < plan.objective == pytest.approx(costs[lawful].min())


def test_under_a_limit_on_sites_the_start_is_the_first_plan_if_it_is_lawful():
    network, settings = scattered(0, 30, 10, max_open=3), Settings(gap=0, method="bounded")
    best, three = solve(network, settings=PLAIN), np.arange(10) < 3
    poor = solve(replace(network, sites=network.sites.held_to(three)), settings=PLAIN)
    for start in (poor, replace(poor, site_open=~three)):
        plan = solve(network, settings=settings, start=start)
        assert plan.objective == pytest.approx(best.objective)
        offered = any(f"plan {poor.objective:,.2f}" in line for line in plan.log)
        assert offered == (start is poor)
