"""Bertsimas–Sim protection, beside the nominal model, the worst case and enumeration."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from optimize.checks.accounts import Accounts
from optimize.problem.goal import Goal, Protection, Settings
from optimize.questions.simulation import simulate, uncertain_groups, violation_bound
from optimize.solve import solve
from tests.optimize import brute_force
from tests.optimize.networks import located, random_network, with_tier

DEVIATIONS = {"supply": 0.2, "capacity": 0.1, "trips": 0.3, "freight": 0.25}
ALL = DEVIATIONS | {"processing": 0.15, "resale": 0.3}
METHODS = pytest.mark.parametrize("method", ["plain", "bounded"])


def limited_network(seed):
    network = random_network(seed, areas=4, sites=3, limits=0)
    total_kg = network.areas.supply_kg.sum()
    network = with_tier(network, "sites", capacity_kg=0.55 * total_kg)
    return with_tier(network, "primaries", capacity_kg=0.7 * total_kg)


def protected(network, protection, method="plain"):
    settings = Settings(gap=0, method=method, nearest_sites=1)
    return solve(network, Goal(protection=protection), settings)


def corners(count, gamma):
    """The extreme points of the budget: ⌊Γ⌋ members at their worst, and one more partly so."""
    whole = min(int(gamma), count)
    for worst in combinations(range(count), whole):
        rest = [{member: gamma - whole} for member in range(count) if member not in worst]
        yield from (dict.fromkeys(worst, 1.0) | part for part in rest or [{}])


def enumerated(network, gamma):
    """The least worst-case cost, with one row for every corner of every uncertainty set."""
    left = 1 - min(gamma, 1) * DEVIATIONS["capacity"]
    shrunk = with_tier(network, "primaries", capacity_kg=left * network.primaries.capacity_kg)
    values = []
    for opened in brute_force.open_sets(network):
        flows = brute_force.Flows(shrunk, opened)
        for site in np.flatnonzero(opened[0]):
            for corner in corners(len(network.areas), gamma):
                row = {
                    ("RTD", area, 0, site): kg * (1 + DEVIATIONS["supply"] * corner.get(area, 0))
                    for area, kg in enumerate(network.areas.supply_kg.sum(axis=1))
                }
                flows.at_most.append((row, network.sites.capacity_kg[site]))
        groups = [{}, {}, {}, {}]  # trips of the two counties, and the two truck legs
        for key in flows.total["cost"]:
            if key[0] == "RTD":
                trips = DEVIATIONS["trips"] * flows.travel["cost"][key]
                groups[network.areas.county[key[1]]][key] = trips
            else:
                leg = 1 + (key[0] == "PTS")
                km = (network.haul_km, network.ship_km)[leg - 1][key[1:3]]
                rate = network.tiers[leg].charges["cost"].transport
                groups[1 + leg][key] = DEVIATIONS["freight"] * rate * km
        for corner in corners(4, gamma):
            row = {
                key: part * extra for n, part in corner.items() for key, extra in groups[n].items()
            }
            flows.at_most.append((row | {"worst": -1}, 0))
        values.append(flows.minimise(flows.total["cost"] | {"worst": 1}) + flows.fixed["cost"])
    return min(values)


@METHODS
@pytest.mark.parametrize(("seed", "gamma"), [(0, 0.4), (1, 1.0), (2, 1.5), (3, 2.7)])
def test_a_fractional_budget_equals_enumeration(seed, gamma, method):
    network = limited_network(seed)
    plan = protected(network, Protection(gamma, **DEVIATIONS), method)
    assert plan.objective == pytest.approx(enumerated(network, gamma), rel=2e-6)


@METHODS
def test_no_budget_is_the_nominal_model(method):
    network = limited_network(4)
    plan = protected(network, Protection(0, **ALL), method)
    assert plan.objective == pytest.approx(brute_force.optimum(network), rel=2e-6)


@METHODS
@pytest.mark.parametrize("seed", range(3))
def test_the_full_budget_is_the_worst_case(seed, method):
    network = limited_network(seed)

    def worst(tier, capacity, transport, processing=1.0, credit=1.0):
        rates = tier.charges["cost"]
        rates = replace(
            rates,
            transport=transport * rates.transport,
            gate=processing * rates.gate,
            processing=processing * rates.processing,
            credit=credit * rates.credit,
        )
        charges = {**tier.charges, "cost": rates}
        return replace(tier, capacity_kg=capacity * tier.capacity_kg, charges=charges)

    worst_case = replace(
        network,
        sites=worst(network.sites, 1 / 1.2, 1.3),
        primaries=worst(network.primaries, 0.9, 1.25, 1.15),
        secondaries=worst(network.secondaries, 0.9, 1.25, 1.15, 0.7),
    )
    protection = Protection(100, **ALL)
    plan = protected(network, protection, method)
    assert plan.objective == pytest.approx(brute_force.optimum(worst_case), rel=2e-6)
    assert simulate(Accounts(network, plan), "cost", protection, 2000, seed=0).anything == 0
    assert uncertain_groups(network, "cost", protection) == 2 + 2 + 4 + 2


@pytest.mark.parametrize(("gamma", "rate"), [(0, 0.5), (0.5, 0.25)])
def test_the_simulation_matches_a_case_worked_by_hand(gamma, rate):
    """One uniform figure passes Γ times its range with probability (1 − Γ) ÷ 2."""
    network, protection = located([[5]]), Protection(gamma, trips=0.3)
    accounts = Accounts(network, protected(network, protection))
    first, again = (simulate(accounts, "cost", protection, 20_000, seed=1) for _ in range(2))
    assert first == again
    assert first.objective == pytest.approx(rate, abs=0.01)


@pytest.mark.parametrize(("gamma", "chance"), [(1, 0.5), (17.45, 0.05), (24.26, 0.01)])
def test_the_bound_is_the_upper_tail_of_the_normal_table(gamma, chance):
    assert violation_bound(gamma, 100) == pytest.approx(chance, abs=1e-4)
