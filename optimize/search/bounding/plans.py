"""Real plans from the relaxation's fractional sites."""

from dataclasses import replace
from functools import partial

import numpy as np

from optimize.backends.solvers import solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Flags, Floats, Ints, least_by
from optimize.search.bounding.branching import dive
from optimize.search.bounding.moves import better_sites
from optimize.search.bounding.relaxation import Relaxation
from optimize.search.bounding.remainder import best_among
from optimize.search.bounding.routing import Routing
from optimize.search.bounding.siting import WHOLE, Point

# Each dive's share of the tolerance, and how open a site must be not to be closed. The first only
# opens, which is quick and seldom fails, but opens too many where capacities bind.
DIVES = ((1.0, 0.0), (0.1, 0.3))
FINEST = 1e-5  # of the objective; a dive gains nothing from more
MARGINS = (0.0, 0.1)  # by which a pair may be dearer than the best, in mean prices
NODES = 50
STEPS = 300  # of local search, at a time


def find_plans(relaxation: Relaxation, routing: Routing, tolerance: float) -> None:
    """Dive for whole sites. If that gives no plan, round; and then let SCIP search nearby."""
    search, clock = relaxation.search, relaxation.search.clock
    relaxation.set_prices(routing.link_prices)
    opened = [routing.site_open]
    limited = relaxation.siting.limited
    if search.goal.nearest and limited:
        relaxation.solve(tolerance)
        improve_nearest(relaxation, routing, 0)
        return
    for share, close_below in DIVES[: 1 + limited]:
        error = max(share * tolerance, FINEST * abs(routing.value))
        root, sites = relaxation.solve(error), relaxation.siting.sites
        target = search.objective - relaxation.rest(routing) - error
        whole = dive(relaxation.siting, root, clock, error, target, close_below)
        dived = whole.values[sites] > 0.5
        opened += [root.values[sites], whole.values[sites]]
        if clock.stopped:
            break
        if whole.bound < target and whole.values[relaxation.siting.beyond].max() > WHOLE:
            relaxation.point = whole
            whole = relaxation.solve(error, target, site_open=dived)
        if whole.bound < target:
            try_sites(relaxation, whole, dived, routing)
        if not limited and relaxation.siting.sites == sites:  # not widened since the root
            _polish(relaxation, root, routing)
        relaxation.follow_widening()
        if search.finished:
            return
    # Any plan is better than none. More sites are dearer, but more often have room for everyone.
    for open_from in (0.3, WHOLE, -1.0):
        lawful = _lawful(relaxation, opened[-1], open_from) if search.values is None else None
        if lawful is not None:
            try_sites(relaxation, relaxation.point, lawful[relaxation.siting.sites] > 0.5, routing)
            relaxation.follow_widening()
    if search.values is None:
        _search_near(relaxation, routing, np.array(opened))
    if search.goal.nearest and not search.finished:
        improve_nearest(relaxation, routing, 0)


def _polish(relaxation: Relaxation, root: Point, routing: Routing) -> None:
    """Where sites have no limits, let SCIP settle those that the dive may have got wrong."""
    search, error = relaxation.search, FINEST * abs(routing.value)
    above = search.objective - relaxation.rest(routing) - root.bound
    if search.values is not None and above > max(error, 0.1 * search.allowance(routing.value)):
        plan = search.values[search.formulation.use.site_open] > 0.5
        better = best_among(relaxation.siting, root, plan, search.clock, error)
        if better is not None and ((sites := better[relaxation.siting.sites] > 0.5) != plan).any():
            try_sites(relaxation, root, sites, routing)


