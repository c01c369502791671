"""Checks a plan against the network from its flows alone. Shares nothing with the formulation."""

from collections.abc import Iterator

import numpy as np

from optimize.checks.accounts import Accounts, worst_sum
from optimize.problem.arrays import Flags, Floats
from optimize.problem.errors import AuditError
from optimize.problem.goal import Goal, Protection
from optimize.problem.network import Network, Tier
from optimize.problem.plan import Plan

TOLERANCE = 1e-6  # relative, and in kg, dollars or shares where the quantity is below one


def audit(network: Network, goal: Goal, plan: Plan) -> None:
    """Raise `AuditError` with every fault, if there is one."""
    found = faults(network, goal, plan)
    if found:
        listed = "".join(f"\n- {fault}" for fault in found[:20])
        raise AuditError(f"The plan failed its audit and was not kept:{listed}")


def faults(network: Network, goal: Goal, plan: Plan) -> list[str]:
    flows = (plan.assignments.share, plan.haul_kg, plan.ship_kg)
    if not all((np.isfinite(flow) & (flow >= 0)).all() for flow in flows):
        return ["a flow is negative or not a number"]
    accounts = Accounts(network, plan)
    found = [*_assignments(accounts, goal), *_balances(accounts), *_law(network, plan.site_open)]
    for tier, is_open, kg in zip(network.tiers, plan.opened, accounts.received_kg, strict=True):
        found += _facilities(tier, is_open, kg)
    if goal.protection:
        found += _protection(accounts, goal.protection)
    return found + list(_totals(accounts, goal))


def _above(amount: object, limit: object) -> Flags:
    amount, limit = np.asarray(amount), np.asarray(limit)
    return np.asarray(~(amount <= limit + TOLERANCE * np.maximum(np.abs(amount), 1.0)))


def _differs(one: object, other: object) -> Flags:
    return _above(one, other) | _above(other, one)


def _named(tier: Tier, wrong: Flags, fault: str) -> Iterator[str]:
    for facility in np.flatnonzero(wrong.reshape(len(tier), -1).any(axis=1)).tolist():
        yield f"{tier.kind} {tier.names[facility]} {fault}"


def _assignments(accounts: Accounts, goal: Goal) -> Iterator[str]:
    network, plan, assigned = accounts.network, accounts.plan, accounts.plan.assignments
    shares = np.zeros(network.areas.supply_kg.shape)
    np.add.at(shares, assigned.area, accounts.carries * assigned.share[:, None])
    for area in np.flatnonzero(_differs(shares, 1.0).any(axis=1)).tolist():
        yield f"area {network.areas.names[area]} is not assigned exactly once"
    if ((assigned.product >= 0) != network.trips_per_product).any():
        yield "the assignments follow the wrong trip convention"
    if not plan.site_open[assigned.site].all():
        yield "residents are sent to a closed site"
    true_km = network.reach.road_km(assigned.area, assigned.site)
    if not np.isfinite(true_km).all() or _differs(assigned.distance_km, true_km).any():
        yield "an assignment uses a barred pair or a wrong distance"
    if goal.nearest and plan.site_open.any():
        _, nearest_km = network.reach.among(plan.site_open).nearest(assigned.area, 1)
        if _above(true_km, nearest_km[:, 0])[assigned.share > TOLERANCE].any():
            yield "residents drive past a nearer open site"
    if goal.held is not None:
        same_sites = np.array_equal(goal.held.site, assigned.site)
        if not same_sites or _differs(goal.held.share, assigned.share).any():
            yield "residents' own choices were changed"


def _balances(accounts: Accounts) -> Iterator[str]:
    network, plan = accounts.network, accounts.plan
    kept_kg = accounts.collected_kg * (1 - network.sites.resale_fraction)
    unbalanced = "does not send on what it should"
    yield from _named(network.sites, _differs(plan.haul_kg.sum(axis=1), kept_kg), unbalanced)
    wrong = _differs(plan.ship_kg.sum(axis=1), accounts.separated_kg.sum(axis=1))
    yield from _named(network.primaries, wrong, unbalanced)
    if (
        plan.haul_kg[np.isinf(network.haul_km)].any()
        or plan.ship_kg[np.isinf(network.ship_km)].any()
    ):
        yield "freight uses a barred pair"


