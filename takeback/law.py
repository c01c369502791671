"""The study's siting law, as rules for the optimiser and as a check of any set of sites."""

import numpy as np
import pandas as pd

from optimize.arrays import Flags
from optimize.network import Coverage, Quota
from pipeline.law import quotas
from takeback.case import Case
from takeback.errors import InputError


def quotas_of(case: Case) -> list[Quota]:
    rows = _quota_table(case)[["rule", "place", "sites", "required"]]
    return [Quota(*row) for row in rows.itertuples(index=False)]


def coverage_of(case: Case) -> list[Coverage]:
    """A greatest distance is coverage of everybody."""
    law, places = case.study.law, case.places
    wanted = [
        (
            rule.share,
            rule.km,
            f"{rule.within_miles:g} miles" if rule.within_miles else f"{rule.km:g} km",
        )
        for rule in law.coverage
    ]
    if law.max_distance_km is not None:
        wanted.append((1.0, law.max_distance_km, f"{law.max_distance_km:g} km"))
    unplaced = places.areas["lat"].isna().any() or places.sites["lat"].isna().any()
    if wanted and unplaced and law.distance_measure == "straight_line":
        raise InputError(
            "law: straight-line distances need coordinates for every area and site. "
            'Add them, or set law.distance_measure = "road".'
        )
    return [
        Coverage(
            f"{100 * share:g}% of residents within {words}",
            places.reach.within(km, law.distance_measure),
            share,
        )
        for share, km, words in wanted
    ]


def open_today(case: Case) -> tuple[Flags, str]:
    """The sites of a network as it stands, and how they were told from the others."""
    sites, rates = case.places.sites, case.study.sites
    if "open" in sites:
        marked, how = sites["open"], "those that the open column marks"
    elif (sites["status"] == "existing").any():
        marked, how = sites["status"] == "existing", "those whose status is existing"
    else:
        marked = sites["status"] != "barred"
        how = "all that are not barred, as none is marked existing"
    marked = marked | sites["site_id"].isin(rates.force_open)
    return np.array(marked & ~sites["site_id"].isin(rates.force_closed), bool), how


def compliance(case: Case, site_open: Flags) -> pd.DataFrame:
    """One row for each rule and place, with what is `required`, what is `found`, and `met`."""
    law, label = case.study.law, case.places.label
    real = site_open & ~case.places.sites["stand_in"].to_numpy(bool)
    table = _quota_table(case)
    rows: list[tuple[object, ...]] = [
        (rule, place, "open sites, at least", required, site_open[sites].sum(), real[sites].sum())
        for rule, place, required, sites in table[
            ["rule", "place", "statutory", "sites"]
        ].to_numpy()
    ]
    people = case.population / (case.population.sum() or 1.0)
    for number, rule in enumerate(coverage_of(case)):
        found = [people[rule.near @ sites.astype(float) > 0].sum() for sites in (site_open, real)]
        name = "coverage" if number < len(law.coverage) else "max_distance"
        rows.append((name, label, rule.rule, rule.share, *found))
    for name, limit, words in (
        ("min_sites", law.min_sites, "least"),
        ("max_sites", law.max_sites, "most"),
    ):
        if limit is not None:
            rows.append(
                (name, label, f"open sites, at {words}", limit, site_open.sum(), real.sum())
            )
    columns = ["rule", "place", "measure", "required", "found", "found_without_stand_ins"]
    result = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:], float))
    spare = np.where(result["rule"] == "max_sites", -1, 1) * (result["found"] - result["required"])
    return result.assign(met=spare >= -1e-12)


def violations(table: pd.DataFrame) -> list[dict[str, object]]:
    """The unmet rows of `compliance`, with whole numbers as integers."""
    unmet = table.loc[~table["met"], ["rule", "place", "measure", "required", "found"]]
    return [
        {
            str(key): int(value) if isinstance(value, float) and value.is_integer() else value
            for key, value in row.items()
        }
        for row in unmet.to_dict("records")
    ]


def rules_served(case: Case, site_open: Flags) -> list[str]:
    """For each site, the county and city rules that it counts towards."""
    served: list[list[str]] = [[] for _ in site_open]
    for rule, place, required, sites in _quota_table(case)[
        ["rule", "place", "statutory", "sites"]
    ].to_numpy():
        opened = sites[site_open[sites]]
        need = ", which needs it" if len(opened) <= required else ""
        for site in opened:
            served[site].append(f"{rule} rule for {place}{need}")
    return ["; ".join(rules) for rules in served]


def _quota_table(case: Case) -> pd.DataFrame:
    places = case.places
    return quotas(case.study.law, places.counties, places.cities, places.sites)
