"""What every page has: the data that it stands on, cautions, and the columns of a solve."""

import tomllib
from collections.abc import Sequence
from typing import Any

import pandas as pd

from optimize.problem.wording import counted
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.pages.inputs import inputs_section
from takeback.results import notes, sentences
from takeback.results.output import Output
from takeback.results.units import CO2, DISTANCE, gap, number, restated, tons

COST = Column("Net cost, $ a year", "total_cost_usd", number)
NET_CO2 = Column("Net CO2, {} a year", "total_co2_kg", CO2)
SITES = Column("Sites, open", "open_sites", number)
STAND_INS = Column("Stand-ins, among them", "open_stand_in_sites", number)
MEAN = Column("Mean drive, {}", "mean_distance_km", DISTANCE)
GAP = Column("Gap, proved", "gap", gap)
OUTCOME = Column("Outcome", "outcome")
SOLVE = (COST, NET_CO2, SITES, STAND_INS, MEAN, GAP, OUTCOME)
NET = (
    "Costs include residents' driving and are net of resale. Net CO2 is below zero where reuse and "
    "recycling avoid more than the network emits. The gap is the most by which any plan could be "
    "better. A metric ton (t) is 1,000 kilograms, or about 2,205 pounds."
)
_STATUS = {
    "infeasible": "infeasible",
    "no_plan": "no plan in time",
    "time_limit": "time limit",
    "interrupted": "interrupted",
    "stalled": "stalled",
}


def page_with(
    output: Output,
    subject: str,
    answer: Sequence[str],
    tiles: Sequence[Tile],
    sections: Sequence[Section],
) -> Page:
    summary = output.summary
    closing = [inputs_section(output)] if "inputs" in output.tables else []
    return Page(
        summary,
        subject,
        [*answer, sentences.data(summary)],
        tiles,
        [*sections, *closing, _data_section(output)],
        _cautions(output),
        _grounds(output),
        notes.warnings(summary),
        sentences.changes(summary),
    )


def co2_tile(label: str, kg: float) -> Tile:
    """The unit goes under the figure, where there is room for it."""
    amount, _, unit = tons(abs(kg)).partition(" metric ")
    return Tile(label, amount, f"metric {unit} a year" if unit else "a year")


def study_of(output: Output) -> dict[str, Any]:
    return tomllib.loads(output.study_toml)


def solves(output: Output) -> pd.DataFrame:
    """The rows of an analysis with every figure present, and each `outcome` in words."""
    rows = pd.DataFrame(output.summary["rows"])
    figures = [column.key for column in SOLVE[:-1]] + ["objective", "population"]
    rows[figures] = rows.reindex(columns=figures).astype(float)
    lawful = rows.reindex(columns=["compliant"])["compliant"].map(
        {True: "rules met", False: "rules unmet"}
    )
    if not study_has_law(output):
        lawful = lawful.replace("rules met", "solved")
    parts = zip(lawful, rows["status"].map(_STATUS), strict=True)
    return rows.assign(outcome=[", ".join(w for w in each if isinstance(w, str)) for each in parts])


def study_has_law(output: Output) -> bool:
    keys = output.tables["inputs"]["key"]
    return bool(output.summary["law"] or keys.str.startswith("law.").any())


def assurance(output: Output) -> str:
    """Whether an analysis's plans are lawful, and how near to optimal."""
    rows = solves(output).dropna(subset="total_cost_usd")
    if rows.empty:
        return "No plan was found."
    law = output.summary["law"] or "the siting rules"
    if output.summary["kind"] == "sweep":
        law = "its scenario's siting rules"
    lawful = ""
    if broken := int((~rows["compliant"].astype(bool)).sum()):
        lawful = f" Siting rules are unmet in {broken:,} of the {counted(len(rows), 'plan')}."
    elif study_has_law(output):
        proviso = ", provided that its stand-ins become real sites"
        lawful = f" Each meets {law}{proviso if rows['open_stand_in_sites'].any() else ''}."
    worst = gap(rows["gap"].max(skipna=False))
    proved = "proved optimal" if worst == "optimal" else f"the widest proved gap is {worst}"
    return f"Every plan is audited, and {proved}.{lawful}"