def improve_nearest(relaxation: Relaxation, routing: Routing, seed: int) -> None:
    """Search from the best plan's sites, or from a rounding while there is no plan."""
    search, siting = relaxation.search, relaxation.siting
    if search.values is None:
        start = _lawful(relaxation, relaxation.point.values[siting.sites], 0.4)
    else:
        start = search.values[siting.columns]
    clock = search.clock.with_grace() if search.values is None else search.clock
    if start is None:
        return
    waiting, latest = None, np.inf
    steps = min(STEPS, 3 * len(siting.lower))
    # Routing takes longer than a step, so it waits until the steps pause or the plan would do.
    for value, site_open in better_sites(siting, start, clock, steps, seed):
        value += relaxation.rest(routing)
        if value < min(latest, search.objective):
            waiting, latest = site_open, value
            if search.values is not None and value > search.bound + search.allowance(value):
                continue
        if waiting is not None:
            search.try_plan(waiting, routing.design)
            waiting = None
        if search.proved:
            break
    if waiting is not None:
        search.try_plan(waiting, routing.design)
    relaxation.follow_widening()


def try_sites(relaxation: Relaxation, point: Point, site_open: Flags, routing: Routing) -> None:
    """Make a plan with these sites. The fewer flows are free, the quicker, so start with few."""
    search, siting, formulation = relaxation.search, relaxation.siting, relaxation.split.formulation
    demand, reduced = siting.demand[siting.pairs], siting.reduced_costs(point.prices)[siting.pairs]
    cheapest = least_by(demand, np.where(site_open[siting.site], reduced, np.inf), siting.demands)
    unused = (point.values[siting.pairs] < 1e-4) & (siting.program.lower[siting.pairs] == 0)
    unused &= not search.goal.nearest  # who goes where is then no choice
    price = float(np.abs(point.prices[: siting.demands]).mean())
    longer = relaxation.priced.cost[formulation.use.haul]
    least = point.bound + relaxation.rest(routing)

    def without(keys: Ints, hauls: Flags, program: Program) -> Program:
        use, pairs = search.formulation.use, search.formulation.pairs  # it may have been widened
        shares = use.share[np.isin(pairs.keys, keys, assume_unique=True)]
        return program.fixed(np.append(shares, use.haul[hauls]), 0.0)

    for margin in MARGINS:
        idle = formulation.pairs.keys[unused & (reduced > cheapest[demand] + margin * price)]
        far = longer > (0.1 * longer.mean() + 1e-9 if margin == 0 else np.inf)
        value = search.try_plan(site_open, routing.design, partial(without, idle, far))
        near_enough = value <= least + 0.3 * search.allowance(least)
        if value < np.inf and (margin or near_enough or search.finished):
            return
    search.try_plan(site_open, routing.design)


def _lawful(relaxation: Relaxation, opened: Floats, open_from: float) -> Floats | None:
    """The siting columns nearest to a rounding that meet every rule on sites alone."""
    siting = relaxation.siting
    cost = np.zeros(len(siting.columns))
    cost[siting.sites] = open_from - opened
    program = replace(siting.program, cost=cost, offset=0.0)
    program = program.part(~siting.touches_choices, slice(siting.sites.start, None))
    found = solve_with_scip(program, relaxation.search.clock.with_grace(), 0.05, node_limit=NODES)
    return None if found.values is None else np.append(np.zeros(siting.sites.start), found.values)


def _search_near(relaxation: Relaxation, routing: Routing, opened: Floats) -> None:
    """Fix the sites on which all solutions [solution, site] agree, and search among the rest."""
    search = relaxation.search
    formulation, use = search.formulation, search.formulation.use
    agreed = (opened.max(axis=0) < WHOLE) | (opened.min(axis=0) > 1 - WHOLE)
    program = formulation.program.fixed(use.beyond, 0.0).fixed(formulation.design, routing.design)
    program = program.fixed(use.site_open[agreed], opened[0, agreed].round())
    values = solve_with_scip(program, search.clock, search.wanted_gap, node_limit=NODES).values
    if values is not None:
        search.try_plan(values[use.site_open] > 0.5, routing.design)
        relaxation.follow_widening()
