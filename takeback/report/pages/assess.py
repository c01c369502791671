"""The page of `assess`: four questions, and how far the last answer rests on assumptions."""

import pandas as pd

from takeback.report.charts.bars import bars, dots, tornado
from takeback.report.charts.plan import by_stage
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.formats import capital, co2_label, item_names, unit_for
from takeback.report.pages.common import NET, SOLVE, page_with, solves, study_has_law, study_of
from takeback.report.pages.compare import total_charts
from takeback.report.pages.inputs import key_in_words, names_of_items, readers_key
from takeback.report.pages.rule_costs import rule_costs_section
from takeback.report.palette import BLUE, SKY
from takeback.results import sentences
from takeback.results.output import Output
from takeback.results.units import (
    CO2,
    CO2_PER_MASS,
    MASS,
    USD_PER_MASS,
    Unit,
    dollars,
    number,
    whole_dollars,
)

_PRICE = Unit("$ a metric ton of CO2 avoided")
_MOST_DRAWN = 10
_SIDES = ["usd_per_tonne_if_low", "usd_per_tonne_if_high"]


def page(analysis: Output) -> Page:
    summary, best = analysis.summary, analysis.summary["rows"][0]
    answers = sentences.answers(summary)
    parts = (_stages, _savings, _routes, _abatement)
    sections = [
        part(analysis, f"{count}. {question}", answer)
        for count, (part, (question, answer)) in enumerate(zip(parts, answers, strict=True), 1)
    ]
    if "rule_costs" in analysis.tables:
        sections.append(rule_costs_section(analysis))
    if "sensitivity" in analysis.tables:
        sections.append(_sensitivity(analysis))
    price, saved = summary["usd_per_tonne_avoided"], summary["optimisation_saves_usd"]
    tiles = [
        Tile(
            "Costliest stage", f"{summary['largest_cost_share']:.0%}", summary["largest_cost_stage"]
        ),
        Tile("Optimizing saves", dollars(saved), "a year, against every site open"),
        Tile("The law costs", dollars(summary["law_costs_usd"]), "a year, against no law"),
        Tile(
            "A metric ton avoided", "None" if pd.isna(price) else dollars(price), "against landfill"
        ),
    ]
    answer = [
        sentences.totals(best),
        sentences.facilities(best),
        sentences.lawfulness(
            best | {"law": summary["law"], "rules_checked": study_has_law(analysis)}
        ),
        answers[3][1],
        sentences.proof(best | {"kind": "run"}),
    ]
    return page_with(analysis, "Four questions of policy", answer, tiles, sections)


def _stages(analysis: Output, question: str, answer: str) -> Section:
    usd, kg = (
        by_stage(analysis.tables["components"], key)["gross"] for key in ("cost_usd", "co2_kg")
    )
    charts = [
        bars(
            "cost_by_stage",
            "Cost by stage, before resale",
            usd,
            unit_for("cost", usd),
            whole_dollars,
        ),
        bars(
            "co2_by_stage",
            "CO2 by stage, before resale",
            kg,
            unit_for("co2", kg),
            co2_label,
        ),
    ]
    return Section("stages", question, [answer], charts=charts)


def _savings(analysis: Output, question: str, answer: str) -> Section:
    rows = solves(analysis)
    rows["scenario"] = rows["scenario"].replace("optimised", "optimized").map(capital)
    return Section(
        "savings",
        question,
        [answer],
        charts=total_charts(rows.set_index("scenario")),
        tables=[Table("Three plans", rows, [Column("Plan", "scenario"), *SOLVE])],
        small_print=[NET],
    )


