"""What is left of the siting problem once most sites are decided, as a small integer program.

Where sites have no limits, a demand goes to its cheapest open site. Its cost is then a sum of
steps, each paid when all of its cheapest few sites are shut. Neighbors pay steps on the same sets
of sites, and these are merged, so thousands of areas leave a few hundred rows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.mathopt import Outcome
from optimize.backends.solvers import solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.problem.arrays import Flags, Floats, least_by, sum_by
from optimize.search.bounding.siting import Point, Siting

MOST_ROWS = 8_000
MOST_NODES = 2_000


def solve_remainder(
    siting: Siting,
    root: Point,
    clock: Clock,
    allowance: float,
    target: Callable[[], float],
    on_sites: Callable[[Flags], None],
) -> float:
    """A bound for whole sites. `on_sites` is shown the best of them, and may lower the target.

    A site is decided if going against its worth would pass the target. The first try
    looks only within the `allowance` of the root's bound, which decides many more.
    """
    bound, tried = root.bound, 0.0
    for hope in (allowance, np.inf):
        room = min(hope, target() - root.bound)
        if bound >= target() or room <= tried or clock.stopped:
            break
        tried = room
        lower = siting.lower | (siting.upper & (root.worth < -room))
        upper = siting.lower | (siting.upper & (root.worth <= room))
        program = _remainder(siting, root, lower, upper)
        clock.note(f"{(upper & ~lower).sum()} sites are left, in {len(program.row_lower):,} rows")
        if len(program.row_lower) > MOST_ROWS:
            break
        gap = 0.7 * allowance / max(abs(root.bound), allowance)
        found = Outcome(np.inf)  # if some demand has been left with no site
        if np.isfinite(program.offset):
            found = solve_with_scip(program, clock, gap, node_limit=MOST_NODES)
        decided = np.abs(root.worth)[siting.upper & ~siting.lower & (lower | ~upper)]
        bound = max(bound, min(found.bound, root.bound + decided.min(initial=np.inf)))
        if found.values is not None and program.value(found.values) < target() + 0.9 * allowance:
            on_sites(found.values[: len(lower)] > 0.5)
    return bound


def best_among(
    siting: Siting,
    root: Point,
    site_open: Flags,
    clock: Clock,
    allowance: float,
    least: float = 1e-3,
) -> Floats | None:
    """The siting columns of the best sites that keep to all on which these and the root agree."""
    opened = root.values[siting.sites]
    lower = siting.lower | (site_open & (opened > 1 - 1e-3))
    program = _remainder(siting, root, lower, siting.upper & (site_open | (opened > least)))
    if len(program.row_lower) > MOST_ROWS or np.isinf(program.offset):
        return None
    gap = allowance / max(abs(root.bound), allowance)
    values = solve_with_scip(program, clock, gap, node_limit=MOST_NODES // 10).values
    if values is None:
        return None
    return siting.served(np.append(np.zeros(siting.sites.start), values)[: len(siting.columns)])


def _remainder(siting: Siting, point: Point, lower: Flags, upper: Flags) -> Program:
    """A relaxation in which the sites in `lower` are open and only those in `upper` may be.

    Its first columns are the sites.
    """
    program, demand, site = siting.program, siting.demand, siting.site
    cost = program.cost[siting.choices].copy()
    cost[siting.beyond] = siting.beyond_costs(0 * point.prices)
    allowed = program.upper[siting.choices] > 0
    allowed[siting.pairs] &= upper[site]
    # The steps end at a choice that is sure to be there, or is so dear that it may as well be.
    price = np.abs(point.prices[: siting.demands])
    sure = point.reduced[siting.choices] > (price + price.mean())[demand]
    sure[siting.beyond] = True
    sure[siting.pairs] |= lower[site]
    last = least_by(demand, np.where(allowed & sure, cost, np.inf), siting.demands)
    step = np.flatnonzero(allowed & (cost < last[demand]))
    step = step[np.lexsort((cost[step], demand[step]))]
    first = np.diff(demand[step], prepend=-1) > 0
    rise = np.where(np.roll(first, -1), last[demand[step]], np.roll(cost[step], -1)) - cost[step]

    # A set of sites is known by the sum of their random keys, which has 128 bits.
    keys = np.random.default_rng(0).integers(2**63, size=(len(lower), 2), dtype=np.uint64)
    sums = np.cumsum(keys[site[step]], axis=0)
    sums -= (sums - keys[site[step]])[first][np.cumsum(first) - 1]
    _, member, merged = np.unique(sums.view("V16").ravel(), return_index=True, return_inverse=True)
    count, later = len(member), ~first[member]

    rest = program.part(~siting.touches_choices, slice(siting.sites.start, None))
    rest = rest.fixed(np.flatnonzero(lower), 1.0).fixed(np.flatnonzero(~upper), 0.0)
    rest = rest.fixed(siting.land.ravel() - siting.sites.start, 0.0)
    width, own = len(rest.cost), np.arange(count)
    barred = sum_by(merged, np.isinf(rise) * 1.0, count) > 0  # there is nowhere else to go
    charge = sum_by(merged, np.nan_to_num(rise, posinf=0.0), count)
    rest = rest.with_columns(sparse.csr_array((len(rest.row_lower), count)), charge, 0.0, ~barred)
    # All of a set is shut if all but its last site is, and that is too.
    rows = np.concatenate([own, own, own[later]])
    columns = np.concatenate([width + own, site[step[member]], width + merged[member[later] - 1]])
    values = np.append(np.ones(2 * count), -np.ones(later.sum()))
    chain = sparse.csr_array((values, (rows, columns)), (count, width + count))
    cheapest = least_by(demand, np.where(allowed, cost, np.inf), siting.demands)
    return replace(
        rest.with_rows(chain, ~later * 1.0, np.inf), offset=program.offset + cheapest.sum()
    )
