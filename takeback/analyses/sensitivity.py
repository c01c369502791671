"""How far the cost of a tonne avoided moves with each assumed figure."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from takeback.analyses.batch import Task
from takeback.analyses.routes import abatement_table
from takeback.planning.solving import Solved, solve_case
from takeback.results.assemble import Record, record_of
from takeback.stages.fingerprints import digest
from takeback.study.figures import figures
from takeback.study.keys.study import Study
from takeback.study.loading import load_study

GAP = 1e-3  # far finer than the swings that it measures
# These count things, place them, or play no part in the answer.
_UNMOVED = ("law.", "uncertainty.", "assessment.", "supply.year", "distances.", "sites.add")
_FRACTIONS = ("fraction", "participation", "minimum_share", "replaced_share")


def swings(study: Study) -> dict[tuple[str, str], dict[str, float]]:
    """For each assumed figure, "low" and "high" overrides. A table by item moves as one."""
    items, swing = {*study.products, *study.materials, "default"}, study.assessment.swing
    moves: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for key, value, standing, _ in figures(study):
        table, _, last = key.rpartition(".")
        counts = last in ("stand_ins", "min_open", "max_open")
        placed = ".facilities." in key or ".composition." in key
        if standing != "assumed" or key.startswith(_UNMOVED) or counts or placed or not value:
            continue
        group = table if last in items else key
        for side, factor in (("low", 1 - swing), ("high", 1 + swing)):
            moved = value * factor
            if group.endswith("efficiency"):  # it is the loss that is uncertain
                moved = max(1 - (1 - value) * (2 - factor), 0.0)
            moves[group, side][key] = min(moved, 1.0) if group.endswith(_FRACTIONS) else moved
    return moves


def swing_tasks(study: Study, inputs: str) -> list[Task]:
    return [
        Task(f"{group} {side}", digest([inputs, "swing", overrides]), _solve, "", overrides)
        for (group, side), overrides in swings(study).items()
    ]


def sensitivity_table(study: Study, records: list[Record]) -> pd.DataFrame:
    """One row for each figure and product, the widest swing of the overall answer first."""
    prices: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for (group, side), record in zip(swings(study), records, strict=True):
        for product, price in record["row"].get("usd_per_tonne", {"all": None}).items():
            prices[group, product][side] = price
    rows = [(*key, found.get("low"), found.get("high")) for key, found in prices.items()]
    columns = ["figure", "product", "usd_per_tonne_if_low", "usd_per_tonne_if_high"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:], float))
    overall = table[table["product"] == "all"].set_index("figure")
    width = (overall[columns[3]] - overall[columns[2]]).abs().fillna(float("inf"))
    order = (-width[table["figure"]].to_numpy()).argsort(kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _solve(base: Solved, overrides: dict[str, float]) -> Record:
    study = base.case.study
    study = load_study(study, overrides | {"solve.gap": max(study.solve.gap, GAP)})
    growth = base.case.growth
    if "supply.population_growth" in overrides and study.supply.projection is None:
        growth = growth * 0 + 1 + study.supply.population_growth
    solved = solve_case(replace(base.case, study=study, growth=growth), start=base.plan)
    prices = abatement_table(solved).set_index("product")["usd_per_tonne"]
    return record_of(solved, usd_per_tonne=prices.to_dict())
