"""How far the cost of a tonne avoided moves with each assumed figure."""

from collections import defaultdict

import pandas as pd

from takeback.analyses.batch import Task
from takeback.analyses.routes import abatement_table
from takeback.planning.solving import Solved, solve_case
from takeback.results.assemble import Record, record_of
from takeback.stages.fingerprints import digest
from takeback.study.keys.study import Study
from takeback.study.ranges import swings

GAP = 1e-3  # far finer than the swings that it measures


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
    case = base.case.varied(overrides | {"solve.gap": max(base.case.study.solve.gap, GAP)})
    solved = solve_case(case, start=base.plan)
    prices = abatement_table(solved).set_index("product")["usd_per_tonne"]
    return record_of(solved, usd_per_tonne=prices.to_dict())
