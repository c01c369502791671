"""What a plan changes from today's network, which is the sites whose status is `existing`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optimize.checks.accounts import Accounts
from optimize.problem.arrays import Flags, Floats, sum_by
from takeback.errors import InfeasibleError, NoPlanError
from takeback.law.verdict import violations
from takeback.planning.solving import Solved, solve_case
from takeback.results.output import Output
from takeback.results.summary import plan_summary

_SAME_KM = 0.01  # a drive that moves by less has not changed
_FIGURES = (
    *("status", "minimised", "objective", "bound", "gap"),
    *("total_cost_usd", "total_co2_kg", "programme_cost_usd", "travel_cost_usd"),
)


def add_changes(result: Output, solved: Solved) -> None:
    """Give the result its `today`, `site_changes` and `drive_changes`, if it has existing sites."""
    sites, case = result.tables["sites"], solved.case
    was_open, is_open = (sites["status"] == "existing").to_numpy(), solved.plan.site_open
    if not was_open.any() or solved.plan.status == "interrupted":
        return
    try:
        today = solved if (was_open == is_open).all() else _as_it_stands(solved, was_open)
        costed = plan_summary(today, Accounts(today.network, today.plan))
        figures = {key: costed[key] for key in _FIGURES}
        before_km, after_km = _driven_km(today), _driven_km(solved)
    except (InfeasibleError, NoPlanError) as error:
        status = "infeasible" if isinstance(error, InfeasibleError) else "no_plan"
        figures = {"status": status, "reason": "; ".join(getattr(error, "reasons", [str(error)]))}
        before_km, after_km = _nearest_km(solved, was_open), _nearest_km(solved, is_open)

    drives = _drives(case.population, before_km, after_km)
    by_county = _averaged(drives.groupby(case.places.areas["county"].fillna("").to_numpy()).sum())
    by_county = by_county.rename_axis("county").reset_index()
    by_county = by_county.sort_values("residents_nearer", ascending=False, kind="stable")
    changed = pd.DataFrame(
        sites.loc[
            was_open != is_open,
            ["site_id", "name", "county", "city", "stand_in", "open", "residents", "collected_kg"],
        ]
    ).sort_values("residents", ascending=False, kind="stable")
    result.tables["site_changes"] = changed.reset_index(drop=True)
    result.tables["drive_changes"] = by_county.reset_index(drop=True)
    gainers = by_county[(by_county["residents_nearer"] > 0) & (by_county["county"] != "")]
    result.summary["today"] = {
        "open_sites": int(was_open.sum()),
        "sites_opened": int((is_open & ~was_open).sum()),
        "sites_closed": int((was_open & ~is_open).sum()),
        "rules_unmet": len(violations(case.compliance(was_open))),
        **figures,
        **_averaged(drives.sum().to_frame().T).drop(columns="population").to_dict("records")[0],
        "counties_nearer": list(gainers["county"]),
    }


def _as_it_stands(solved: Solved, site_open: Flags) -> Solved:
    """Like for like: the plan's model, rates and choice of processors, but no law to meet."""
    network, case = solved.network, solved.case
    sites = replace(network.sites.held_to(site_open), min_open=0, max_open=None)
    held = replace(network, sites=sites, reach=case.places.reach, quotas=(), coverage=())
    return solve_case(case, held)


def _driven_km(solved: Solved) -> Floats:
    trips, count = solved.plan.assignments, len(solved.network.areas)
    shares = sum_by(trips.area, trips.share, count)
    return sum_by(trips.area, trips.share * trips.distance_km, count) / shares


def _nearest_km(solved: Solved, site_open: Flags) -> Floats:
    areas = np.arange(len(solved.network.areas))
    return solved.case.places.reach.among(site_open).nearest(areas, 1)[1][:, 0]


def _drives(people: Floats, before_km: Floats, after_km: Floats) -> pd.DataFrame:
    """Each area's part in the totals. Who can reach no site today has no drive to compare."""
    reached = np.isfinite(before_km) & np.isfinite(after_km)
    before_km, after_km = np.where(reached, before_km, 0), np.where(reached, after_km, 0)
    saved_km = before_km - after_km
    nearer = people * (saved_km > _SAME_KM)
    return pd.DataFrame(
        {
            "population": people,
            "residents_nearer": nearer,
            "residents_farther": people * (saved_km < -_SAME_KM),
            "residents_unreached": people * ~reached,
            "saved_km": nearer * saved_km,
            "mean_distance_km": people * before_km,
            "planned_distance_km": people * after_km,
        }
    )


def _averaged(sums: Any) -> pd.DataFrame:
    compared = sums["population"] - sums["residents_unreached"]
    means = {
        key: sums[key] / people.where(people > 1e-9)
        for key, people in (
            ("saved_km", sums["residents_nearer"]),
            ("mean_distance_km", compared),
            ("planned_distance_km", compared),
        )
    }
    counts = sums.drop(columns=list(means)).round().astype(int)
    return pd.DataFrame(counts).assign(**means)
