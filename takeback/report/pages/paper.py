"""The page of `paper`."""

import pandas as pd

from takeback.report.charts.bars import dots
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.formats import signed
from takeback.report.pages.common import assurance, page_with
from takeback.results.output import Output
from takeback.results.units import Unit, number

_DIFFERENCES = ["cost_difference", "co2_difference"]
_off_by = signed(lambda share: f"{number(100 * share, 3)}%")


def page(analysis: Output) -> Page:
    fitted, printed = analysis.tables["rows"], analysis.tables["printed_rows"]
    worst_fitted, worst_printed = (rows[_DIFFERENCES].abs().max() for rows in (fitted, printed))
    answer = [
        f"With the rates as the paper prints them, its {len(fitted)} cases come within "
        f"{worst_printed.iloc[0]:.2%} of the published cost and {worst_printed.iloc[1]:.2%} of the "
        "published CO2.",
        f"With two rates that we fitted, every total is within {worst_fitted.max():.3%}.",
        assurance(analysis),
    ]
    tiles = [
        Tile("Cases", number(len(fitted)), "five scenarios, two models"),
        Tile("Rates as printed", f"{worst_printed.max():.2%}", "largest difference"),
        Tile("Rates that we fitted", f"{worst_fitted.max():.3%}", "largest difference"),
    ]
    charts = [
        dots(
            key,
            f"Total {words} against the paper's",
            100
            * pd.DataFrame(
                {"Rates as printed": printed[key], "Rates that we fitted": fitted[key]}
            ).set_axis(fitted["case"]),
            Unit("% above the published figure"),
        )
        for key, words in zip(_DIFFERENCES, ("cost", "CO2"), strict=True)
    ]
    case = Column("Case", "case")
    totals = [
        case,
        *_beside("Cost, $", "total_cost_usd"),
        Column("Off by", "cost_difference", _off_by),
        *_beside("CO2, kg", "total_co2_kg"),
        Column("Off by", "co2_difference", _off_by),
    ]
    parts = [
        case,
        *_beside("Fixed cost, $", "fixed_cost_usd"),
        *_beside("Revenue, $", "revenue_usd"),
        *_beside("Offset, kg", "offset_co2_kg"),
    ]
    section = Section(
        "cases",
        "Beside the published tables",
        [analysis.summary["rates_note"]],
        charts=charts,
        tables=[
            Table("With the rates as printed", printed, totals),
            Table("With the rates that we fitted", fitted, totals),
            Table("The same with either", fitted, parts),
        ],
        small_print=[
            "Published figures are from tables 2 and 3 of Moheb-Alizadeh et al. BCS is the base "
            "case, TCS limits each primary processor to 80% or 40% of the mass, and PMS changes "
            "the mix of products."
        ],
    )
    return page_with(analysis, "Does takeback reproduce the paper?", answer, tiles, [section])


def _beside(heading: str, key: str) -> list[Column]:
    return [Column(heading, key, number), Column("Paper", f"published_{key}", number)]
