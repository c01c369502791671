"""Two solves can differ by chance, within their gaps. This leaves what differs for a reason."""

from dataclasses import replace

import numpy as np

from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Flags
from optimize.problem.errors import NoPlanError
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Measure, Network, Tier
from optimize.problem.plan import Plan
from optimize.questions.behaviour import Behaviour, solve_behaviour

TIE = 1e-6  # of the objective: what a change must gain to count as one
_RATES = ("fixed", "gate", "processing", "credit")
_LIMITS = (
    "capacity_kg",
    "item_capacity_kg",
    "minimum_kg",
    "item_minimum_kg",
    "forced_open",
    "forced_closed",
)


def nearest_to(
    earlier: Plan,
    plan: Plan,
    network: Network,
    behaviour: Behaviour,
    settings: Settings,
    measure: Measure,
) -> Plan:
    """`plan`, with the facilities on which the two disagree chosen again, exactly, and each tie
    going to the `earlier` plan's choice."""
    plan = _first_of_twins(plan, earlier, network)
    if behaviour == "user" or all(
        (a == b).all() for a, b in zip(earlier.opened, plan.opened, strict=True)
    ):
        return plan
    margin = TIE * max(abs(plan.objective), 1.0)

    def contested(tier: Tier, before: Flags, now: Flags) -> Tier:
        charges = tier.charges[measure]
        fixed = charges.fixed + margin * (now & ~before)
        return replace(
            tier,
            forced_open=before & now,
            forced_closed=~before & ~now,
            charges={**tier.charges, measure: replace(charges, fixed=fixed)},
        )

    sites, primaries, secondaries = map(contested, network.tiers, earlier.opened, plan.opened)
    narrow = replace(network, sites=sites, primaries=primaries, secondaries=secondaries)
    exactly = replace(settings, gap=min(settings.gap, max(TIE / 2, plan.gap / 100)))
    try:
        found = solve_behaviour(narrow, behaviour, Goal(measure), exactly, plan)
    except NoPlanError:
        return plan
    objective = Accounts(network, found).total(measure)
    if found.status == "interrupted":
        raise KeyboardInterrupt
    if objective > plan.objective + 2 * margin * sum(
        (a != b).sum() for a, b in zip(found.opened, plan.opened, strict=True)
    ):
        return plan
    return replace(found, objective=objective, bound=min(plan.bound, objective), status=plan.status)


def _first_of_twins(plan: Plan, earlier: Plan, network: Network) -> Plan:
    """Of sites that differ in nothing, the first open, and before them the earlier plan's."""
    sites, areas = network.sites, np.arange(len(network.areas))
    rules = [np.isin(np.arange(len(sites)), quota.sites) for quota in network.quotas]
    rules += [np.arange(1, len(areas) + 1) ** 0.5 @ each.near for each in network.coverage]
    own = [getattr(sites.charges[m], name) for m in sites.charges for name in _RATES]
    own += [getattr(sites, name) for name in _LIMITS]
    traits = np.column_stack([network.haul_km, network.dedicated_fraction, *own, *rules])
    _, kind, counts = np.unique(traits, axis=0, return_inverse=True, return_counts=True)
    becomes = np.arange(len(sites))
    for twins in (np.flatnonzero(kind.ravel() == each) for each in np.flatnonzero(counts > 1)):
        if plan.site_open[twins].any() and all(
            (measured == measured[:, :1]).all()
            for measure in (network.reach.road_km, network.reach.fare_usd)
            for measured in [
                np.broadcast_to(measure(areas[:, None], twins), (len(areas), len(twins)))
            ]
        ):
            now, then = (
                twins[np.argsort(~p.site_open[twins], kind="stable")] for p in (plan, earlier)
            )
            becomes[now] = then
    was = np.argsort(becomes)
    assignments = replace(plan.assignments, site=becomes[plan.assignments.site])
    return replace(
        plan, site_open=plan.site_open[was], haul_kg=plan.haul_kg[was], assignments=assignments
    )
