"""An infeasible network is refused with the rule, the place and the shortfall."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from optimize.problem.errors import InfeasibleError
from optimize.problem.goal import Settings
from optimize.problem.network import Coverage, Quota
from optimize.solve import solve
from tests.optimize.networks import located, with_tier

BASE = located([[1, 2, 3], [3, 2, 1]], demand=[3_000_000, 2_900_000])
TOWNS = [Quota("city", name, np.array([site]), 1) for site, name in enumerate("ABC")]
FIRST_ONLY = Coverage("90% near", csr_array(np.array([[1, 0, 0], [0, 0, 0]], bool)), 0.9)

CASES = {
    "primary processors can take 4,100 t of the 5,900 t collected": with_tier(
        BASE, "primaries", capacity_kg=4_100_000
    ),
    "the 1 sites? that may be open can take 3,000 t of the 5,900 t": with_tier(
        BASE, "sites", capacity_kg=3_000_000, max_open=1
    ),
    "secondary processors can take 0 kg": with_tier(BASE, "secondaries", item_capacity_kg=0),
    "the city rule needs 1 site in A, but 0 can open there": replace(
        with_tier(BASE, "sites", forced_closed=[True, False, False]), quotas=TOWNS
    ),
    "90% near: with every site open only 50.85% are": replace(BASE, coverage=[FIRST_ONLY]),
    r"no site is allowed for 1 area .*first: 2": located([[1, 2], [np.inf, np.inf]]),
    # No sum shows these; the elastic model does.
    "at most 2 sites may be open, but the other rules need 1 more": replace(
        with_tier(BASE, "sites", max_open=2), quotas=TOWNS
    ),
    r"site \d falls 100,000 kg short of its minimum": replace(
        with_tier(BASE, "sites", minimum_kg=2_000_000), quotas=TOWNS
    ),
    "site 1 needs 1 kg more capacity": located([[1, np.inf]] * 2, capacity_kg=[1, 9]),
    "no route": replace(BASE, haul_km=np.full((3, 1), np.inf)),
}


@pytest.mark.parametrize("method", ["plain", "bounded"])
@pytest.mark.parametrize("reason", CASES)
def test_the_reason_is_named(reason, method):
    with pytest.raises(InfeasibleError, match=reason):
        solve(CASES[reason], settings=Settings(method=method))
