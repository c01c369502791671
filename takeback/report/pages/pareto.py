"""The page of `pareto`."""

import pandas as pd

from optimize.problem.wording import counted
from takeback.report.charts.bars import bars
from takeback.report.charts.curves import front
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.pages.common import NET, SOLVE, assurance, co2_tile, page_with, solves
from takeback.results import sentences
from takeback.results.output import Output
from takeback.results.units import Unit, co2, digits_apart, dollars, number, whole_dollars


def page(analysis: Output) -> Page:
    rows = solves(analysis)
    cheapest, cleanest = rows.iloc[0], rows.iloc[-1]
    digits = digits_apart([cheapest["total_cost_usd"], cleanest["total_cost_usd"]])
    kg = cheapest["total_co2_kg"]
    answer = [
        f"The cheapest plan opens {counted(cheapest['open_sites'], 'site')}, costs "
        f"{dollars(cheapest['total_cost_usd'], digits)} a year and "
        f"{'avoids' if kg < 0 else 'emits'} a net {co2(kg)}."
    ]
    tiles = [Tile("Cheapest plan", dollars(cheapest["total_cost_usd"], digits), "a year")]
    charts = [front(rows)]
    if len(rows) == 1:
        answer.append("It is also the cleanest, so there is nothing to trade.")
    else:
        extra_usd, extra_kg = (
            cleanest[k] - cheapest[k] for k in ("total_cost_usd", "total_co2_kg")
        )
        steps = [f"Plan {point - 1} to {point}" for point in rows["point"].iloc[1:]]
        prices = pd.Series(rows["usd_per_further_tonne"].iloc[1:].to_numpy(float), steps)
        answer += [
            f"The cleanest opens {cleanest['open_sites']:,.0f}, and "
            f"{sentences.change(extra_usd, extra_kg)}.",
            f"The first step from the cheapest costs {dollars(prices.iloc[0])} for each further "
            "metric ton avoided"
            + (f", and the last {dollars(prices.iloc[-1])}." if len(prices) > 1 else "."),
        ]
        tiles += [
            Tile("Cleanest plan", dollars(cleanest["total_cost_usd"], digits), "a year"),
            co2_tile("CO2 between them", extra_kg),
            Tile("First step", dollars(prices.iloc[0]), "a further metric ton avoided"),
        ]
        unit = Unit("$ a metric ton of CO2")
        charts.append(
            bars("steps", "The cost of each further metric ton", prices, unit, whole_dollars)
        )
    text = [
        "Each point is a whole plan: the cheapest that keeps CO2 under a cap. None is both "
        "cheaper and cleaner than another, so the choice among them is one of policy."
    ]
    if 1 < len(rows) < analysis.summary["points_asked"]:
        text.append("Caps that gave a repeated or dominated plan are left out.")
    further = Column("$ a further metric ton", "usd_per_further_tonne", number)
    columns = [Column("Plan", "point"), *SOLVE[:2], further, *SOLVE[2:]]
    section = Section(
        "front",
        "The trade-off",
        text,
        charts=charts,
        tables=[Table("From cheapest to cleanest", rows, columns)],
        small_print=[NET],
    )
    answer.append(assurance(analysis))
    return page_with(analysis, "What does less CO2 cost?", answer, tiles, [section])
