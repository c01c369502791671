"""One goal on one network, from the first bound to the audited plan."""

from dataclasses import replace
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from optimize.backends.clock import Clock
from optimize.checks.audit import audit
from optimize.checks.diagnosis import elastic_reasons, evident_reasons
from optimize.problem.arrays import Flags
from optimize.problem.errors import InfeasibleError, NoPlanError
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Network
from optimize.problem.plan import Plan, Status
from optimize.search.bounding.layer import Layer
from optimize.search.bounding.relaxation import Warmth
from optimize.search.state import Search
from optimize.search.ties import break_ties, shut_idle_facilities
from optimize.search.whole_model import solve_plainly

SMALL = 1_000  # flows in the full model, up to which OR-Tools needs no help
MODEST = 3_000  # pairs in the full model, up to which SCIP branches better than the layer
WHEN_HELD = 4  # pairs to begin with, for each area, where every site is decided
USUAL_AREAS = 5_000  # a larger network takes longer to count as stalled


def solve(
    network: Network,
    goal: Goal | None = None,
    settings: Settings | None = None,
    start: Plan | None = None,
    clock: Clock | None = None,
) -> Plan:
    """The best plan within the gap or the time limit. `start` is a neighbouring solve's plan."""
    goal, settings = goal or Goal(), settings or Settings()
    clock = clock or Clock(settings.time_limit_s)
    if reasons := evident_reasons(network, goal):
        raise InfeasibleError(*reasons)
    # Threads would change the order of sums, and so the plan. The vectors are too short to gain.
    with clock.catching_interrupts(), threadpool_limits(1):
        plan = _search(network, goal, settings, clock, start)
    audit(network, goal, plan)
    return replace(plan, bound=min(plan.bound, plan.objective))


def _search(
    network: Network, goal: Goal, settings: Settings, clock: Clock, start: Plan | None
) -> Plan:
    products = len(network.sites.items)
    demands = len(network.areas) * (products if network.trips_per_product else 1)
    small = len(network.sites) * (demands + len(network.primaries) * products) <= SMALL
    warmth: Warmth | None = start.warmth if start else None
    if warmth and not warmth.fits(demands, len(network.sites)):
        warmth = None
    if warmth and (network.sites.forced_open | network.sites.forced_closed).all():
        warmth = replace(warmth, counts=np.minimum(warmth.counts, WHEN_HELD))
    kept = (warmth.counts, warmth.radius) if warmth else (_first_count(network, settings), None)
    search = Search(network, goal, settings, clock, *kept)
    clock.note(f"model built on {len(search.formulation.pairs):,} pairs")
    clock.watch_for_a_stall(max(1.0, len(network.areas) / USUAL_AREAS))
    layer, modest = None, len(network.sites) * demands <= MODEST
    if settings.method == "bounded" or (settings.method == "auto" and not small):
        layer = Layer(search, warmth, 0 if small else 150 if modest else 3_000)
        layer.offered = _offered_sites(network, start)
        layer.run()
        _improve(layer)
    solve_plainly(search, layer.shrink if layer else None)

    if search.values is None:
        if search.proved:
            raise InfeasibleError(*elastic_reasons(search.formulation, clock))
        if clock.interrupted:
            raise NoPlanError("Interrupted before the first plan.", interrupted=True)
        mend = "Allow more with --time-limit." if clock.stopped else "Try the other --solver."
        raise NoPlanError(f"No plan was found in {clock.elapsed_s:.1f} s. {mend}")
    status: Status = "optimal" if search.proved else _why_stopped(clock)
    if small and goal.held is None:
        search.keep(len(network.sites))
    clock.watch_for_a_stall(np.inf)
    if not clock.stopped:
        break_ties(search, layer.priced_costs() if layer and not small else None)
    shut_idle_facilities(search)
    clock.note(f"{status}: objective {search.objective:,.2f}, bound {search.bound:,.2f}")
    return replace(
        _weightless_to_nearest(network, search.formulation.plan(search.values)),
        bound=max(search.bound, _trivial_bound(search)),
        status=status,
        pairs_kept=len(search.formulation.pairs),
        log=tuple(clock.lines),
        warmth=layer.warmth() if layer else None,
    )


def _offered_sites(network: Network, start: Plan | None) -> Flags | None:
    """Under a limit on their number, rounding may find no lawful sites, and the start's may be."""
    sites = network.sites
    if start is None or sites.max_open is None or len(start.site_open) != len(sites):
        return None
    return (start.site_open | sites.forced_open) & ~sites.forced_closed


def _improve(layer: Layer) -> None:
    """Search near the best plan: for a while, or to the end where SCIP could not take over."""
    search, fruitless = layer.search, 0
    for seed in count():
        before, pairs = search.objective, len(search.formulation.pairs)
        hopeless = not search.suits_scip and (search.values is not None or search.goal.nearest)
        if search.finished or not (hopeless or fruitless < 4 * (pairs // MODEST)):
            return
        layer.improve(seed)
        fruitless = 0 if search.objective < before else fruitless + 1


def _first_count(network: Network, settings: Settings) -> int:
    """The fewer sites may open, the farther down its list an area must look."""
    sites = network.sites
    if (sites.forced_open | sites.forced_closed).all():
        return min(settings.nearest_sites, WHEN_HELD)
    usable = int((~sites.forced_closed).sum())
    return max(settings.nearest_sites, round(2.5 * usable / max(sites.max_open or usable, 1)))


def _why_stopped(clock: Clock) -> Status:
    if clock.interrupted:
        return "interrupted"
    if not clock.stopped:
        return "feasible"
    return "stalled" if clock.limit_s == np.inf else "time_limit"


def _trivial_bound(search: Search) -> float:
    """Every variable at its better end, for a search stopped before it had any other bound."""
    program = search.formulation.program
    return program.value(np.where(program.cost > 0, program.lower, program.upper))


def _weightless_to_nearest(network: Network, plan: Plan) -> Plan:
    """An area with no e-waste and no trips could go anywhere. Show its nearest open site."""
    assigned, areas = plan.assignments, network.areas
    weightless = ((areas.journeys == 0) & ~areas.supply_kg.any(axis=1))[assigned.area]
    if not weightless.any():
        return plan
    site, distance_km = assigned.site.copy(), assigned.distance_km.copy()
    nearest, nearest_km = network.reach.among(plan.site_open).nearest(assigned.area[weightless], 1)
    site[weightless], distance_km[weightless] = nearest[:, 0], nearest_km[:, 0]
    return replace(plan, assignments=replace(assigned, site=site, distance_km=distance_km))
