"""The page of `sweep`: scenarios, grids, or one row for each state."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from optimize.problem.wording import counted
from takeback.report.charts.bars import bars
from takeback.report.charts.curves import grid, in_units
from takeback.report.content import Chart, Column, Page, Section, Table, Tile
from takeback.report.formats import co2_label, decimals, exact, unit_for
from takeback.report.pages.common import (
    NET,
    SOLVE,
    assurance,
    failures,
    page_with,
    solves,
    study_of,
)
from takeback.report.pages.inputs import key_in_words, names_of_items
from takeback.results.output import Output
from takeback.results.units import (
    DISTANCE,
    Unit,
    digits_apart,
    dollars,
    is_metric,
    number,
    tons,
    whole_dollars,
)

_MOST_BARS = 60
_LARGEST_GRID = 20, 8  # rows and columns whose figures can still be read


def page(analysis: Output) -> Page:
    rows = solves(analysis)
    rows["usd_per_resident"] = rows["total_cost_usd"] / rows["population"].replace(0, float("nan"))
    rows["kg_per_resident"] = rows["total_co2_kg"] / rows["population"].replace(0, float("nan"))
    # Totals of different states would only rank their populations.
    by_region = "region.state" in rows and rows["region.state"].nunique() > 1
    scenario = Column("Scenario", "scenario")
    if rows["family"].nunique() == 1 and by_region:
        rows["scenario"] = rows["scenario"].str.removeprefix(f"{rows['family'].iloc[0]} ")
    answer, tiles = _opening(rows, by_region)
    columns = [scenario, *SOLVE]
    if by_region:
        columns.insert(2, Column("$ a resident", "usd_per_resident", decimals(2)))
    charts = _grids(analysis, rows) + _bars(rows, by_region)
    section = Section(
        "scenarios",
        "Scenarios",
        points=_descriptions(analysis, rows),
        charts=charts if rows["total_cost_usd"].notna().any() else [],
        tables=[Table("Every scenario", rows, columns), *failures(rows, scenario)],
        small_print=[NET, "Inputs below are the base study's, before the changes in study.toml."],
    )
    answer.append(assurance(analysis))
    return page_with(analysis, "How does the answer change?", answer, tiles, [section])


def _opening(rows: pd.DataFrame, by_region: bool) -> tuple[list[str], list[Tile]]:
    solved = rows.dropna(subset="total_cost_usd")
    failed = len(rows) - len(solved)
    answer = [
        f"{counted(len(rows), 'scenario')} {'was' if len(rows) == 1 else 'were'} tried"
        + (f", and {failed:,} {'has' if failed == 1 else 'have'} no plan." if failed else ".")
    ]
    tiles = [Tile("Scenarios", number(len(rows)), f"{failed:,} with no plan" if failed else "")]
    if solved.empty:
        return answer, tiles
    key, per = (
        ("usd_per_resident", "a resident a year") if by_region else ("total_cost_usd", "a year")
    )
    low, high = (solved.sort_values(key, kind="stable").iloc[end] for end in (0, -1))
    form = partial(dollars, digits=digits_apart([low[key], high[key]]))
    tiles += [
        Tile("Cheapest", form(low[key]), f"{per}: {low['scenario']}"),
        Tile("Costliest", form(high[key]), f"{per}: {high['scenario']}"),
    ]
    kg, sites = solved["total_co2_kg"], solved["open_sites"]
    answer = [
        f"Net cost {_span(form(low[key]), form(high[key]))} {per}.",
        *answer,
        f"The cheapest is {_spelled_out(low)}; the costliest is {_spelled_out(high)}.",
        f"Net CO2 {_span(tons(kg.min()), tons(kg.max()), 'about ')} a year, and the number of open "
        f"sites {_span(number(sites.min()), number(sites.max()))}.",
    ]
    return answer, tiles


def _span(least: str, most: str, about: str = "") -> str:
    return f"stays at {about}{least}" if least == most else f"runs from {least} to {most}"


def _spelled_out(row: pd.Series) -> str:
    """A bare grid names its scenarios by their values alone."""
    if row["family"] != "grid" or "region.state" in row:
        return f"“{row['scenario']}”"
    values = (f"{key} = {_value(row[key])}" for key in _varied(row.to_frame().T))
    return f"with {' and '.join(values)}"


def _value(value: object) -> str:
    return exact(value) if isinstance(value, float) else str(value)


def _cents(usd: float) -> str:
    return f"{'−' if usd < 0 else ''}${abs(usd):,.2f}"


def _varied(rows: pd.DataFrame) -> list[str]:
    """The study keys of a family's grid. No figure of a result has a dot in its name."""
    return [key for key in rows.columns if ("." in key or key == "law") and rows[key].notna().any()]