def _routes(analysis: Output, question: str, answer: str) -> Section:
    routes = analysis.tables["routes"]
    marks = {"cleanest": "cleanest", "cheapest": "cheapest", "cheapest_plant": "cheapest plant"}
    routes = routes.assign(
        product=routes["product"].map(item_names(analysis, "product")),
        route=routes["route"].str.replace("_", "-").map(capital),
        best=[", ".join(marks[k] for k in marks if row[k]) for row in routes.to_dict("records")],
    )
    charts = [
        dots(name, title, routes.pivot_table(key, "product", "route", sort=False), unit)
        for name, title, key, unit in (
            ("route_cost", "Net cost by treatment", "cost_usd_per_kg", USD_PER_MASS.unit),
            ("route_co2", "Net CO2 by treatment", "co2_kg_per_kg", CO2_PER_MASS.unit),
        )
    ]
    columns = [
        Column("Product", "product"),
        Column("Treatment", "route"),
        Column("Cost, {}", "cost_usd_per_kg", USD_PER_MASS),
        Column("Emissions, {}", "co2_kg_per_kg", CO2_PER_MASS),
        Column("Best at", "best"),
    ]
    return Section(
        "treatment",
        question,
        [answer],
        charts=charts,
        tables=[Table("Every product and treatment", routes, columns, folded=True)],
        small_print=["Landfill is charged nothing for collection, which favors it."],
    )


def _abatement(analysis: Output, question: str, answer: str) -> Section:
    table, carbon = analysis.tables["abatement"], analysis.summary["carbon_price_usd_per_tonne"]
    standing = "assumed" if analysis.summary["carbon_price_assumed"] else "sourced"
    names = table["product"].map(item_names(analysis, "product") | {"all": "All products"})
    table = table.assign(product=names)
    chart = bars(
        "abatement",
        "Cost of a metric ton avoided",
        table.set_index("product")["usd_per_tonne"],
        _PRICE,
        whole_dollars,
        colour=[SKY] * (len(table) - 1) + [BLUE],
        missing="none avoided",
        mark=(f"Carbon price, {dollars(carbon)} ({standing})", carbon),
    )
    columns = [
        Column("Product", "product"),
        Column("Collected, {}", "mass_kg", MASS),
        Column("Extra cost, $", "extra_cost_usd", number),
        Column("CO2 avoided, {}", "avoided_co2_kg", CO2),
        Column("$ a metric ton", "usd_per_tonne", number),
    ]
    tables = [Table("Against landfill, a year", table, columns, has_total=True)]
    return Section("worth", question, [answer], charts=[chart], tables=tables)


def _sensitivity(analysis: Output) -> Section:
    summary, items = analysis.summary, names_of_items(analysis)
    base, swing = summary["usd_per_tonne_avoided"], f"{100 * summary['swing']:g}%"
    heading = "How much do the assumptions matter?"
    table = analysis.tables["sensitivity"].query("product == 'all'")
    if pd.isna(base) or table[_SIDES].isna().all(axis=None):
        nothing = "No CO2 is avoided, so there is no cost of a metric ton for them to move."
        return Section("assumptions", heading, [nothing])
    keys = table["figure"].map(readers_key)
    table = table.assign(words=[": ".join(key_in_words(key, items)) for key in keys])
    labels = [f"{swing} lower", f"{swing} higher"]
    if study_of(analysis).get("assessment", {}).get("ranges"):
        labels, swing = ["Lowest", "Highest"], f"{swing}, or over the study's own range"
    drawn = table.head(_MOST_DRAWN).set_index("words")
    sides = {label: drawn[side] for label, side in zip(labels, _SIDES, strict=True)}
    prices = pd.concat([table[side] for side in _SIDES])
    text = [
        f"Each assumed figure was moved down and up by {swing}, one at a time, and the network "
        f"planned again. The cost of a metric ton avoided, {dollars(base)}, then runs from "
        f"{dollars(prices.min())} to {dollars(prices.max())}.",
        "The figures at the top of the chart are those most worth measuring.",
    ]
    columns = [
        Column("Assumed figure", "words"),
        *(
            Column(f"$ a metric ton if {x}", side, number)
            for x, side in zip(labels, _SIDES, strict=True)
        ),
    ]
    return Section(
        "assumptions",
        heading,
        text,
        charts=[tornado("tornado", "The assumed figures that matter most", sides, base, _PRICE)],
        tables=[Table("Every figure that was moved", table, columns, folded=True)],
        small_print=[
            "For an efficiency it is the loss that moves. “No answer” and dashes mark moves that "
            "leave no plan, or no CO2 avoided."
        ],
    )
