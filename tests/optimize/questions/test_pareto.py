"""The front of cost against CO2, beside brute force."""

import numpy as np
import pytest

from optimize.checks.accounts import Accounts
from optimize.problem.goal import Settings
from optimize.questions.pareto import Front, efficient
from tests.optimize import brute_force
from tests.optimize.networks import located, random_network


def totals(network, plan):
    return [Accounts(network, plan).total(measure) for measure in ("cost", "co2")]


def traced(network, points, method="plain", model="system"):
    front = Front.of(network, model, Settings(gap=0, method=method, nearest_sites=2))
    plans = [front.cheapest, *map(front.point, front.caps(points)), front.cleanest]
    return front, plans, np.array([totals(network, plan) for plan in plans])


@pytest.mark.parametrize("method", ["plain", "bounded"])
@pytest.mark.parametrize("seed", range(4))
def test_each_point_is_the_cheapest_under_its_cap_and_the_cleanest_at_its_cost(seed, method):
    network = random_network(seed, limits=0.15)
    front, _, found = traced(network, 4, method)
    assert len(found) == 4
    for cap_kg, (cost_usd, co2_kg) in zip(front.caps(4), found[1:-1], strict=True):
        assert cost_usd == pytest.approx(brute_force.optimum(network, co2=cap_kg), rel=2e-6)
        cleanest_kg = brute_force.optimum(network, "co2", cost=cost_usd + 1e-7)
        assert co2_kg == pytest.approx(cleanest_kg, rel=1e-4)


@pytest.mark.parametrize("method", ["plain", "bounded"])
def test_a_point_that_no_weighted_sum_finds(method):
    """(60, 60) is above the line from (0, 100) to (100, 0). The other two are dominated."""
    network = located([[0] * 5], fixed=[0, 0, 60, 60, 100], max_open=1)
    network.sites.charges["co2"].fixed[:] = [120, 100, 70, 60, 0]
    _, _, found = traced(network, 11, method)
    assert found[efficient(*found.T)].tolist() == [[0, 100], [60, 60], [100, 0]]
    assert 70 not in found[:, 1]


def test_the_user_front_keeps_the_residents_choices():
    network = random_network(2, primaries=3, limits=0)
    _, plans, found = traced(network, 4, model="user")
    for plan in plans:
        assert plan.assignments.site.tolist() == network.reach.distance_km.argmin(axis=1).tolist()
    assert len(efficient(*found.T)) > 2


def test_dominated_and_repeated_points_are_dropped():
    cost_usd, co2_kg = np.array([[3, 1], [1, 5], [1, 4], [2, 4], [3, 1], [2, 2]], float).T
    assert efficient(cost_usd, co2_kg) == [2, 5, 0]
