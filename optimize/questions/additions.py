"""Keep the sites that are forced open, and add a given number or the fewest that will do."""

from dataclasses import replace

import numpy as np

from optimize.backends.clock import Clock
from optimize.backends.solvers import solve_with_scip
from optimize.formulation import Formulation
from optimize.formulation.model import SITING
from optimize.formulation.pairs import nearest_pairs
from optimize.problem.errors import InfeasibleError
from optimize.problem.goal import Goal
from optimize.problem.network import Network, Quota


def with_additions(network: Network, count: int) -> Network:
    """Exactly `count` sites open beside those that are forced to be."""
    sites = network.sites
    new = np.flatnonzero(~sites.forced_open & ~sites.forced_closed)
    if count > len(new):
        raise InfeasibleError(f"{count} sites are to be added, but there are {len(new)} candidates")
    quota = Quota("sites-to-add", f"the whole network ({count} new)", new, count, count)
    return replace(network, quotas=(*network.quotas, quota))


def fewest_additions(network: Network, clock: Clock) -> int:
    """No plan adds fewer sites. Unless some pairs are barred, a plan adds just this many.

    Distance plays no part in the count, so whoever has a choice of sites goes beyond the pairs.
    Nor do the processors, unless some hauls are barred.
    """
    formulation = Formulation(network, Goal(), nearest_pairs(network, 1))
    use, pairs = formulation.use, formulation.pairs
    cost = np.zeros(formulation.model.width)
    cost[use.site_open] = ~network.sites.forced_open
    free = np.isfinite(pairs.beyond_km)
    program = replace(formulation.program, cost=cost).fixed(use.share[free[pairs.demand]], 0.0)
    program = program.fixed(use.beyond[free], 1.0)
    if np.isfinite(network.haul_km).all():
        siting = formulation.part == SITING
        program = program.part(abs(program.matrix) @ ~siting == 0, siting)
    bound = solve_with_scip(program, clock).bound
    return int(np.ceil(bound - 1e-6)) if np.isfinite(bound) else 0
