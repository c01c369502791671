"""`pareto --against access` and `--against worst-distance`: what better access costs."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from optimize.backends.clock import Clock
from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Flags
from optimize.problem.goal import Goal
from optimize.problem.network import Coverage, Network
from optimize.problem.plan import Plan
from optimize.questions.access import Best, least_longest, most_covered, within_allowance
from optimize.questions.behaviour import solve_behaviour
from optimize.questions.pareto import efficient
from pipeline.keys.distances import Yardstick
from pipeline.units import KM_PER_MILE
from takeback.analyses.batch import Batch, Task
from takeback.errors import InfeasibleError, InputError, NoPlanError
from takeback.planning.case import Case
from takeback.planning.solving import Solved, settings_of, solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import Record, analysis_of, record_of
from takeback.results.tables import NEAR_MILES, law_measure
from takeback.stages.fingerprints import digest

_HALVINGS = 10  # of the way back, where capacities or minimums deny the best that sites allow
_BUDGET_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class _Covered:
    """A level is the number of residents with an open site near enough."""

    case: Case
    limit: float
    measure: Yardstick
    words: str

    @property
    def near(self) -> Any:
        return self.case.places.reach.within(self.limit, self.measure)

    def of_sites(self, site_open: Flags) -> float:
        return float(self.case.population[self.near @ site_open.astype(float) > 0].sum())

    def of_plan(self, plan: Plan) -> float:
        return self.of_sites(plan.site_open)

    def best(self, network: Network, goal: Goal, clock: Clock) -> Best | None:
        return most_covered(network, goal, self.near, self.case.study.solve.gap, clock)

    def imposed(self, network: Network, level: float) -> Network:
        share = level * (1 - 1e-12) / self.case.population.sum()
        rule = Coverage(f"{share:.2%} of residents {self.words}", self.near, share)
        return replace(network, coverage=(*network.coverage, rule))

    def figure(self, level: float) -> float:
        return level / float(self.case.population.sum())


@dataclass(frozen=True, eq=False)
class _Longest:
    """A level is the longest trip in km, negated so that more is better."""

    case: Case
    words: str = ""

    def of_sites(self, site_open: Flags) -> float:
        areas = np.arange(len(self.case.population))
        return -float(self.case.places.reach.among(site_open).nearest(areas, 1)[1].max())

    def of_plan(self, plan: Plan) -> float:
        return -float(plan.assignments.distance_km.max())

    def best(self, network: Network, goal: Goal, clock: Clock) -> Best | None:
        found = least_longest(network, goal, clock)
        return found and found._replace(bound=-found.bound)

    def imposed(self, network: Network, level: float) -> Network:
        """As the law's greatest distance is: longer trips are barred, and everyone is covered."""
        reach: Any = network.reach
        rule = Coverage(f"every trip within {-level:,.1f} km", reach.within(-level, "road"), 1.0)
        coverage = (*network.coverage, rule)
        return replace(network, reach=reach.limited(-level, "road"), coverage=coverage)

    def figure(self, level: float) -> float:
        return -level


@dataclass(frozen=True, eq=False)
class _Front:
    access: _Covered | _Longest
    cheapest: Solved
    goal: Goal

    def solve(self, network: Network, start: Plan | None = None) -> Solved:
        case, start = self.cheapest.case, start or self.cheapest.plan
        plan = solve_behaviour(
            network, case.study.solve.model, self.goal, settings_of(case.study), start
        )
        return Solved(case, network, plan).unless_interrupted()

    def at(self, level: float) -> Solved:
        return self.solve(self.access.imposed(self.cheapest.network, level))

    def far_end(self) -> tuple[Solved, float]:
        """The cheapest plan with the best access, and a level that no plan can pass."""
        clock = Clock(self.cheapest.case.study.solve.time_limit_s)
        best = self.access.best(self.cheapest.network, self.goal, clock)
        if best is None:
            return self.solve(self.cheapest.network), np.inf  # or it says why there is no plan
        high = self.access.of_sites(best.site_open)
        with suppress(InfeasibleError):
            return self._reaching(high, best.site_open), best.bound
        found = self.solve(self.cheapest.network)
        for _ in range(_HALVINGS):
            middle = (self.access.of_plan(found.plan) + high) / 2
            try:
                found = self.at(middle)
            except (InfeasibleError, NoPlanError):
                high = middle
        return found, best.bound

    def _reaching(self, level: float, site_open: Flags) -> Solved:
        """So few choices of sites may reach it that the search must begin from these."""
        network = self.access.imposed(self.cheapest.network, level)
        if site_open.sum() == (~network.sites.forced_closed).sum():
            return self.solve(network)
        try:
            held = self.solve(replace(network, sites=network.sites.held_to(site_open))).plan
        except InfeasibleError:  # for their capacities or minimums; other sites may do
            return self.solve(network)
        try:
            return self.solve(network, held)
        except NoPlanError as error:
            if error.interrupted:
                raise
        plan = replace(held, bound=self.cheapest.plan.bound, status="stalled")
        return Solved(self.cheapest.case, network, plan)

    def within_budget(self, budget_usd: float) -> tuple["_Front", Solved]:
        """Sites may cost what the budget leaves after hauling and processing, which they in turn
        change a little. A limit on the whole would have residents drive to save the trucks."""
        fixed_usd = self.cheapest.network.sites.charges["cost"].fixed

        def left_for_sites(solved: Solved) -> float:
            return budget_usd - _program_usd(solved) + float(fixed_usd @ solved.plan.site_open)

        allowance, too_much = left_for_sites(self.cheapest), np.inf
        affordable = []
        for _ in range(_BUDGET_ROUNDS):
            front = replace(self, goal=within_allowance(self.goal, allowance))
            try:
                end, _ = front.far_end()
            except InfeasibleError:
                break
            spent = float(fixed_usd @ end.plan.site_open)
            if _program_usd(end) > budget_usd:
                too_much = spent
            else:
                affordable.append((front, end))
            tried, allowance = allowance, min(left_for_sites(end), too_much - 0.01)
            unopened = fixed_usd[~end.plan.site_open]
            alike = np.ptp(fixed_usd) == 0 and allowance < spent + unopened.min(initial=np.inf)
            if spent <= allowance and (allowance <= tried or alike):
                break
        if not affordable:
            raise InfeasibleError(
                f"no lawful plan was found within a budget of ${budget_usd:,.0f}. The program's "
                f"part of the cheapest plan is ${_program_usd(self.cheapest):,.0f}. Raise --budget."
            )
        return max(affordable, key=lambda each: self.access.of_plan(each[1].plan))


