"""Better plans near the best one: free a few facilities and those they serve, and ask SCIP."""

import numpy as np

from optimize.backends.solvers import solve_with_scip
from optimize.problem.arrays import Flags, Floats, Ints, least_by, sum_by
from optimize.search.state import Search

OPEN_SITES, SHUT_SITES, SHUT_PLANTS = 5, 8, 4  # that are freed
PAIRS = 2_000  # about the most that are freed
HAULS = 2_000  # up to which the processors are freed too
NODES = 60


def search_nearby(search: Search, seed: int, liked: tuple[Flags, Flags]) -> None:
    """Free the sites round an open one, chosen by `seed`.

    Sites and plants that are `liked`, as by a relaxation, are freed more often.
    """
    assert search.values is not None
    formulation, values, random = search.formulation, search.values, np.random.default_rng(seed)
    use, pairs = formulation.use, formulation.pairs
    share, is_open = values[use.share], values[use.site_open] > 0.5
    free = _round(search, share, is_open, liked[0], random)
    if seed % 8 == 0 and is_open.sum() * use.intake.size <= HAULS:
        free = is_open  # a turn for the processors, with no new site
    # Those whom the freed sites serve may go to any of them, or to another that is open.
    movers = sum_by(pairs.demand, share * free[pairs.site], len(pairs.demands)) > 1e-9
    if search.goal.nearest:
        used_km = least_by(
            pairs.demand, np.where(share > 0, pairs.distance_km, np.inf), len(movers)
        )
        movers[pairs.demand[free[pairs.site] & (pairs.distance_km <= used_km[pairs.demand])]] = True
    loose = movers[pairs.demand] & (free | is_open)[pairs.site]
    counted: Ints = np.cumsum(loose)
    rank = counted - (counted - loose)[np.searchsorted(pairs.demand, pairs.demand)]
    loose &= (rank <= max(PAIRS // max(movers.sum(), 1), 4)) | (share > 0)
    touched = free | (np.bincount(pairs.site[loose], minlength=len(free)) > 0)
    plants = values[use.primary_open] > 0.5
    held = [use.share[~loose], use.site_open[~free], use.beyond, use.land.ravel()]
    if touched.sum() * use.intake.size > HAULS:
        held.append(formulation.design)
    else:
        chance = random.uniform(size=len(plants)) * np.where(liked[1], 3, 1) * ~plants
        plants[np.argsort(-chance)[: len(plants) if free is is_open else SHUT_PLANTS]] = True
        held.append(use.primary_open[~plants])
    fixed = np.concatenate([*held, use.haul[~(touched[:, None] & plants)].ravel()])
    program = formulation.program.fixed(fixed, values[fixed])
    gap = min(0.02 * (search.objective - search.bound) / max(abs(search.objective), 1.0), 1e-3)
    cutoff = search.objective - 1e-7 * abs(search.objective)
    found = solve_with_scip(program, search.clock, gap, None, NODES, light=True, cutoff=cutoff)
    if found.values is not None:
        search.try_plan(found.values[use.site_open] > 0.5, found.values[formulation.design])


def _round(
    search: Search, share: Floats, is_open: Flags, liked: Flags, random: np.random.Generator
) -> Flags:
    """The sites that are nearest to those whom one open site serves, with some chance in it."""
    pairs, sites = search.formulation.pairs, len(is_open)
    center = random.choice(pairs.site[share > 0])
    served = sum_by(pairs.demand, share * (pairs.site == center), len(pairs.demands))
    rank = np.arange(len(pairs)) - np.searchsorted(pairs.demand, pairs.demand)
    near = sum_by(pairs.site, served[pairs.demand] / (3 + rank), sites)
    near *= random.uniform(0.1, 1, sites) * np.where(liked | is_open, 5, 1)
    order = np.argsort(-near, kind="stable")[: (near > 0).sum()]
    chosen = np.append(order[is_open[order]][:OPEN_SITES], order[~is_open[order]][:SHUT_SITES])
    return np.isin(np.arange(sites), chosen)
