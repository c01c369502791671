"""`pareto`: what each further tonne of CO2 avoided costs."""

import math
from itertools import pairwise

import numpy as np

from optimize.questions.pareto import Front, efficient
from takeback.analyses.access import access_front
from takeback.analyses.batch import Batch, Task
from takeback.errors import InputError
from takeback.planning.case import Case
from takeback.planning.solving import Solved, settings_of, settled_network
from takeback.report.outputs import Analysis
from takeback.results.assemble import Record, analysis_of, record_of
from takeback.stages.fingerprints import digest


def pareto(
    batch: Batch,
    points: int,
    against: str = "co2",
    miles: float | None = None,
    minutes: float | None = None,
    budget_usd: float | None = None,
) -> Analysis:
    if points < 2:
        raise InputError(f"--points {points}: a front has at least 2 points, its two ends.")
    given = {"--within-miles": miles, "--within-minutes": minutes, "--budget": budget_usd}
    allowed = {"co2": [], "access": list(given), "worst-distance": ["--budget"]}.get(against)
    if allowed is None:
        raise InputError(f"--against {against}: give co2, access or worst-distance.")
    for option, value in given.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} {value}: give a number above 0.")
        if value is not None and option not in allowed:
            raise InputError(f"{option} has no meaning against {against}. Add --against access.")
    if miles and minutes:
        raise InputError("Give either --within-miles or --within-minutes.")
    if against == "co2":
        return _against_co2(batch, points)
    return access_front(batch, points, against, miles, minutes, budget_usd)


def _against_co2(batch: Batch, points: int) -> Analysis:
    job, solve = batch.job, batch.job.study.solve
    job.claim("pareto")
    built = job.build(job.fetch())
    case = job.case(built)
    with job.timed("solve"):
        front = Front.of(
            settled_network(case), solve.model, settings_of(job.study), solve.objective
        )
    ends = [
        record_of(
            Solved(case, front.network, plan).unless_interrupted(),
            minimised=measure,
            co2_cap_kg=None,
        )
        for measure, plan in (("cost", front.cheapest), ("co2", front.cleanest))
    ]
    inputs = job.fingerprint(built)
    tasks = [
        Task(
            f"CO2 at most {cap_kg / 1000:,.1f} t",
            digest([inputs, "pareto", cap_kg]),
            _point,
            "",
            cap_kg,
        )
        for cap_kg in front.caps(points).tolist()
    ]
    between = batch.run(tasks, {"": (case, front)})

    found = ends + [record for record in between if "objective" in record["row"]]
    totals = (
        np.array([each["row"][name] for each in found])
        for name in ("total_cost_usd", "total_co2_kg")
    )
    records = [found[point] for point in efficient(*totals)]
    records[0]["row"]["usd_per_further_tonne"] = None
    for before, row in pairwise(record["row"] for record in records):
        tonnes = (before["total_co2_kg"] - row["total_co2_kg"]) / 1000
        row["usd_per_further_tonne"] = (row["total_cost_usd"] - before["total_cost_usd"]) / tonnes
    labelled = [({"point": number}, record) for number, record in enumerate(records, 1)]
    analysis = analysis_of(case, "pareto", labelled, points_asked=points)
    analysis.summary["notes"] += [
        f"No plan was found with {task.label}: {record['row']['reason']}"
        for task, record in zip(tasks, between, strict=True)
        if "reason" in record["row"]
    ]
    saved = job.finish(Analysis, analysis)
    batch.forget(tasks)
    return saved


def _point(shared: tuple[Case, Front], cap_kg: float) -> Record:
    case, front = shared
    plan = front.point(cap_kg)
    return record_of(Solved(case, front.network, plan), minimised="cost", co2_cap_kg=cap_kg)
