"""Local search on sites, where each demand goes whole to its nearest open one.

Capacities and minimums then leave a relaxation too weak to round. Here they may be broken, at a
penalty that grows for as long as they are. A move opens a site, shuts one, or does both, and all
moves are costed at once from each demand's first and second open sites (as in Resende and
Werneck, 2007).
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.problem.arrays import Flags, Floats, Ints, Sparse, sum_by
from optimize.search.bounding.siting import Siting

GROWTH, DECAY = 1.3, 0.97  # of a row's penalty, in a step when it is broken and when it is met
NOISE = 0.05  # of a site's cost, at first
TABU = 3  # steps for which a site that has moved stays put
COOLING = 60  # steps in which the noise dies away, before it starts again


def better_sites(
    siting: Siting, start: Floats, clock: Clock, steps: int, seed: int
) -> Iterator[tuple[float, Flags]]:
    """Each step's cost, infinite if a row is broken, and its sites. `start` has every column."""
    moves, random = _Moves(siting, start), np.random.default_rng(seed)
    is_open = start[siting.sites] > 0.5
    resting = np.zeros(len(is_open) + 1)  # the last stands for no site
    unit = moves.site_cost(is_open)
    penalty = np.full(len(moves.lower), 3 * unit)
    for step in range(steps):
        if clock.stopped:
            return
        totals, opens, shuts, effects = moves.around(is_open)
        clock.spend(moves.work + 60 * effects.nnz)
        breach = moves.breach(totals, np.arange(len(totals)))
        yield siting.program.offset + totals[0] if breach.max() < 1e-9 else np.inf, is_open
        penalty = np.clip(penalty * np.where(breach > 1e-9, GROWTH, DECAY), unit, 1e6 * unit)
        move, row = effects.tocoo().coords
        worse = moves.breach(totals[row] + effects.data, row) - breach[row]
        change = sum_by(move, np.where(row == 0, effects.data, penalty[row] * worse), len(opens))
        heat = NOISE * unit * max(1 - 1.5 * (step % COOLING) / COOLING, 0)
        change -= heat * random.gumbel(size=len(change))
        change[(resting[opens] > step) | (resting[shuts] > step)] = np.inf
        # Moves that touch no row in common are made together.
        touched, moved = np.zeros(len(totals), bool), np.zeros(len(resting), bool)
        for each in np.argsort(change, kind="stable")[: min((change < 0).sum(), 300)].tolist():
            rows = effects.indices[effects.indptr[each] : effects.indptr[each + 1]]
            sites = [site for site in (opens[each], shuts[each]) if site >= 0]
            if not (touched[rows[rows > 0]].any() or moved[sites].any()):
                touched[rows], moved[sites] = True, True
        is_open = is_open ^ moved[:-1]
        resting[moved] = step + 1 + random.integers(1, TABU + 1, moved.sum())


class _Moves:
    """Row 0 is the cost. Then come the siting rows, and a count of each site's demands."""

    def __init__(self, siting: Siting, start: Floats) -> None:
        self.siting, program, sites = siting, siting.program, len(siting.lower)
        rows = ~(siting.touches_choices & siting.lazy)
        rows[: siting.demands] = False
        # Each demand's list ends with going beyond, which stands for its second site too.
        self.choice = np.argsort(siting.demand, kind="stable")
        self.demand = siting.demand[self.choice]
        self.site = np.append(siting.site, np.full(siting.demands, -1))[self.choice]
        self.ends = np.flatnonzero(self.site < 0)
        cost = program.cost.copy()
        cost[siting.beyond] = siting.beyond_costs(np.zeros(len(rows)))
        pair, beyond = (
            np.arange(len(siting.site)),
            np.arange(siting.beyond.start, siting.beyond.stop),
        )
        stranded = beyond[program.upper[beyond] == 0]  # their count must be zero
        at = np.append(siting.site, np.full(len(stranded), sites)), np.append(pair, stranded)
        counts = sparse.csr_array((np.ones(len(at[0])), at), (sites + 1, len(cost)))
        scaled = sparse.diags_array(1 / siting.row_size[rows]) @ program.matrix[rows]
        self.effect = sparse.vstack([sparse.csr_array(cost[None]), scaled, counts]).T.tocsr()
        free = np.full(sites, np.inf)
        self.lower = np.r_[-np.inf, program.row_lower[rows] / siting.row_size[rows], -free, 0]
        self.upper = np.r_[np.inf, program.row_upper[rows] / siting.row_size[rows], free, 0]
        self.others = start * (np.arange(len(start)) > siting.land.max())
        self.work = 10 * len(self.choice) + 500_000

    def site_cost(self, is_open: Flags) -> float:
        """About what a site is worth: the scale of penalties and noise."""
        fixed = np.abs(self.siting.program.cost[self.siting.sites]).mean()
        return float(max(fixed, 0.2 * abs(self.around(is_open)[0][0]) / len(is_open), 1e-6))

    def breach(self, totals: Floats, rows: Ints) -> Floats:
        """A slight breach counts for much, so that the search does not rest on one."""
        over = np.maximum(np.maximum(self.lower[rows] - totals, totals - self.upper[rows]), 0)
        return np.asarray(over + 0.05 * (over > 1e-9))

    def around(self, is_open: Flags) -> tuple[Floats, Ints, Ints, Sparse]:
        """Each row's total, then each move's site to open, site to shut (or −1), and effects."""
        siting, site, sites = self.siting, self.site, len(is_open)
        there = np.flatnonzero(np.append(is_open, True)[site])
        position = np.flatnonzero(np.diff(self.demand[there], prepend=-1))
        first = there[position]
        second = np.minimum(there[np.minimum(position + 1, len(there) - 1)], self.ends)
        values = self.others.copy()
        values[siting.sites], values[self.choice[first]] = is_open, 1.0

        def effects(move: Ints, to: Ints, away: Ints, count: int) -> Sparse:
            at = np.tile(move, 2), self.choice[np.append(to, away)]
            shifts = sparse.csr_array((np.repeat([1.0, -1.0], len(move)), at), (count, len(values)))
            return shifts @ self.effect

        ahead = np.flatnonzero(np.arange(len(site)) < second[self.demand])
        ahead = ahead[~is_open[site[ahead]]]
        own, served = first[self.demand[ahead]], site[first] >= 0
        taken = ahead < own
        single = effects(
            np.append(site[ahead[taken]], site[first[served]]),
            np.append(ahead[taken], second[served]),
            np.append(own[taken], first[served]),
            sites,
        )
        single += sparse.diags_array(1.0 - 2 * is_open) @ self.effect[siting.sites]
        # A swap is an opening and a closing, put right for the demands that both would move.
        free = np.append(siting.upper & ~siting.lower, False)
        both = free[site[ahead]] & free[site[own]]
        ahead, own = ahead[both], own[both]
        swaps, swap = np.unique(site[ahead] * sites + site[own], return_inverse=True)
        opens, shuts = np.divmod(swaps, sites)
        overlap = effects(swap, np.maximum(ahead, own), second[self.demand[ahead]], len(swaps))
        alone = np.flatnonzero(free)
        return (
            values @ self.effect,
            np.append(np.where(is_open[alone], -1, alone), opens),
            np.append(np.where(is_open[alone], alone, -1), shuts),
            sparse.vstack([single[alone], single[opens] + single[shuts] + overlap], format="csr"),
        )