def failures(rows: pd.DataFrame, name: Column) -> list[Table]:
    if "reason" not in rows:
        return []
    columns = [name, OUTCOME, Column("Why", "reason")]
    failed = rows.dropna(subset="reason")
    failed = failed.assign(reason=failed["reason"].map(restated))
    return [Table("Where there is no plan", failed, columns)]


def _stand_ins(output: Output) -> list[str]:
    rows = output.summary.get("rows") or [output.summary]
    return [
        kind
        for kind in ("sites", "processors")
        if any(row.get(f"open_stand_in_{kind}") for row in rows)
    ]


def _law_is_assumed(output: Output) -> bool:
    if "inputs" not in output.tables:
        return bool(output.summary["rules_checked"] and not output.summary["law_source"])
    inputs = output.tables["inputs"]
    return bool((inputs["key"].str.startswith("law.") & (inputs["standing"] == "assumed")).any())


def _cautions(output: Output) -> list[str]:
    summary, cautions = output.summary, []
    statuses = [row.get("status") for row in summary.get("rows") or [summary]]
    if stopped := sum(status in ("time_limit", "interrupted", "stalled") for status in statuses):
        which = "The search" if len(statuses) == 1 else f"{stopped} of the {len(statuses)} searches"
        cautions.append(
            f"{which} stopped early, so a better plan may exist, by as much as the gap shown."
        )
    if kinds := _stand_ins(output):
        cautions.append(
            f"Stand-in {' and '.join(kinds)} are in use: plausible locations where no real "
            "facility was listed, not businesses that exist."
        )
    if "inputs" in output.tables and summary["assumed_figures"]:
        cautions.append(
            f"{summary['assumed_figures']:,} of the {len(output.tables['inputs']):,} input figures "
            "are assumed rather than sourced. The gap measures the search, not these inputs."
        )
    if unconfirmed := summary.get("law_unconfirmed"):
        cautions.append(f"Parts of the law are unconfirmed. {' '.join(unconfirmed)}")
    elif _law_is_assumed(output):
        cautions.append(
            "The siting rules are assumed: meeting them need not mean meeting a statute."
        )
    if left_out := len(summary["unlocated_sites"]):
        cautions.append(f"Left out for lack of coordinates: {counted(left_out, 'listed site')}.")
    return cautions


def _grounds(output: Output) -> str:
    summary, grounds = output.summary, []
    if "inputs" in output.tables and summary["assumed_figures"]:
        grounds.append(counted(summary["assumed_figures"], "assumed figure"))
    if kinds := _stand_ins(output):
        grounds.append(f"stand-in {' and '.join(kinds)}")
    return f"Rests on {' and on '.join(grounds)}." if grounds else ""


def _data_section(output: Output) -> Section:
    summary = output.summary
    credits = list(summary["credits"])
    if summary["law_source"]:
        credits.append(f"{summary['law'] or 'Siting law'}: {summary['law_source']}")
    if summary.get("populations"):
        credits.append(f"Populations that the law counts: {summary['populations']}")
    unlocated = pd.DataFrame({"site": summary["unlocated_sites"]})
    tables = [Table("Sites without coordinates", unlocated, [Column("Site", "site")], folded=True)]
    said = notes.notes(summary)
    points = [note for note in said if len(note) <= notes.LONGEST] if len(said) <= 12 else []
    folded = pd.DataFrame({"note": [note for note in said if note not in points]})
    caption = "Longer notes" if points else "Notes"
    tables.append(Table(caption, folded, [Column("Note", "note")], folded=True))
    return Section(
        "data",
        "Data and credits",
        [sentences.data(summary)],
        points,
        tables=tables,
        small_print=credits,
    )