def _descriptions(analysis: Output, rows: pd.DataFrame) -> list[str]:
    scenarios, points = study_of(analysis).get("scenarios", {}), []
    for name, family in rows.groupby("family", sort=False):
        scenario = scenarios.get(name, {})
        words = [scenario.get("description", "")]
        # The values are in study.toml. They may be paths, which a report should not pass around.
        if (changes := scenario.get("set")) and not words[0]:
            words.append(f"Changes {', '.join(changes)}.")
        if keys := _varied(family):
            words.append(f"Varies {', then '.join(keys)}.")
        said = " ".join(words).strip() or "The study as it is."
        points.append(said if name == "grid" else f"{name}: {said}")
    return points


def _bars(rows: pd.DataFrame, by_region: bool) -> list[Chart]:
    usd, kg = (
        ("usd_per_resident", "kg_per_resident") if by_region else ("total_cost_usd", "total_co2_kg")
    )
    part = ""
    if by_region or len(rows) > _MOST_BARS:
        rows = rows.sort_values(usd, kind="stable")
    if len(rows) > _MOST_BARS:
        half, solved = _MOST_BARS // 2, rows.dropna(subset=usd)
        rows = solved.loc[solved.index[:half].append(solved.index[-half:]).unique()]
        part = f": the {half} cheapest and costliest"
    rows = rows.set_index("scenario")
    cost = (
        (Unit("$ a resident a year"), _cents)
        if by_region
        else (unit_for("cost", rows[usd]), whole_dollars)
    )
    co2: tuple[Unit, Callable[[float], str]] = unit_for("co2", rows[kg]), co2_label
    if by_region:
        per = "kg of CO2 a resident" if is_metric() else "metric tons of CO2 per 1,000 residents"
        co2 = Unit(f"{per} a year"), decimals(2)
    drive = DISTANCE.unit._replace(name=f"{DISTANCE.unit.name}, one way")
    return [
        bars(name, title + part, rows[key], unit, form, missing=list(rows["outcome"]))
        for name, title, key, (unit, form) in (
            ("cost", "Net cost", usd, cost),
            ("co2", "Net CO2", kg, co2),
            ("sites", "Open sites", "open_sites", (Unit("sites"), number)),
            ("distance", "Mean drive", "mean_distance_km", (drive, DISTANCE)),
        )
    ]


def _grids(analysis: Output, rows: pd.DataFrame) -> list[Chart]:
    """A heat map of cost and one of CO2 for each family that varies two keys."""
    items = names_of_items(analysis)
    charts: list[Chart] = []
    for name, family in rows.groupby("family", sort=False):
        keys = _varied(family)
        if len(keys) != 2:
            continue
        down, across = (
            family[key].map(_value).rename(": ".join(filter(None, key_in_words(key, items))))
            for key in keys
        )
        sizes = down.nunique(), across.nunique()
        if min(sizes) < 2 or any(a > b for a, b in zip(sizes, _LARGEST_GRID, strict=True)):
            continue
        suffix = f"_{len(charts) // 2 + 1}" if charts else ""
        for measure, key, words in (
            ("cost", "total_cost_usd", "cost"),
            ("co2", "total_co2_kg", "CO2"),
        ):
            cells = family[key].groupby([down, across]).first().unstack()
            cells = cells.reindex(index=down.unique(), columns=across.unique())
            cells = cells.rename_axis(index=str(down.name), columns=str(across.name))
            unit = unit_for(measure, cells)
            title = f"Net {words}, {unit.name.replace(' of CO2', '')}" + (
                "" if name == "grid" else f": {name}"
            )
            form = in_units(unit.size, family[key].abs().max())
            charts.append(grid(f"{measure}_grid{suffix}", title, cells, form))
    return charts
