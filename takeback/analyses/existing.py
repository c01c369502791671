"""`check` and `evaluate`: a network as it stands."""

from dataclasses import replace
from typing import Any

import pandas as pd

from optimize.problem.arrays import Flags
from optimize.questions.losses import site_losses
from takeback.errors import InfeasibleError, InputError
from takeback.law.verdict import violations
from takeback.planning.case import Case
from takeback.planning.network import network_of
from takeback.planning.solving import solve_case
from takeback.report.outputs import Analysis, Result
from takeback.results.assemble import result_of
from takeback.results.doubts import warnings_on
from takeback.results.output import Output
from takeback.results.summary import context
from takeback.results.tables import as_points, sites_table
from takeback.stages.job import Job
from takeback.study.loading import as_toml


def check(job: Job) -> Analysis:
    job.claim("check")
    case, site_open, note = _as_it_stands(job, {})
    rules = case.compliance(site_open)
    unmet = violations(rules)
    summary: dict[str, Any] = {
        "compliant": not unmet,
        "violations": unmet,
        "rules_checked": len(rules),
        "candidate_sites": len(site_open),
        "open_sites": int(site_open.sum()),
        "open_stand_in_sites": int(case.places.sites["stand_in"][site_open].sum()),
    } | context(case, "check", site_open)
    summary["notes"] = [*case.places.notes, note]  # processors play no part here
    summary["warnings"] = warnings_on(case, site_open, as_it_stands=True)
    sites = as_points(sites_table(case, site_open))
    tables = {"compliance": rules, "sites": sites, "counties": case.places.counties}
    tables["places"] = case.places_table(site_open)
    return job.finish(Analysis, Output(summary, tables, as_toml(case.study)))


def evaluate(job: Job) -> Result:
    """The sites are given and the law is reported, not enforced. Processors are still chosen."""
    job.claim("evaluate")
    model = job.overrides.get("solve.model", "user")
    case, site_open, note = _as_it_stands(job, {"solve.model": model})
    with job.timed("solve"):
        network = network_of(case)
        sites = replace(network.sites.held_to(site_open), min_open=0, max_open=None)
        network = replace(network, sites=sites, reach=case.places.reach, quotas=(), coverage=())
        try:
            solved = solve_case(case, network)
        except InfeasibleError as error:  # A pair barred by a guess is the likeliest cause.
            raise InfeasibleError(*error.reasons, *case.places.warnings) from None
        result = result_of(solved, "evaluate")
        losses = pd.DataFrame(site_losses(network, solved.plan))
    named = result.tables["sites"][
        ["site_id", "name", "county", "stand_in", "serves", "collected_kg"]
    ]
    table = pd.concat([named.reset_index(drop=True), losses], axis=1)[site_open]
    table = table.sort_values("extra_cost_usd", ascending=False, kind="stable", na_position="first")
    result.tables["site_losses"] = table.reset_index(drop=True)
    result.summary["notes"].append(note)
    result.summary["warnings"] = warnings_on(case, site_open, as_it_stands=True)
    result.summary["counties"] = (
        result.tables["counties"].drop(columns="geometry").to_dict("records")
    )
    result.summary["dearest_losses"] = table.head(10).to_dict("records")
    return job.finish(Result, result)


def _as_it_stands(job: Job, overrides: dict[str, str]) -> tuple[Case, Flags, str]:
    """The case without added stand-ins, which of its sites are open, and how that was told."""
    if job.study.sites.file is None and not job.study.sites.sources:
        raise InputError(f"Study {job.study.name} lists no sites. Give yours with --sites FILE.")
    case = job.with_overrides({"sites.missing_candidates": "ignore"} | overrides).case()
    site_open, how = case.open_today()
    note = f"{site_open.sum():,} of the {len(site_open):,} sites count as open: {how}."
    if job.study.sites.add is not None:
        note += " None is added here: sites.add is for `takeback run`."
    return case, site_open, note
