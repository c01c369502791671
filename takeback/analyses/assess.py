"""`assess`: the four questions of the paper's section 1, answered with numbers."""

from dataclasses import replace
from typing import Any

import pandas as pd

from optimize.checks.accounts import Accounts
from takeback.analyses.batch import Batch
from takeback.analyses.routes import abatement_table, routes_table
from takeback.analyses.rule_costs import rule_costs
from takeback.analyses.sensitivity import sensitivity_table, swing_tasks
from takeback.law.keys import Law
from takeback.planning.network import network_of
from takeback.planning.solving import Solved, solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import analysis_of, record_of
from takeback.results.tables import stages_table
from takeback.study.figures import is_assumed


def assess(batch: Batch, sensitivity: bool = True, each_rule: bool = True) -> Analysis:
    job, study = batch.job, batch.job.study
    job.claim("assess")
    built = job.build(job.fetch())
    case = job.case(built)
    with job.timed("solve"):
        base = solve_case(case).unless_interrupted()
        plans = {
            "optimised": base,
            "every site open": _every_site_open(base),
            "no law": _no_law(base),
        }
    tasks = swing_tasks(study, job.fingerprint(built)) if sensitivity else []
    swung = batch.run(tasks, {"": base})

    records = {name: record_of(solved) for name, solved in plans.items()}
    routes, abatement = routes_table(base), abatement_table(base)
    tables = {"routes": routes, "abatement": abatement}
    if tasks:
        tables["sensitivity"] = sensitivity_table(study, swung)
    if each_rule and case.rules:
        tables["rule_costs"], more = rule_costs(
            batch, base, plans["no law"], job.fingerprint(built)
        )
        tasks += more
    components = stages_table(Accounts(base.network, base.plan))
    optimised, all_open, lawless = (record["row"] for record in records.values())
    figures = {
        **_largest_stages(components),
        "optimisation_saves_usd": all_open["total_cost_usd"] - optimised["total_cost_usd"],
        "optimisation_saves_co2_kg": all_open["total_co2_kg"] - optimised["total_co2_kg"],
        "law_costs_usd": optimised["total_cost_usd"] - lawless["total_cost_usd"],
        "law_costs_co2_kg": optimised["total_co2_kg"] - lawless["total_co2_kg"],
        "usd_per_tonne_avoided": abatement["usd_per_tonne"].iloc[-1],
        "carbon_price_usd_per_tonne": study.assessment.carbon_price_usd_per_tonne,
        "carbon_price_assumed": is_assumed(study, "assessment.carbon_price_usd_per_tonne"),
        "swing": study.assessment.swing,
        **{name: table.to_dict("records") for name, table in tables.items()},
    }
    labelled = [({"scenario": name}, record) for name, record in records.items()]
    analysis = analysis_of(case, "assess", labelled, **figures)
    tables = analysis.tables | tables | {"components": components}
    saved = job.finish(Analysis, replace(analysis, tables=tables))
    batch.forget(tasks)
    return saved


def _largest_stages(stages: pd.DataFrame) -> dict[str, Any]:
    """Before resale, which would hide what a stage costs or emits."""
    resale = stages["component"] == "resale"
    gross = stages[~resale].groupby("stage")[["cost_usd", "co2_kg"]].sum()
    offsets = -stages[resale].groupby("stage")["co2_kg"].sum()
    found: dict[str, Any] = {}
    for name, amounts in (
        ("cost", gross["cost_usd"]),
        ("co2", gross["co2_kg"]),
        ("offset", offsets),
    ):
        total = amounts.clip(lower=0).sum()
        found[f"largest_{name}_stage"] = amounts.idxmax()
        found[f"largest_{name}_amount"] = amounts.max()
        found[f"largest_{name}_share"] = amounts.max() / total if total else 0.0
    return found


def _without_law(base: Solved, model: str) -> Solved:
    study = base.case.study
    changes = {"law": Law(), "solve": study.solve.model_copy(update={"model": model})}
    case = replace(base.case, study=study.model_copy(update=changes))
    return replace(
        base, case=case, network=replace(network_of(case), primaries=base.network.primaries)
    )


def _every_site_open(base: Solved) -> Solved:
    """Residents go to the nearest site with room. No site is held to a minimum."""
    free = _without_law(base, "user")
    sites = free.network.sites.held_to(~free.network.sites.forced_closed)
    sites = replace(
        sites, minimum_kg=0 * sites.minimum_kg, item_minimum_kg=0 * sites.item_minimum_kg
    )
    return _judged_by(base, solve_case(free.case, replace(free.network, sites=sites)))


def _no_law(base: Solved) -> Solved:
    free = _without_law(base, base.case.study.solve.model)
    solved = solve_case(free.case, free.network, start=base.plan)
    if base.case.study.solve.model != "user" and base.plan.objective < solved.plan.objective:
        # The lawful plan needs no law to be allowed, and within the gap it can be the better.
        solved = replace(
            solved, plan=replace(base.plan, bound=solved.plan.bound, status=solved.plan.status)
        )
    return _judged_by(base, solved)


def _judged_by(base: Solved, solved: Solved) -> Solved:
    """So that `compliant` says whether the plan would meet the study's law."""
    study = solved.case.study.model_copy(update={"law": base.case.study.law})
    return replace(solved.unless_interrupted(), case=replace(solved.case, study=study))
