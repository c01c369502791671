"""How a set of open sites stands under the rules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from optimize.problem.arrays import Flags, Floats
from pipeline.built_tables import Places
from takeback.law.rules import Nearness, Rule, SiteCount


def compliance(
    rules: Sequence[Rule], places: Places, population: Floats, site_open: Flags
) -> pd.DataFrame:
    """One row for each rule and place, with what is `required`, what is `found`, and `met`."""
    both = np.array([site_open, site_open & ~places.sites["stand_in"].to_numpy(bool)])
    people = population / (population.sum() or 1.0)

    def row(rule: Rule) -> tuple[object, ...]:
        if isinstance(rule, Nearness):
            share, km, measure = rule.radius
            found = people @ (places.reach.within(km, measure) @ both.T.astype(float) > 0)
            return rule.rule, rule.place, rule.words, share, *found, found[0] >= share - 1e-12
        found = (both if rule.sites is None else both[:, rule.sites]).sum(axis=1)
        words = f"open sites, at {'most' if rule.at_most else 'least'}"
        met = found[0] <= rule.count if rule.at_most else found[0] >= rule.count
        return rule.rule, rule.place, words, rule.count, *found, met

    figures = dict.fromkeys(["required", "found", "found_without_stand_ins"], float)
    table = pd.DataFrame(map(row, rules), columns=["rule", "place", "measure", *figures, "met"])
    return table.astype(figures | {"met": bool})


def places_table(rules: Sequence[Rule], places: Places, site_open: Flags) -> pd.DataFrame:
    """Every zone, ruled or not, with the most that any rule asks of it."""
    zones = places.zones
    required, borderline = np.zeros(len(zones), int), np.zeros(len(zones), bool)
    for rule in rules:
        if isinstance(rule, SiteCount) and rule.zone is not None:
            required[rule.zone] = max(required[rule.zone], rule.count)
            borderline[rule.zone] |= rule.borderline
    found = np.array([site_open[sites].sum() for sites in zones["sites"]])
    table = zones[["layer", "shown", "population", "lat", "lon"]].set_axis(
        ["rule", "place", "population", "lat", "lon"], axis=1
    )
    return table.assign(
        required=required, found=found, met=found >= required, near_threshold=borderline
    )


def near_thresholds(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """The places with no site that slightly other figures would judge otherwise."""
    close = table[table["near_threshold"] & (table["found"] == 0)]
    close = close.sort_values("population", ascending=False, kind="stable")
    return (
        close[["rule", "place", "population", "required"]]
        .astype({"population": int})
        .to_dict("records")
    )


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


def rules_served(rules: Sequence[Rule], site_open: Flags) -> list[str]:
    """For each site, the rules of single places that it counts toward."""
    served: list[list[str]] = [[] for _ in site_open]
    for rule in rules:
        if isinstance(rule, SiteCount) and not rule.at_most:
            opened = [site for site in rule.sites or () if site_open[site]]
            need = ", which needs it" if len(opened) <= rule.count else ""
            for site in opened:
                served[site].append(f"{rule.rule} rule for {rule.place}{need}")
    return ["; ".join(each) for each in served]
