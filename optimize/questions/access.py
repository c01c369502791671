"""The best access that the siting rules allow: maximal covering, and the p-center.

Both are solved on the formulation's siting rows alone, which no plan can do better than.
"""

import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_with_scip
from optimize.backends.sparse_program import Program
from optimize.formulation import Formulation
from optimize.formulation.model import SITING
from optimize.formulation.pairs import nearest_pairs
from optimize.problem.arrays import Flags, Floats, Ints, Sparse
from optimize.problem.goal import Goal
from optimize.problem.network import Network

NODES = 2_000  # so that a search ends by itself
_WORST_AREAS = 12  # taken into the covering model at a time


class Best(NamedTuple):
    """Open sites, and a level of access that no choice of sites can pass."""

    site_open: Flags
    bound: float


def within_allowance(goal: Goal, allowance_usd: float) -> Goal:
    """The open sites' fixed costs add up to no more than this."""
    return replace(goal, rules=(*goal.rules, partial(_limit_fixed_costs, allowance_usd)))


def _limit_fixed_costs(allowance_usd: float, formulation: Formulation) -> None:
    fixed_usd = formulation.network.sites.charges["cost"].fixed
    formulation.model.add_rows(
        "allowance",
        1,
        [(0, formulation.use.site_open, fixed_usd)],
        upper=allowance_usd,
        explain=lambda _, over: f"the sites cost ${over:,.0f} more than the budget leaves",
    )


@dataclass(frozen=True, eq=False)
class _Siting:
    program: Program
    site_open: Ints  # columns

    @classmethod
    def of(cls, network: Network, goal: Goal) -> "_Siting":
        whole = Formulation(network, Goal(rules=goal.rules), nearest_pairs(network, 1))
        siting = whole.part == SITING
        siting[np.append(whole.use.share, whole.use.beyond)] = False
        program = whole.program.part(abs(whole.program.matrix) @ ~siting == 0, siting)
        program = replace(program, cost=np.zeros(siting.sum()), offset=0.0)
        return cls(program, (np.cumsum(siting) - 1)[whole.use.site_open])

    def rows(self, near: Sparse) -> Sparse:
        """[area, site] as [area, column]."""
        entries = sparse.coo_array(near, dtype=float)
        shape = near.shape[0], len(self.program.cost)
        return sparse.csr_array((entries.data, (entries.row, self.site_open[entries.col])), shape)

    def allows(self, site_open: Flags) -> bool:
        held = self.program.fixed(self.site_open, site_open.astype(float))
        return solve_with_scip(held, Clock()).values is not None


def most_covered(
    network: Network, goal: Goal, near: Sparse, gap: float, clock: Clock
) -> Best | None:
    """The sites with the most residents near one. None if no sites meet the rules."""
    siting, people = _Siting.of(network, goal), network.areas.population
    if siting.allows(usable := ~network.sites.forced_closed):
        return Best(usable, float(people[near @ usable.astype(float) > 0].sum()))
    # Areas with the same sites in range are covered together.
    in_range, group = np.unique(np.packbits(near.toarray(), axis=1), axis=0, return_inverse=True)
    first = np.unique(group, return_index=True)[1]
    program = siting.program.with_columns(
        sparse.csr_array((len(siting.program.row_lower), len(in_range))),
        -np.bincount(group.ravel(), people),
        0.0,
        1.0,
    )
    covering = sparse.hstack([siting.rows(near[first]), -sparse.eye_array(len(first))])
    found = solve_with_scip(program.with_rows(covering, 0.0, np.inf), clock, gap, node_limit=NODES)
    if found.values is None:
        return None
    return Best(found.values[siting.site_open] > 0.5, -found.bound)


def least_longest(network: Network, goal: Goal, clock: Clock) -> Best | None:
    """The sites that leave the farthest area nearest. None if no sites meet the rules.

    It bisects on the distance, and covers only the areas that have been farthest so far.
    """
    siting, reach = _Siting.of(network, goal), network.reach
    areas, sites = np.arange(len(network.areas)), np.arange(len(network.sites))

    def nearest_km(site_open: Flags) -> Floats:
        return reach.among(site_open).nearest(areas, 1)[1][:, 0]

    usable = ~network.sites.forced_closed
    low_km, high_km, best = float(nearest_km(usable).max()), np.inf, None
    if siting.allows(usable):
        return Best(usable, low_km)
    critical_km, limit_km = np.empty((0, len(sites))), sys.float_info.max
    while low_km < high_km and not (clock.stopped and best is not None):
        covering = siting.rows(sparse.csr_array(critical_km <= limit_km))
        found = solve_with_scip(
            siting.program.with_rows(covering, 1.0, np.inf), clock, node_limit=NODES
        )
        if found.values is None:
            if best is None or not found.infeasible:
                break
            low_km = critical_km[critical_km > limit_km].min(initial=np.inf)
        else:
            site_open = found.values[siting.site_open] > 0.5
            km = nearest_km(site_open)
            if km.max() < high_km:
                best, high_km = site_open, km.max()
            if km.max() > limit_km:
                beyond = np.flatnonzero(km > limit_km)
                beyond = beyond[np.argsort(-km[beyond])][:: 1 + len(beyond) // _WORST_AREAS]
                critical_km = np.vstack([critical_km, reach.road_km(beyond[:, None], sites)])
                limit_km = min(limit_km, (low_km + high_km) / 2)
                continue
        limit_km = min((low_km + high_km) / 2, np.nextafter(high_km, 0))
    return None if best is None else Best(best, min(low_km, high_km))
