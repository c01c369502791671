"""How often a protected plan fails: by eq. 48, and by simulation."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import sparse

from optimize.checks.accounts import Accounts, worst_sum
from optimize.problem.arrays import Flags
from optimize.problem.goal import Protection
from optimize.problem.network import Measure, Network

_BATCH = 500  # draws at a time, to bound the memory
_MARGIN = 1 + 1e-7  # a plan that is exactly at a limit has not broken it


@dataclass(frozen=True)
class Violations:
    """Shares of the draws in which something goes wrong."""

    objective: float  # the total is above its protected value
    site_capacity: float  # some site is over capacity
    processor_capacity: float
    anything: float


def violation_bound(gamma: float, uncertain: int) -> float:
    """The normal approximation to the chance that one protected row is violated (eq. 48)."""
    return 1 - NormalDist().cdf((gamma - 1) / uncertain**0.5) if uncertain else 0.0


def uncertain_groups(network: Network, measure: Measure, protection: Protection) -> int:
    """|J| of the objective: the groups of coefficients that can deviate."""
    car, *trucks = (tier.charges[measure].transport for tier in network.tiers)
    count = len(np.unique(network.areas.county)) * bool(protection.trips * car)
    count += sum(bool(protection.freight * rate) for rate in trucks)
    for tier in network.tiers[1:]:
        charges = tier.charges[measure]
        rate = charges.gate + charges.processing * (1 - tier.resale_fraction)
        count += (protection.processing * rate * (tier.item_capacity_kg > 0)).any(axis=1).sum()
    credit = network.secondaries.charges[measure].credit * network.secondaries.resale_fraction
    return int(count + (protection.resale * credit).any(axis=0).sum())


def simulate(
    accounts: Accounts, measure: Measure, protection: Protection, draws: int, seed: int
) -> Violations:
    """Hold the plan, and draw each uncertain figure on its own, uniformly from its range."""
    network, random = accounts.network, np.random.default_rng(seed)
    deviations = accounts.deviations(measure, protection)
    allowed = worst_sum(deviations, protection.gamma)
    load = np.concatenate([_loads(accounts, tier).max(axis=1) for tier in (1, 2)])
    by_area, site_load = _site_loads(accounts)
    failed: list[Flags] = []
    for done in range(0, draws, _BATCH):
        count = min(_BATCH, draws - done)
        rates, capacity, supply = (
            random.uniform(-1, 1, (size, count))
            for size in (len(deviations), len(load), len(network.areas) if len(site_load) else 0)
        )
        extra = protection.supply * (by_area @ supply) if len(site_load) else np.zeros((0, count))
        failures = (
            deviations @ rates > allowed * _MARGIN,
            (site_load[:, None] + extra > _MARGIN).any(axis=0),
            (load[:, None] > (1 + protection.capacity * capacity) * _MARGIN).any(axis=0),
        )
        failed.append(np.array(failures))
    outcome = np.hstack(failed)
    return Violations(*np.vstack([outcome, outcome.any(axis=0)]).mean(axis=1).tolist())


def _capacities(accounts: Accounts, tier: int) -> np.ndarray:
    """[facility, item and then total], infinite where there is no limit or nothing is accepted."""
    facilities = accounts.network.tiers[tier]
    capacity_kg = np.column_stack([facilities.item_capacity_kg, facilities.capacity_kg])
    return np.where(capacity_kg > 0, capacity_kg, np.inf)


def _loads(accounts: Accounts, tier: int) -> np.ndarray:
    kg = accounts.received_kg[tier]
    return np.asarray(np.column_stack([kg, kg.sum(axis=1)]) / _capacities(accounts, tier))


def _site_loads(accounts: Accounts) -> tuple[sparse.csr_array, np.ndarray]:
    """For each site capacity in use: the share of it that each area takes, and their total."""
    assigned, kg = accounts.plan.assignments, accounts.carried_kg
    used = np.column_stack([kg, kg.sum(axis=1)]) / _capacities(accounts, 0)[assigned.site]
    entry, limit = np.nonzero(used)
    rows, row = np.unique(assigned.site[entry] * used.shape[1] + limit, return_inverse=True)
    shape = len(rows), len(accounts.network.areas)
    by_area = sparse.csr_array((used[entry, limit], (row, assigned.area[entry])), shape)
    return by_area, by_area.sum(axis=1)
