"""Adding sites to a network, and losing them."""

from dataclasses import replace

import numpy as np
import pytest

from optimize.backends.clock import Clock
from optimize.checks.accounts import Accounts
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Quota
from optimize.questions.additions import fewest_additions, with_additions
from optimize.questions.losses import site_losses
from optimize.solve import solve
from tests.optimize import brute_force
from tests.optimize.networks import located, random_network, with_fares


@pytest.mark.parametrize("seed", range(3))
def test_a_loss_equals_solving_again_without_the_site(seed):
    network = random_network(seed, areas=12, sites=4, primaries=1, secondaries=1, limits=0)
    fares_usd = with_fares(network, seed).reach.fares_usd
    network = replace(network, reach=replace(network.reach, fares_usd=fares_usd))

    def with_open(is_open):
        held = replace(network, sites=network.sites.held_to(is_open))
        return solve(held, Goal(nearest=True), Settings(gap=0))

    whole = with_open(np.ones(4, bool))
    losses = site_losses(network, whole)
    for site in range(4):
        without = Accounts(network, with_open(np.arange(4) != site))
        for measure, name in (("cost", "extra_cost_usd"), ("co2", "extra_co2_kg")):
            change = without.total(measure) - Accounts(network, whole).total(measure)
            assert losses[name][site] == pytest.approx(change, abs=1e-5)


def test_a_loss_that_strands_or_overfills_is_flagged():
    network = located([[1, np.inf], [5, 1]], capacity_kg=1.5)
    losses = site_losses(network, solve(network))
    assert np.isnan(losses["extra_cost_usd"][0])
    assert losses["extra_cost_usd"][1] == pytest.approx(4)
    assert losses["overfills_another"][1]


def test_the_best_few_and_the_fewest_are_added_to_the_existing_sites():
    distance_km = [[9, 1, 9, 9], [9, 9, 3, 9], [9, 9, 9, 5]]
    network = located(distance_km, fixed=100, forced_open=[True, False, False, False])
    assert solve(with_additions(network, 2)).site_open.tolist() == [True, True, True, False]
    rules = [Quota("county", "X", np.array([2, 3]), 1), Quota("city", "Y", np.array([3]), 1)]
    assert fewest_additions(replace(network, quotas=rules), Clock()) == 1


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_adds_fewer_than_the_fewest_and_one_adds_that_many(seed):
    network = random_network(seed, primaries=1, secondaries=1, limits=0.6)
    free = random_network(seed, primaries=1, secondaries=1, limits=0)
    network = replace(free, sites=network.sites, quotas=network.quotas, coverage=network.coverage)
    counts = [
        (opened[0] & ~network.sites.forced_open).sum()
        for opened in brute_force.open_sets(network)
        if brute_force.Flows(network, opened).least("cost") < np.inf
    ]
    assert fewest_additions(network, Clock()) == min(counts, default=0)
