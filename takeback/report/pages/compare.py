"""The page of `compare`."""

import pandas as pd

from optimize.problem.wording import counted
from takeback.report.charts.bars import bars, grouped
from takeback.report.content import Chart, Column, Page, Section, Table, Tile
from takeback.report.formats import capital, co2_label, signed, uncapital, unit_for
from takeback.report.pages.common import NET, SOLVE, assurance, page_with, solves
from takeback.results import sentences
from takeback.results.output import Output
from takeback.results.units import (
    CO2,
    DISTANCE,
    USD,
    distance,
    dollars,
    whole_dollars,
)

_MODELS = {
    "system": "one planner chooses the sites and where each resident goes.",
    "nearest": "the planner chooses the sites, and residents go to the nearest open one.",
    "user": "sites are chosen to give residents their shortest trips, whatever that costs.",
}


def page(analysis: Output) -> Page:
    rows = solves(analysis)
    rows = rows.assign(name=rows["model"].map(capital))
    system = rows["total_cost_usd"].iloc[0]
    tiles = [
        Tile(
            f"{row['name']} model",
            signed(dollars)(row["total_cost_usd"] - system) if number else dollars(system),
            f"a year{', against the system model' if number else ''}, with "
            f"{counted(row['open_sites'], 'site')} and a mean drive of "
            f"{distance(row['mean_distance_km'])}",
        )
        for number, row in enumerate(rows.fillna({"mean_distance_km": 0}).to_dict("records"))
    ]
    worst = Column("Longest drive, {}", "max_distance_km", DISTANCE)
    columns = [Column("Model", "name"), *SOLVE[:-2], worst, *SOLVE[-2:]]
    totals = Section(
        "models",
        "Three models",
        points=[f"{capital(name)}: {words}" for name, words in _MODELS.items()],
        charts=total_charts(rows.set_index("name")),
        tables=[Table("Side by side", rows, columns)],
        small_print=[NET, "A difference smaller than the gaps may not be real."],
    )
    answer = [
        *sentences.comparison(analysis.summary),
        f"With one planner, {uncapital(sentences.totals(analysis.summary['rows'][0]))}",
        assurance(analysis),
    ]
    sections = [totals, _differences(analysis)]
    return page_with(
        analysis, "What does it cost to let residents choose?", answer, tiles, sections
    )


def total_charts(rows: pd.DataFrame) -> list[Chart]:
    usd, kg = rows["total_cost_usd"], rows["total_co2_kg"]
    return [
        bars("cost", "Net cost", usd, unit_for("cost", usd), whole_dollars),
        bars("co2", "Net CO2", kg, unit_for("co2", kg), co2_label),
    ]


def _differences(analysis: Output) -> Section:
    stages = analysis.tables["stages"]
    stages = stages.assign(stage=stages["stage"].map(capital))
    charts, tables = [], []
    for measure, key, words, form in (
        ("cost", "cost_usd", "cost", USD),
        ("co2", "co2_kg", "CO2", CO2),
    ):
        table = stages.pivot_table(key, "stage", "model", sort=False)
        extra = table[["nearest", "user"]].sub(table["system"], axis=0).rename(columns=capital)
        title = f"Extra {words} against the system model"
        charts.append(grouped(f"extra_{measure}", title, extra, unit_for(measure, extra)))
        table.loc["Total"] = table.sum()
        columns = [Column("Stage", "stage"), *(Column(capital(m), m, form) for m in _MODELS)]
        caption = f"Net {words} by stage, {form.unit.name} a year"
        tables.append(Table(caption, table.reset_index(), columns, has_total=True))
    return Section("stages", "Where they differ", charts=charts, tables=tables)
