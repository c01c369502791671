"""Every way of solving gives the optimum of the full model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from optimize.backends.clock import Clock
from optimize.checks.accounts import Accounts
from optimize.problem.errors import InfeasibleError
from optimize.problem.goal import Goal, Settings
from optimize.questions.behaviour import solve_behaviour
from optimize.search.bounding.layer import Layer
from optimize.search.state import Search
from optimize.solve import solve
from tests.optimize import brute_force
from tests.optimize.networks import located, random_network, scaled, with_fares, with_tier

SEEDS = range(30)
WAYS = {
    "scip": Settings(gap=0, method="plain"),
    "cp-sat": Settings(gap=0, method="plain", solver="cp-sat"),
    "one candidate": Settings(gap=0, method="plain", nearest_sites=1),
    "bounded": Settings(gap=0, method="bounded"),
    "bounded, one candidate": Settings(gap=0, method="bounded", nearest_sites=1),
}
EXACT = WAYS["scip"]


def measure_for(seed):
    return "co2" if seed % 3 == 2 else "cost"


@cache
def known_optimum(seed):
    return brute_force.optimum(random_network(seed), measure_for(seed))


def value_of(network, goal, settings):
    try:
        plan = solve(network, goal, settings)
    except InfeasibleError:
        return np.inf
    assert plan.status == "optimal"
    return plan.objective


@pytest.mark.parametrize("seed", SEEDS)
def test_every_way_equals_brute_force(seed):
    network, goal = random_network(seed), Goal(measure_for(seed))
    found = {way: value_of(network, goal, settings) for way, settings in WAYS.items()}
    assert found == pytest.approx(dict.fromkeys(WAYS, known_optimum(seed)), rel=1e-6)


def test_the_seeds_hold_both_feasible_and_infeasible_networks():
    feasible = sum(np.isfinite(known_optimum(seed)) for seed in SEEDS)
    assert len(SEEDS) / 2 < feasible < len(SEEDS)


@pytest.mark.parametrize("seed", range(100, 124))
def test_the_fast_path_equals_the_plain_one_and_never_overshoots(seed):
    network = random_network(seed, areas=30, sites=12, primaries=4, secondaries=3)
    goal = Goal(measure_for(seed), nearest=seed % 4 == 3)
    plain = value_of(network, goal, replace(EXACT, nearest_sites=12))
    fast = Settings(gap=0, method="bounded", nearest_sites=2)
    assert value_of(network, goal, fast) == pytest.approx(plain, rel=1e-6)
    if np.isfinite(plain):
        search = Search(network, goal, fast, Clock(), 2)
        Layer(search).run()
        assert -np.inf < search.bound <= plain + 1e-7 * abs(plain)


@pytest.mark.parametrize("seed", [1000, 1004, 1081, 1141])
def test_masses_of_a_whole_state_change_only_the_scale(seed):
    network = random_network(seed, areas=20, sites=8, primaries=5, secondaries=3, limits=0.15)
    small = value_of(network, Goal(), EXACT)
    for way in ("scip", "bounded, one candidate"):
        large = value_of(scaled(network, 2e4), Goal(), WAYS[way])
        assert large == pytest.approx(2e4 * small, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_nearest_equals_brute_force(seed):
    network = random_network(seed, limits=0.25)
    known = brute_force.optimum(network, nearest=True)
    for way in ("one candidate", "bounded, one candidate"):
        assert value_of(network, Goal(nearest=True), WAYS[way]) == pytest.approx(known, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_other_measure_breaks_ties(seed):
    network = random_network(seed, limits=0.1)
    plan = solve(network, Goal("co2"), WAYS["one candidate"])
    cheapest = brute_force.optimum(network, "cost", co2=plan.objective + 1e-7)
    assert Accounts(network, plan).total("cost") == pytest.approx(cheapest, rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_system_is_no_dearer_than_nearest_nor_nearest_than_user(seed):
    network = random_network(seed, areas=12, sites=6, limits=0)
    system, nearest, user = (
        solve_behaviour(network, model, Goal(), EXACT) for model in ("system", "nearest", "user")
    )
    assert system.objective <= nearest.objective + 1e-6 <= user.objective + 2e-6
    assert user.assignments.distance_km == pytest.approx(network.reach.distance_km.min(axis=1))


@pytest.mark.parametrize("seed", range(8))
def test_model_one_is_the_least_travel(seed):
    network = random_network(seed, limits=0.2)
    programs = (brute_force.Flows(network, opened) for opened in brute_force.open_sets(network))
    least = min(flows.minimise(flows.travel["cost"]) for flows in programs)
    plan = solve_behaviour(network, "user", Goal(), WAYS["one candidate"])
    assert Accounts(network, plan).travel("cost") == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_fares_count_in_every_model_though_pairs_are_kept_by_distance(seed):
    network, nearest = with_fares(random_network(seed, limits=0.15), seed), seed % 2 == 1
    known = brute_force.optimum(network, nearest=nearest)
    programs = (brute_force.Flows(network, opened) for opened in brute_force.open_sets(network))
    least = min(flows.minimise(flows.travel["cost"]) for flows in programs)
    for way in ("one candidate", "bounded, one candidate"):
        assert value_of(network, Goal(nearest=nearest), WAYS[way]) == pytest.approx(known, rel=1e-6)
        assert value_of(network, Goal(travel_only=True), WAYS[way]) == pytest.approx(
            least, rel=1e-6
        )


def test_a_fare_is_paid_on_every_journey_and_emits_nothing():
    network = located([[1, 4]], co2={"transport": 1.0})
    network = replace(network, reach=replace(network.reach, fares_usd=np.array([[5.0, 0.5]])))
    assert solve(network).objective == pytest.approx(4.5)
    cleanest = Accounts(network, solve(network, Goal("co2")))
    assert (cleanest.total("co2"), cleanest.travel("cost")) == pytest.approx((1, 6))


@pytest.mark.parametrize("way", WAYS)
class TestPruning:
    def test_the_best_site_is_far_down_every_list(self, way):
        network = located([[1, 2, 3, 4, 50], [4, 3, 2, 1, 50]], fixed=[500, 500, 500, 500, 1])
        plan = solve(network, settings=WAYS[way])
        assert plan.site_open.tolist() == [False] * 4 + [True]
        assert plan.objective == pytest.approx(101)

    def test_an_area_at_zero_distance_keeps_its_pair(self, way):
        plan = solve(located([[0, 9], [5, 0]], fixed=1), settings=WAYS[way])
        assert plan.assignments.distance_km.tolist() == [0, 0]
        assert plan.objective == pytest.approx(2)

    def test_the_nearest_sites_alone_would_be_infeasible(self, way):
        plan = solve(located([[1, 2, 30]] * 3, capacity_kg=1), settings=WAYS[way])
        assert plan.objective == pytest.approx(33)

    def test_an_empty_area_is_kept_and_shown_at_its_nearest_open_site(self, way):
        network = located([[1, 9, 9], [8, 3, 2], [9, 9, 1]], demand=[1, 0, 1], fixed=1)
        areas = replace(network.areas, journeys=np.array([1.0, 0.0, 1.0]))
        plan = solve(replace(network, areas=areas), settings=WAYS[way])
        assert plan.assignments.site.tolist() == [0, 2, 2]

    def test_a_new_linear_rule_needs_no_change_to_the_solver(self, way):
        def first_excludes_second(formulation):
            terms = [(0, formulation.use.site_open[:2], 1.0)]
            formulation.model.add_rows("not both", 1, terms, upper=1.0)

        network = located([[0, 9, 4], [9, 0, 5]], fixed=1)
        plan = solve(network, Goal(rules=[first_excludes_second]), WAYS[way])
        assert plan.site_open.tolist() == [False, True, True]
        assert plan.objective == pytest.approx(6)


def test_a_free_site_that_nobody_uses_stays_shut():
    plan = solve_behaviour(located([[1, 5, 7], [2, 6, 7]]), "user", Goal(), EXACT)
    assert plan.site_open.tolist() == [True, False, False]


def test_large_models_break_ties_between_sites_at_one_address():
    network = random_network(5, areas=120, sites=12, limits=0)
    distance_km, haul_km = network.reach.distance_km, network.haul_km
    distance_km[:, 1::2], haul_km[1::2] = distance_km[:, ::2], haul_km[::2]
    for name in ("gate", "processing", "credit"):
        getattr(network.sites.charges["co2"], name)[:] = 0.5
        getattr(network.sites.charges["cost"], name)[:] = 0.5
    fixed_usd = network.sites.charges["cost"].fixed
    cheaper_twin = (
        fixed_usd.reshape(-1, 2) == fixed_usd.reshape(-1, 2).min(axis=1, keepdims=True)
    ).ravel()
    plan = solve(network, Goal("co2"))
    assert plan.site_open.sum() > 3
    assert cheaper_twin[plan.site_open].all()


def test_the_same_input_gives_the_same_plan_and_a_warm_start_the_same_optimum():
    network = random_network(3, areas=150, sites=20, primaries=3, limits=0)
    first, again = (solve(network, settings=Settings(gap=0, nearest_sites=2)) for _ in range(2))
    assert np.array_equal(first.haul_kg, again.haul_kg)
    neighbour = with_tier(network, "sites", max_open=4)
    warm, cold = (
        solve(neighbour, settings=Settings(gap=0, nearest_sites=2), start=start)
        for start in (first, None)
    )
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert f"{first.pairs_kept:,} pairs" in warm.log[0]
