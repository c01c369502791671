"""Cost against CO2, by the augmented epsilon-constraint method (eq. 39–43)."""

from dataclasses import dataclass, replace

import numpy as np

from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Floats
from optimize.problem.goal import Goal, Settings
from optimize.problem.network import Measure, Network
from optimize.problem.plan import Plan
from optimize.questions.behaviour import Behaviour, residents_choice, route_choice
from optimize.solve import solve

THETA = 1e-3  # the reward for slack across the whole range, in dollars (eq. 41)
SAME = 1e-7  # relative difference below which two totals are one


@dataclass(frozen=True, eq=False)
class Front:
    """The two ends of the front. Each point between them is a solve of its own."""

    network: Network
    settings: Settings
    nearest: bool
    chosen: Plan | None  # in the user model, residents' choices stay as model I made them
    cheapest: Plan
    cleanest: Plan

    @classmethod
    def of(
        cls, network: Network, behaviour: Behaviour, settings: Settings, travel: Measure = "cost"
    ) -> "Front":
        """The payoff table. Ties are broken by the other measure, so it is lexicographic."""
        chosen = residents_choice(network, Goal(travel), settings) if behaviour == "user" else None
        nearest = behaviour == "nearest"
        cheapest = _solve(network, Goal("cost", nearest=nearest), settings, chosen, None)
        cleanest = _solve(network, Goal("co2", nearest=nearest), settings, chosen, None)
        return cls(network, settings, nearest, chosen, cheapest, cleanest)

    def caps(self, points: int) -> Floats:
        """Even steps of CO2 (eq. 40), without the two ends."""
        most, least = self._ends_kg()
        distinct = most - least > SAME * max(abs(most), 1.0)
        return np.linspace(most, least, points if distinct else 2)[1:-1]

    def point(self, cap_kg: float) -> Plan:
        """The cheapest plan under a cap. Slack is rewarded, scaled by the range (Mavrotas 2009)."""
        most, least = self._ends_kg()
        goal = Goal("cost", nearest=self.nearest, co2_cap_kg=cap_kg)
        goal = replace(goal, slack_reward=THETA / (most - least))
        return _solve(self.network, goal, self.settings, self.chosen, self.cheapest)

    def _ends_kg(self) -> list[float]:
        return [Accounts(self.network, end).total("co2") for end in (self.cheapest, self.cleanest)]


def efficient(cost_usd: Floats, co2_kg: Floats) -> list[int]:
    """The points that no other dominates or repeats, cheapest first."""
    kept: list[int] = []
    for point in np.lexsort((co2_kg, cost_usd)).tolist():
        if kept and co2_kg[point] >= co2_kg[kept[-1]] - SAME * max(abs(co2_kg[point]), 1.0):
            continue
        while kept and cost_usd[point] <= cost_usd[kept[-1]] + SAME * max(
            abs(cost_usd[point]), 1.0
        ):
            kept.pop()
        kept.append(point)
    return kept


def _solve(
    network: Network, goal: Goal, settings: Settings, chosen: Plan | None, start: Plan | None
) -> Plan:
    if chosen:
        return route_choice(network, goal, settings, chosen)
    return solve(network, goal, settings, start)