def access_front(
    batch: Batch,
    points: int,
    against: str,
    within_miles: float | None,
    within_minutes: float | None,
    budget_usd: float | None,
) -> Analysis:
    job = batch.job
    job.claim(against)
    built = job.build(job.fetch())
    case = job.case(built)
    if not case.population.any():
        raise InputError(f"Study {job.study.name} has no residents, so there is no access to buy.")
    access = _covered(case, within_miles, within_minutes) if against == "access" else _Longest(case)
    with job.timed("solve"):
        near = solve_case(case).unless_interrupted()
        front, bound = _Front(access, near, Goal(job.study.solve.objective)), np.nan
        if budget_usd is None:
            far, bound = front.far_end()
        else:
            front, far = front.within_budget(budget_usd)
            near = near if _program_usd(near) <= budget_usd else front.solve(near.network)
    ends = [_record(front, each) for each in (near, far)]
    low, high = (each["row"]["level"] for each in ends)
    inputs = [job.fingerprint(built), against, access.words, budget_usd]
    tasks = [
        Task(f"point {number}", digest([*inputs, level]), _point, "", level)
        for number, level in enumerate(np.linspace(low, high, points)[1:-1].tolist(), 2)
        if high > low
    ]
    between = batch.run(tasks, {"": front})

    found = [each for each in ends + between if "objective" in each["row"]]
    found = [each for each in found if each["row"]["programme_cost_usd"] <= (budget_usd or np.inf)]
    total = "total_cost_usd" if job.study.solve.objective == "cost" else "total_co2_kg"
    levels = np.array([each["row"].pop("level") for each in found])
    records = [found[i] for i in efficient(np.array([e["row"][total] for e in found]), -levels)]
    key = "share_within" if against == "access" else "longest_trip_km"
    _price_steps([record["row"] for record in records], key)
    labelled = [({"point": number}, record) for number, record in enumerate(records, 1)]
    figures = {"against": against, "within": access.words, "budget_usd": budget_usd}
    figures |= {f"best_possible_{key}": access.figure(bound), "points_asked": points}
    analysis = analysis_of(case, "pareto", labelled, **figures)
    analysis.summary["notes"] += [
        f"No plan was found for {task.label}: {record['row']['reason']}"
        for task, record in zip(tasks, between, strict=True)
        if "reason" in record["row"]
    ]
    saved = job.finish(Analysis, analysis, folder=job.folder(against))
    batch.forget(tasks)
    return saved


def _covered(case: Case, miles: float | None, minutes: float | None) -> _Covered:
    if minutes is not None:
        return _Covered(case, minutes, "minutes", f"within a drive of {minutes:g} minutes")
    miles, measure = miles or NEAR_MILES, law_measure(case)
    how = "by road" if measure == "road" else "in a straight line"
    words = f"within {miles:g} mile{'s' * (miles != 1)} {how}"
    return _Covered(case, miles * KM_PER_MILE, measure, words)


def _program_usd(solved: Solved) -> float:
    accounts = Accounts(solved.network, solved.plan)
    return accounts.total("cost") - accounts.travel("cost")


def _point(front: _Front, level: float) -> Record:
    return _record(front, front.at(level))


def _record(front: _Front, solved: Solved) -> Record:
    level = front.access.of_plan(solved.plan)
    key = "share_within" if isinstance(front.access, _Covered) else "longest_trip_km"
    return record_of(solved, level=level, **{key: front.access.figure(level)})


def _price_steps(rows: list[dict[str, Any]], key: str) -> None:
    """What each further resident in reach, or each km off the longest trip, costs."""
    name = "usd_per_further_resident" if key == "share_within" else "usd_per_km_shorter"
    rows[0][name] = None
    for before, row in pairwise(rows):
        gain = abs(row[key] - before[key]) * (row["population"] if key == "share_within" else 1)
        row[name] = (row["total_cost_usd"] - before["total_cost_usd"]) / gain
