"""The section of `assess` on what each siting rule costs."""

import pandas as pd

from takeback.report.charts.bars import bars
from takeback.report.content import Column, Section, Table
from takeback.report.formats import co2_label, unit_for
from takeback.results import sureness
from takeback.results.output import Output
from takeback.results.units import CO2, DISTANCE, USD, number, restated, whole_dollars

_MOST_DRAWN = 12


def rule_costs_section(analysis: Output) -> Section:
    table = analysis.tables["rule_costs"]
    by_cost = "saved_usd_low" in table
    key, form = ("saved_usd", USD) if by_cost else ("saved_co2_kg", CO2)
    named = table["place"] + " (" + table["rule"].str.replace("_", " ") + ")"
    of_a_place = table["measure"].str.startswith("open sites")
    table = table.assign(name=named.where(of_a_place, table["measure"].map(restated)))
    top = table[table[key] >= 0.5].head(_MOST_DRAWN)
    saved = pd.Series(top[key].to_numpy(), top["name"])
    unit = unit_for("cost" if by_cost else "co2", saved)
    chart = bars(
        "rule_costs",
        "Saved if one rule were dropped",
        saved,
        unit,
        whole_dollars if by_cost else co2_label,
    )
    columns = [
        Column("Rule", "name"),
        Column("Saved, $ a year", "saved_usd", USD),
        Column("CO2 saved, {}", "saved_co2_kg", CO2),
        Column("Proved at least, {}", f"{key}_low", form),
        Column("Proved at most, {}", f"{key}_high", form),
        Column("Residents", "residents", number),
        Column("Their drive, {}", "drive_km", DISTANCE),
        Column("Without the rule, {}", "drive_without_km", DISTANCE),
    ]
    small_print = (
        "The true saving lies in the proved range. Drives are the mean, one way. A negative saving "
        "of CO2 is more driving."
    )
    return Section(
        "rules",
        "What does each rule cost?",
        [sureness.rules(analysis.summary)],
        charts=[chart] if len(saved) else [],
        tables=[Table("Every rule, costliest first", table, columns, folded=len(table) > 8)],
        small_print=[small_print],
    )
