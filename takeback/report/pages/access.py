"""The page of `pareto` against access or the longest trip."""

import pandas as pd

from optimize.problem.wording import counted
from takeback.report.charts.curves import access_curve
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.formats import decimals, unit_for
from takeback.report.pages.common import NET, SOLVE, assurance, page_with, solves
from takeback.results import sentences
from takeback.results.output import Output
from takeback.results.units import (
    DISTANCE,
    DISTANCE_AT_MOST,
    USD,
    covered,
    digits_apart,
    distance,
    dollars,
)


def page(analysis: Output) -> Page:
    summary, rows = analysis.summary, solves(analysis)
    by_share, budget_usd = summary["against"] == "access", summary["budget_usd"]
    key = "share_within" if by_share else "longest_trip_km"
    near, far = rows.iloc[0], rows.iloc[-1]

    def figure(level: float) -> str:
        return covered(level) if by_share else distance(level, up=True)

    def access(plan: pd.Series) -> str:
        if by_share:
            return f"puts {figure(plan[key])} of residents {summary['within']}"
        return f"has a longest trip of {figure(plan[key])}"

    digits = digits_apart([near["total_cost_usd"], far["total_cost_usd"]])
    limit = f"a budget of {dollars(budget_usd)}" if budget_usd else "the candidates and the rules"
    answer = [
        f"The cheapest plan opens {counted(near['open_sites'], 'site')}, costs "
        f"{dollars(near['total_cost_usd'], digits)} a year and {access(near)}."
    ]
    tiles = [
        Tile(
            "Cheapest plan",
            figure(near[key]),
            f"for {dollars(near['total_cost_usd'], digits)} a year",
        )
    ]
    if len(rows) == 1:
        answer.append(f"No plan was found to do better within {limit}.")
    else:
        change = sentences.change(*(far[k] - near[k] for k in ("total_cost_usd", "total_co2_kg")))
        answer.append(
            f"The best found within {limit} opens {far['open_sites']:,.0f}, {access(far)}, and "
            f"{change}."
        )
        tiles.append(
            Tile(
                "Best access",
                figure(far[key]),
                f"for {dollars(far['total_cost_usd'], digits)} a year",
            )
        )
    if budget_usd:
        answer.append(f"The program's part of that plan is {dollars(far['programme_cost_usd'])}.")
    elif not pd.isna(best := summary[f"best_possible_{key}"]) and figure(best) != figure(far[key]):
        answer.append(f"It is proved only that no plan does better than {figure(best)}.")

    if by_share:
        x, label = 100 * rows[key], f"% of residents {summary['within']}"
        level = Column("Residents in reach", key, covered)
        step = Column("$ a further resident", "usd_per_further_resident", decimals(2))
    else:
        x, label = rows[key] / DISTANCE.unit.size, f"Longest trip, {DISTANCE.unit.name}"
        level = Column("Longest trip, {}", key, DISTANCE_AT_MOST)
        step = Column(
            f"$ for each {DISTANCE.unit.name.rstrip('s')} less",
            "usd_per_km_shorter",
            lambda usd: USD(usd * DISTANCE.unit.size),
        )
    program = Column("Program's part, $", "programme_cost_usd", USD)
    columns = [Column("Plan", "point"), level, SOLVE[0], program, step, *SOLVE[1:]]
    chart = access_curve(x, label, rows, unit_for("cost", rows["total_cost_usd"]))
    text = (
        "Each point is a whole plan: the cheapest that meets the study's law and also gives that "
        "access. The curve is what a standard of convenience would cost."
    )
    tables = [Table("From the cheapest to the best access", rows, columns)]
    section = Section(
        "front", "The trade-off", [text], charts=[chart], tables=tables, small_print=[NET]
    )
    return page_with(
        analysis, "What does access cost?", [*answer, assurance(analysis)], tiles, [section]
    )
