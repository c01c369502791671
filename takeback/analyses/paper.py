"""`paper`: the worked example beside the published tables."""

from dataclasses import replace
from typing import Any

import pandas as pd

from takeback.planning.solving import solve_case
from takeback.report.outputs import Analysis
from takeback.results.assemble import Record, analysis_of, record_of
from takeback.stages.job import Job

FIGURES = ("fixed_cost_usd", "revenue_usd", "total_cost_usd", "offset_co2_kg", "total_co2_kg")
# Tables 2 and 3 of Moheb-Alizadeh et al., for least cost.
PUBLISHED = {
    ("BCS", "system"): (200, 2_471, 57_978, 4_481, 50_413),
    ("BCS", "user"): (400, 2_471, 59_493, 4_481, 54_461),
    ("TCS-80", "system"): (400, 2_471, 58_257, 4_481, 51_737),
    ("TCS-80", "user"): (400, 2_471, 59_493, 4_481, 54_461),
    ("TCS-40", "system"): (500, 2_471, 62_485, 4_481, 58_238),
    ("TCS-40", "user"): (500, 2_471, 62_485, 4_481, 58_238),
    ("PMS-1", "system"): (200, 3_115, 61_040, 6_080, 53_598),
    ("PMS-1", "user"): (400, 3_115, 62_555, 6_080, 57_646),
    ("PMS-2", "system"): (200, 2_793, 59_509, 5_280, 52_006),
    ("PMS-2", "user"): (400, 2_793, 61_024, 5_280, 56_054),
}
# The `example` study holds the fitted rates.
PRINTED_RATES = {
    "freight.to_secondary_usd_per_tonne_km": 3.0,
    "freight.to_secondary_co2_kg_per_tonne_km": 3.6,
}
RATES_NOTE = (
    "The paper prints the last leg's rates rounded, as $0.003 and 0.0036 kg CO2 a kg-km. "
    "The fitted rates, 0.00268 and 0.00356, are ours: we chose them to match its totals."
)


def paper(job: Job) -> Analysis:
    job.claim("paper")
    fitted, printed = _solve_all(job, "fitted", {}), _solve_all(job, "printed", PRINTED_RATES)
    printed_rows = [label | record["row"] for label, record in printed]
    analysis = analysis_of(
        job.case(), "paper", fitted, printed_rows=printed_rows, rates_note=RATES_NOTE
    )
    tables = analysis.tables | {"printed_rows": pd.DataFrame(printed_rows)}
    return job.finish(Analysis, replace(analysis, tables=tables))


def _solve_all(
    job: Job, rates: str, overrides: dict[str, float]
) -> list[tuple[dict[str, Any], Record]]:
    labelled = []
    for (scenario, model), values in PUBLISHED.items():
        chosen = {"solve.model": model, "solve.objective": "cost"}
        case = job.with_overrides(job.study.scenarios[scenario].set | overrides | chosen).case()
        with job.timed("solve"):
            record = record_of(solve_case(case).unless_interrupted())
        row = record["row"]
        row |= {f"published_{name}": value for name, value in zip(FIGURES, values, strict=True)}
        row["cost_difference"] = row["total_cost_usd"] / row["published_total_cost_usd"] - 1
        row["co2_difference"] = row["total_co2_kg"] / row["published_total_co2_kg"] - 1
        label = {
            "case": f"{scenario} {model}",
            "scenario": scenario,
            "model": model,
            "rates": rates,
        }
        labelled.append((label, record))
    return labelled
