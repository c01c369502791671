"""From solved cases to the objects that users get."""

from typing import Any

import pandas as pd

from optimize.checks.accounts import Accounts
from takeback.law.verdict import violations
from takeback.planning.case import Case
from takeback.planning.solving import Solved
from takeback.results.output import Output
from takeback.results.summary import context, plan_summary
from takeback.results.tables import near_a_site, plan_tables, stages_table, study_tables
from takeback.results.trips import row_warnings, trip_warnings
from takeback.study.loading import as_toml

# One solve among many, in a form that JSON holds: its `row`, `stages`, what is `open`, and `log`.
Record = dict[str, Any]


def result_of(solved: Solved, kind: str = "run") -> Output:
    case, plan = solved.case, solved.plan
    accounts = Accounts(solved.network, plan)
    tables = plan_tables(solved, accounts)
    rules, sites, people = tables["compliance"], tables["sites"], case.population
    stages = tables["stages"].groupby("stage", sort=False)[["cost_usd", "co2_kg"]].sum()
    summary: dict[str, Any] = plan_summary(solved, accounts) | {
        "share_within_15_miles": people[near_a_site(case, plan.site_open)].sum()
        / max(people.sum(), 1e-9),
        "counties_covered": int(rules.loc[rules["rule"] == "county", "met"].sum()),
        "cities_covered": int(rules.loc[rules["rule"] == "city", "met"].sum()),
        "towns_covered": int(rules.loc[rules["rule"] == "town", "met"].sum()),
        "rules_checked": len(rules),
        "violations": violations(rules),
        "stages": stages.reset_index().to_dict("records"),
    }
    if (existing := sites["status"] == "existing").any():
        summary["added_sites"] = sites.loc[
            sites["open"] & ~existing, ["site_id", "name", "county", "stand_in"]
        ].to_dict("records")
    log = "\n".join(plan.log) + "\n"
    summary |= context(case, kind, plan.site_open)
    summary["warnings"] += trip_warnings(solved)
    return Output(summary, tables, as_toml(case.study), log, None, plan)


def record_of(solved: Solved, **extra: Any) -> Record:
    plan, places = solved.plan, solved.case.places
    accounts = Accounts(solved.network, plan)
    stages = stages_table(accounts).groupby("stage", sort=False)[["cost_usd", "co2_kg"]].sum()
    tiers = {"site": places.sites, "primary": places.primaries, "secondary": places.secondaries}
    opened = [
        {"tier": tier, "id": id_, "name": name, "stand_in": bool(stand_in)}
        for (tier, table), is_open in zip(tiers.items(), plan.opened, strict=True)
        for id_, name, stand_in in table.loc[
            is_open, [table.columns[0], "name", "stand_in"]
        ].to_numpy()
    ]
    return {
        "row": plan_summary(solved, accounts) | extra,
        "stages": stages.reset_index().to_dict("records"),
        "open": opened,
        "log": list(plan.log),
    }


def failed_record(error: Exception, status: str) -> Record:
    reason = "; ".join(getattr(error, "reasons", [str(error)]))
    return {"row": {"status": status, "reason": reason}, "stages": [], "open": [], "log": [reason]}


def analysis_of(
    case: Case, kind: str, labelled: list[tuple[dict[str, Any], Record]], **figures: Any
) -> Output:
    """Each record comes with the columns that identify it. The first of them names the row."""
    rows = [label | record["row"] | label for label, record in labelled]
    names = [dict([next(iter(label.items()))]) for label, _ in labelled]

    def long(part: str) -> pd.DataFrame:
        pairs = zip(names, labelled, strict=True)
        return pd.DataFrame([name | entry for name, (_, record) in pairs for entry in record[part]])

    tables = {"rows": _tidy(rows), "stages": long("stages"), "open_facilities": long("open")}
    log = "".join("\n".join([f"== {label}", *record["log"], ""]) for label, record in labelled)
    summary = (
        {"rows": rows, "stages": tables["stages"].to_dict("records")}
        | figures
        | context(case, kind)
    )
    summary["warnings"] += row_warnings(case, rows)
    return Output(summary, tables | study_tables(case.study), as_toml(case.study), log)


def _tidy(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A column that mixes kinds of value, as a grid over 5 and "fewest" does, becomes text."""
    table = pd.DataFrame(rows)
    for name in [name for name in table if table[name].dtype == object]:
        if pd.api.types.infer_dtype(table[name]) not in ("boolean", "string"):
            table[name] = table[name].map(str, na_action="ignore")
    return table
