"""Solves a case as its study asks."""

from dataclasses import dataclass, replace

import numpy as np

from optimize.backends.clock import Clock
from optimize.problem.goal import Goal, Protection, Settings
from optimize.problem.network import Network
from optimize.problem.plan import Plan
from optimize.problem.wording import counted, shortened
from optimize.questions.additions import fewest_additions, with_additions
from optimize.questions.behaviour import solve_behaviour
from takeback.errors import InfeasibleError
from takeback.law.verdict import violations
from takeback.law.words import violation
from takeback.planning.case import Case
from takeback.planning.live import live_progress
from takeback.planning.network import network_of
from takeback.study.keys.study import Study


@dataclass(frozen=True, eq=False)
class Solved:
    case: Case
    network: Network
    plan: Plan

    def unless_interrupted(self) -> "Solved":
        """Among several solves, Ctrl-C means stop, not go on to the next."""
        if self.plan.status == "interrupted":
            raise KeyboardInterrupt
        return self


def settings_of(study: Study) -> Settings:
    solve = study.solve
    return Settings(
        solve.gap, solve.time_limit_s, solve.solver, solve.method, study.distances.nearest_sites
    )


def solve_case(
    case: Case,
    network: Network | None = None,
    protection: Protection | None = None,
    start: Plan | None = None,
) -> Solved:
    study = case.study
    network = network or settled_network(case)
    goal = Goal(study.solve.objective, protection=protection)
    with live_progress(goal.measure):
        plan = solve_behaviour(network, study.solve.model, goal, settings_of(study), start)
    return Solved(case, network, plan)


def settled_network(case: Case) -> Network:
    """The network, with the limits that it takes a solve to know."""
    study, network = case.study, network_of(case)
    if study.sites.add == "fewest":
        network = _with_fewest_additions(case, network)
    elif study.sites.add is not None:
        _refuse_too_few_additions(case, network, study.sites.add)
        network = with_additions(network, study.sites.add)
    if study.primary.busiest_held_to is not None:
        intake_kg = solve_case(case, network).plan.haul_kg.sum(axis=(0, 2))
        busiest = np.argmax(intake_kg >= intake_kg.max() * (1 - 1e-9))
        capacity_kg = network.primaries.capacity_kg.copy()
        capacity_kg[busiest] = study.primary.busiest_held_to * intake_kg[busiest]
        network = replace(network, primaries=replace(network.primaries, capacity_kg=capacity_kg))
    return network


def _refuse_too_few_additions(case: Case, network: Network, count: int) -> None:
    if count >= (needed := fewest_additions(network, Clock())):
        return
    unmet = violations(case.compliance(network.sites.forced_open))
    raise InfeasibleError(
        f"the law and the capacities need at least {counted(needed, 'new site')}, not {count}. "
        "Use --add fewest, or --set law=none to place them whatever the law asks.",
        *shortened([violation(each) for each in unmet]),
    )


def _with_fewest_additions(case: Case, network: Network) -> Network:
    count = fewest_additions(network, Clock())
    if (
        case.study.distances.area_site is None
        and case.study.law.max_distance_km is None
        and case.study.solve.model != "nearest"
    ):
        return with_additions(network, count)
    # Barred pairs, or residents who overfill their nearest site, may call for more.
    solve_case(case, network)  # if no number will do, this says why
    while True:
        limited = with_additions(network, count)
        try:
            solve_case(case, limited)
        except InfeasibleError:
            count += 1
        else:
            return limited