def _facilities(tier: Tier, is_open: Flags, kg: Floats) -> Iterator[str]:
    total_kg = kg.sum(axis=1)
    over = _above(kg, tier.item_capacity_kg).any(axis=1) | _above(total_kg, tier.capacity_kg)
    under = _above(tier.item_minimum_kg, kg).any(axis=1) | _above(tier.minimum_kg, total_kg)
    yield from _named(tier, ~is_open & _above(total_kg, 0.0), "is closed but receives e-waste")
    yield from _named(tier, over, "is over capacity")
    yield from _named(tier, is_open & under, "is below its minimum")
    yield from _named(tier, tier.forced_open & ~is_open, "must be open")
    yield from _named(tier, tier.forced_closed & is_open, "must be closed")
    most = len(tier) if tier.max_open is None else tier.max_open
    if not tier.min_open <= is_open.sum() <= most:
        yield f"{is_open.sum()} {tier.kind}s are open, outside {tier.min_open} to {most}"


def _law(network: Network, site_open: Flags) -> Iterator[str]:
    for quota in network.quotas:
        found = site_open[quota.sites].sum()
        if found < quota.required or (quota.limit is not None and found > quota.limit):
            yield f"the {quota.rule} rule for {quota.place} is not met with {found} open"
    people = network.areas.population
    for coverage in network.coverage:
        covered = people[coverage.near @ site_open.astype(float) > 0].sum()
        if covered < coverage.share * people.sum() * (1 - 1e-12):
            yield f"{coverage.rule} is not met"


def _protection(accounts: Accounts, protection: Protection) -> Iterator[str]:
    network, assigned = accounts.network, accounts.plan.assignments
    exposed = "is over capacity within the uncertainty budget"
    left = 1 - protection.capacity * min(1.0, protection.gamma)
    for tier, kg in zip(network.tiers[1:], accounts.received_kg[1:], strict=True):
        yield from _named(tier, _above(_with_total(kg), left * _capacities(tier)), exposed)
    capacity_kg, worst_kg = _capacities(network.sites), _with_total(accounts.collected_kg)
    for site in np.flatnonzero(np.isfinite(capacity_kg).any(axis=1)):
        here = assigned.site == site
        areas, member = np.unique(assigned.area[here], return_inverse=True)
        by_area_kg = np.zeros((len(areas), capacity_kg.shape[1]))
        np.add.at(by_area_kg, member, _with_total(accounts.carried_kg[here]))
        worst_kg[site] += [
            worst_sum(protection.supply * kg, protection.gamma) for kg in by_area_kg.T
        ]
    yield from _named(network.sites, _above(worst_kg, capacity_kg), exposed)


def _with_total(kg: Floats) -> Floats:
    return np.column_stack([kg, kg.sum(axis=1)])


def _capacities(tier: Tier) -> Floats:
    return np.column_stack([tier.item_capacity_kg, tier.capacity_kg])


def _totals(accounts: Accounts, goal: Goal) -> Iterator[str]:
    plan = accounts.plan
    value = accounts.travel(goal.measure) if goal.travel_only else accounts.total(goal.measure)
    if goal.protection:
        value += worst_sum(
            accounts.deviations(goal.measure, goal.protection), goal.protection.gamma
        )
    if goal.co2_cap_kg is not None:
        co2_kg = accounts.total("co2")
        value -= goal.slack_reward * (goal.co2_cap_kg - co2_kg)
        if _above(co2_kg, goal.co2_cap_kg):
            yield "CO2 is above its cap"
    if _differs(plan.objective, value):
        yield f"the objective is given as {plan.objective:,.4f}, but the flows make it {value:,.4f}"
    if _above(plan.bound, value):
        yield f"the bound {plan.bound:,.4f} is above the plan's own value {value:,.4f}"
