"""What each siting rule costs: the saving if it alone were dropped."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optimize.problem.arrays import sum_by
from pipeline.sphere import haversine_km, points_of
from takeback.analyses.batch import Batch, Task
from takeback.law.rules import Rule, SiteCount
from takeback.planning.solving import Solved, solve_case
from takeback.results.assemble import Record, record_of
from takeback.stages.fingerprints import digest

FINEST_GAP = 1e-6  # the solvers' own tolerance


def rule_costs(
    batch: Batch, base: Solved, lawless: Solved, inputs: str
) -> tuple[pd.DataFrame, list[Task]]:
    """Costliest first, with the tasks that it took. A saving is tiny beside the total, so every
    solve here has a hundredth of the study's gap, or the least that the base plan reaches."""
    with batch.job.timed("solve"):
        gap = base.case.study.solve.gap
        base = _without(_with_gap(base, min(gap, max(gap / 100, FINEST_GAP))), frozenset())
        base = _with_gap(base, max(base.case.study.solve.gap, min(base.plan.gap, gap)))
        free, proof = _free_rules(base, lawless)
    rules = base.case.compliance(base.plan.site_open)
    tasks = {
        number: Task(
            f"without {rule} rule, {place}", digest([inputs, "rule", number]), _solve, "", number
        )
        for number, (rule, place) in enumerate(rules[["rule", "place"]].to_numpy())
        if number not in free
    }
    records = dict(zip(tasks, batch.run(list(tasks.values()), {"": base}), strict=True))

    before, rows = record_of(base)["row"], []
    unit = "usd" if before["minimised"] == "cost" else "co2_kg"
    for number, rule in enumerate(base.case.rules):
        drive = _drive(base, rule)
        same = before | drive | {"bound": proof}
        after = records[number]["row"] if number in records else same
        bound = after.get("bound") or -np.inf
        status = after["status"] if number in records else "met anyway"
        # The base plan needs no rule to be allowed, and within the gap it can be the better.
        after = after if after.get("objective", np.inf) < before["objective"] else same
        rows.append(
            {
                "saved_usd": before["total_cost_usd"] - after["total_cost_usd"],
                "saved_co2_kg": before["total_co2_kg"] - after["total_co2_kg"],
                f"saved_{unit}_low": max(base.plan.bound - after["objective"], 0.0),
                f"saved_{unit}_high": max(
                    before["objective"] - min(bound, after["objective"]), 0.0
                ),
                **drive,
                "drive_without_km": after["drive_km"],
                "status": status,
            }
        )
    table = pd.concat([rules[["rule", "place", "measure", "required"]], pd.DataFrame(rows)], axis=1)
    table = table.sort_values(f"saved_{unit}", ascending=False, kind="stable", ignore_index=True)
    return table, list(tasks.values())


def _free_rules(base: Solved, lawless: Solved) -> tuple[frozenset[int], float]:
    """The rules that cost nothing, and the bound that proves it for all of them at once.

    That a plan meets a rule with sites to spare is no proof: without the rule, one site just
    outside a city might replace two within it.
    """
    own = base.case.compliance(base.plan.site_open)
    met = base.case.compliance(lawless.plan.site_open)["met"] | (own["found"] != own["required"])
    free = frozenset(np.flatnonzero(met).tolist())
    while free:
        plan = _without(base, free).plan
        broken = np.flatnonzero(~base.case.compliance(plan.site_open)["met"])
        if plan.objective >= base.plan.bound or not len(broken):
            return free, plan.bound
        free -= set(broken.tolist())
    return free, base.plan.bound


def _with_gap(solved: Solved, gap: float) -> Solved:
    return replace(solved, case=solved.case.varied({"solve.gap": gap}))


def _without(base: Solved, dropped: frozenset[int]) -> Solved:
    return solve_case(replace(base.case, dropped=dropped), start=base.plan).unless_interrupted()


def _solve(base: Solved, number: int) -> Record:
    solved = _without(base, frozenset([number]))
    return record_of(solved, **_drive(solved, base.case.rules[number]))


def _drive(solved: Solved, rule: Rule) -> dict[str, Any]:
    """The residents of the rule's place, and their mean trip. A place too small to hold an area's
    center takes the nearest area's trip."""
    places, assigned = solved.case.places, solved.plan.assignments
    count, people = len(places.areas), solved.case.population
    km = sum_by(assigned.area, assigned.share * assigned.distance_km, count)
    km /= sum_by(assigned.area, assigned.share, count)
    areas, residents = np.arange(count), people.sum()
    if isinstance(rule, SiteCount) and rule.zone is not None:
        zone = places.zones.iloc[[rule.zone]]
        areas, residents = zone["areas"].iloc[0], zone["population"].iloc[0]
        if not len(areas) and zone["lat"].notna().all():
            areas = np.argsort(haversine_km(points_of(places.areas), points_of(zone)))[:1]
    mean_km = np.average(km[areas], weights=people[areas]) if people[areas].any() else np.nan
    return {"residents": round(residents), "drive_km": mean_km}
