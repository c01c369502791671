"""`confidence`: how far the answer, and the plan, move with the assumed figures."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optimize.checks.accounts import Accounts
from optimize.problem.plan import Plan
from optimize.questions.steadiness import nearest_to
from takeback.analyses.batch import Batch, Task
from takeback.analyses.open_shares import with_open_shares
from takeback.errors import InfeasibleError, InputError
from takeback.planning.solving import Solved, settings_of, solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import Record, analysis_of, record_of, result_of
from takeback.stages.fingerprints import digest
from takeback.study.loading import Layer, layered
from takeback.study.ranges import Range, ranges

FIGURES = ("total_cost_usd", "programme_usd_per_lb", "total_co2_kg", "open_sites")
REGRETS = ("regret_usd", "regret_co2_kg", "regret_share")
PERCENTILES = (10, 50, 90)


def confidence(batch: Batch, draws: int, seed: int | None) -> Analysis:
    job, study = batch.job, batch.job.study
    seed = study.uncertainty.seed if seed is None else seed
    if draws < 1 or seed < 0:
        wrong = f"--draws {draws}: give 1" if draws < 1 else f"--seed {seed}: give 0"
        raise InputError(f"{wrong} or more.")
    spans = ranges(study)
    for end in ("low", "high"):
        layered(study, [Layer("assessment.ranges", {e.key: getattr(e, end) for e in spans})])
    job.claim("confidence")
    built = job.build(job.fetch())
    case = job.case(built)
    with job.timed("solve"):
        base = solve_case(case).unless_interrupted()
    inputs, drawn = job.fingerprint(built), [_drawn(spans, seed, n) for n in range(1, draws + 1)]
    tasks = [
        Task(f"draw {number}", digest([inputs, "draw", figures]), _solve, "", figures)
        for number, figures in enumerate(drawn, 1)
    ]
    records = batch.run(tasks, {"": base})

    plan = result_of(base)
    labelled = [({"draw": number}, record) for number, record in enumerate(records, 1)]
    analysis = analysis_of(case, "confidence", labelled)
    rows = analysis.tables["rows"].reindex(columns=[*FIGURES, *REGRETS]).astype(float)
    solved = rows.dropna(subset="total_cost_usd")
    if solved.empty:
        raise InfeasibleError(f"no draw has a plan. In the first, {records[0]['row']['reason']}")
    spread = {
        name: {f"p{p}": column.quantile(p / 100) for p in PERCENTILES}
        for name, column in solved.items()
    }
    figures: dict[str, Any] = {
        "draws": draws,
        "seed": seed,
        "swing": study.assessment.swing,
        "draws_without_a_plan": draws - len(solved),
        "draws_where_the_sites_fail": int(solved["regret_usd"].isna().sum()),
        "percentiles": spread,
        "most_regret_share": solved["regret_share"].max(),
    }
    tables = with_open_shares(plan.tables, analysis.tables["open_facilities"])
    tables["percentiles"] = pd.DataFrame(spread).T.rename_axis("figure").reset_index()
    tables["ranges"] = pd.DataFrame(spans, columns=list(Range._fields))
    tables["draws"] = pd.DataFrame(drawn, pd.RangeIndex(1, draws + 1, name="draw")).reset_index()
    analysis.summary.update(
        figures,
        base=record_of(base)["row"],
        sites_by_standing=tables["sites"]["standing"].value_counts().to_dict(),
        warnings=plan.summary["warnings"] + _doubts(figures),
    )
    saved = job.finish(Analysis, replace(analysis, tables=analysis.tables | tables))
    job.remember_confidence(built, figures)
    batch.forget(tasks)
    return saved


def _drawn(spans: list[Range], seed: int, number: int) -> dict[str, float]:
    """Uniform on each range. A figure's draws do not depend on what else is drawn, or how often."""
    at = {
        family: np.random.default_rng([seed, number, zlib.crc32(family.encode())]).random()
        for family in {each.moves_with for each in spans}
    }
    values = {each: each.low + at[each.moves_with] * (each.high - each.low) for each in spans}
    return {each.key: value for each, value in values.items() if value != each.value}


def _solve(base: Solved, figures: dict[str, float]) -> Record:
    """The draw's best plan, and how much worse the base plan's sites would do."""
    if not figures:
        return record_of(base, **dict.fromkeys(REGRETS, 0.0))
    best = solve_case(base.case.varied(figures), start=base.plan).unless_interrupted()
    case, network = best.case, best.network
    plan = nearest_to(
        base.plan,
        best.plan,
        network,
        case.study.solve.model,
        settings_of(case.study),
        case.study.solve.objective,
    )
    kept: Plan | None = plan
    if (plan.site_open != base.plan.site_open).any():
        held = replace(network, sites=network.sites.held_to(base.plan.site_open))
        try:
            kept = solve_case(case, held, start=base.plan).unless_interrupted().plan
        except InfeasibleError:
            kept = None
    regrets = dict.fromkeys(REGRETS, np.nan)
    if kept is not None:
        if kept.objective < plan.objective:  # by less than the gap
            plan = replace(kept, bound=min(plan.bound, kept.objective), status=plan.status)
        ours, theirs = (Accounts(network, each) for each in (kept, plan))
        usd, kg = (ours.total(measure) - theirs.total(measure) for measure in ("cost", "co2"))
        share = (kept.objective - plan.objective) / max(abs(plan.objective), 1.0)
        regrets = dict(zip(REGRETS, (usd, kg, share), strict=True))
    return record_of(Solved(case, network, plan), **regrets)


def _doubts(figures: dict[str, Any]) -> list[str]:
    said = {
        "draws_without_a_plan": "have no plan at all, and are left out of the percentiles",
        "draws_where_the_sites_fail": "cannot be served by the plan's sites, and are left out of "
        "the regret",
    }
    return [
        f"{figures[key]:,} of the {figures['draws']:,} draws {words}."
        for key, words in said.items()
        if figures[key]
    ]
