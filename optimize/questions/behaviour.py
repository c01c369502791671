"""Who decides: one planner, residents alone, or a planner who knows where residents will go."""

from dataclasses import replace
from typing import Literal

import numpy as np

from optimize.backends.clock import GRACE_S, Clock
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Network
from optimize.problem.plan import Plan
from optimize.solve import solve

Behaviour = Literal["system", "user", "nearest"]


def solve_behaviour(
    network: Network,
    behaviour: Behaviour,
    goal: Goal,
    settings: Settings,
    start: Plan | None = None,
) -> Plan:
    if behaviour != "user":
        return solve(network, replace(goal, nearest=behaviour == "nearest"), settings, start)
    clock = Clock(settings.time_limit_s)
    chosen = residents_choice(network, goal, settings, clock)
    # Model II is quick, and without it there is no plan, so it gets some time whatever is left.
    if clock.remaining_s < GRACE_S or clock.interrupted:
        clock = Clock(GRACE_S, clock.lines)
    return route_choice(network, goal, settings, chosen, clock)


def residents_choice(
    network: Network, goal: Goal, settings: Settings, clock: Clock | None = None
) -> Plan:
    """Model I: the least travel that sites and law allow (eq. 25–26), with ties by total cost."""
    guard = goal.protection and replace(
        goal.protection, freight=0.0, processing=0.0, resale=0.0, trips=0.0
    )
    first = Goal(goal.measure, travel_only=True, protection=guard, rules=goal.rules)
    sites = network.sites
    limited = (
        np.isfinite(sites.capacity_kg).any()
        or np.isfinite(sites.item_capacity_kg).any()
        or sites.minimum_kg.any()
        or sites.item_minimum_kg.any()
        or sites.max_open is not None
    )
    # A site that saves less travel than the gap still adds its fixed cost, so leave no gap if
    # that comes cheap.
    return solve(network, first, settings if limited else replace(settings, gap=0), clock=clock)


def route_choice(
    network: Network, goal: Goal, settings: Settings, chosen: Plan, clock: Clock | None = None
) -> Plan:
    """Model II: route what model I collected (eq. 27–35 and 38). The totals are eq. 36–37."""
    held = replace(network, sites=network.sites.held_to(chosen.site_open))
    plan = solve(held, replace(goal, held=chosen.assignments), settings, clock=clock)
    return replace(
        plan,
        status=plan.status if chosen.status == "optimal" else chosen.status,
        earlier_gap=chosen.gap,
        log=plan.log if clock else chosen.log + plan.log,
    )
