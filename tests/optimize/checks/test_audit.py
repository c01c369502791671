"""The audit rejects plans corrupted on purpose, and plans that break a rule added afterwards."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from optimize.checks.audit import audit, faults
from optimize.formulation import limits
from optimize.problem.errors import AuditError
from optimize.problem.goal import Goal, Protection
from optimize.problem.network import Coverage, Quota
from optimize.solve import solve
from tests.optimize.networks import located, random_network, with_tier

NETWORK = with_tier(random_network(1, areas=10, sites=6, limits=0), "sites", min_open=3)


@pytest.fixture(scope="module")
def plan():
    found = solve(NETWORK)
    assert 1 < found.site_open.sum() < 6
    assert faults(NETWORK, Goal(), found) == []
    return found


def assigned(plan, **changes):
    return replace(plan, assignments=replace(plan.assignments, **changes))


CORRUPTIONS = {
    "not assigned exactly once": lambda p: assigned(p, share=p.assignments.share * 0.999),
    "wrong distance": lambda p: assigned(p, distance_km=p.assignments.distance_km * 0.999),
    "wrong trip convention": lambda p: assigned(p, product=0 * p.assignments.product),
    "sent to a closed site": lambda p: replace(p, site_open=np.arange(6) != p.assignments.site[0]),
    "is closed but receives": lambda p: replace(p, primary_open=~p.primary_open),
    r"site \d does not send on": lambda p: replace(p, haul_kg=p.haul_kg * 1.001),
    r"processor \d does not send on": lambda p: replace(p, ship_kg=p.ship_kg * 0.999),
    "negative or not a number": lambda p: replace(p, haul_kg=p.haul_kg * np.nan),
    "the flows make it": lambda p: replace(p, objective=p.objective * 0.9999),
    "is above the plan's own": lambda p: replace(p, bound=p.objective * 1.001),
}


@pytest.mark.parametrize("fault", CORRUPTIONS)
def test_a_corrupted_plan_is_rejected(plan, fault):
    with pytest.raises(AuditError, match=fault):
        audit(NETWORK, Goal(), CORRUPTIONS[fault](plan))


@pytest.mark.parametrize("tier", ["sites", "primaries", "secondaries"])
@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ({"capacity_kg": 1}, "over capacity"),
        ({"item_capacity_kg": 1}, "over capacity"),
        ({"minimum_kg": 1e6}, "below its minimum"),
        ({"item_minimum_kg": 1e6}, "below its minimum"),
        ({"forced_closed": True}, "must be closed"),
        ({"max_open": 0}, "are open, outside"),
        ({"min_open": 7}, "are open, outside"),
    ],
)
def test_each_limit_is_checked_in_each_tier(plan, tier, limit, fault):
    with pytest.raises(AuditError, match=fault):
        audit(with_tier(NETWORK, tier, **limit), Goal(), plan)


def test_the_law_and_barred_pairs_are_checked(plan):
    shut = np.flatnonzero(~plan.site_open)
    near_shut = csr_array(np.tile(~plan.site_open, (10, 1)))
    stricter = {
        "city rule for Town": {"quotas": [Quota("city", "Town", shut, 1)]},
        "half is not met": {"coverage": [Coverage("half", near_shut, 0.5)]},
        "barred pair": {"haul_km": NETWORK.haul_km * np.inf},
    }
    for fault, changes in stricter.items():
        with pytest.raises(AuditError, match=fault):
            audit(replace(NETWORK, **changes), Goal(), plan)


def test_the_goal_is_checked():
    network = located([[1, 2], [1, 2]], capacity_kg=1)
    plan = solve(network)
    assert faults(network, Goal(nearest=True), plan) == ["residents drive past a nearer open site"]
    assert faults(network, Goal(co2_cap_kg=-1), plan) == ["CO2 is above its cap"]
    exposed = faults(network, Goal(protection=Protection(1, supply=0.1)), plan)
    assert exposed == [f"site {n} is over capacity within the uncertainty budget" for n in (1, 2)]


def test_a_fault_in_the_formulation_gives_no_plan(monkeypatch):
    monkeypatch.setattr(limits, "require_minimum_shipments", lambda *_: None)
    with pytest.raises(AuditError, match="below its minimum"):
        solve(located([[1, 9], [9, 1]], minimum_kg=2))
