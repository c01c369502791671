"""The section on what a plan changes from today."""

import pandas as pd

from takeback.report.content import Column, Section, Table
from takeback.report.formats import flagged_names, signed
from takeback.results.output import Output
from takeback.results.units import CO2, DISTANCE, MASS, headed, number

_MOST_LISTED = 12


def today_sections(result: Output) -> list[Section]:
    """One, or none if no site exists yet or none changes."""
    if "today" not in result.summary or result.tables["site_changes"].empty:
        return []
    sites, drives = result.tables["site_changes"], result.tables["drive_changes"]
    sites = sites.assign(name=flagged_names(sites))
    named = [Column("Site", "name"), Column("County", "county"), Column("City", "city")]
    named = [column for column in named if (sites[column.key] != "").any()]
    served = [
        Column("Residents served", "residents", number),
        Column("Collects, {} a year", "collected_kg", MASS),
    ]
    counts = [
        Column("Residents, with a shorter drive", "residents_nearer", number),
        Column("Residents, with a longer drive", "residents_farther", number),
        Column("Residents, with no site today", "residents_unreached", number),
    ]
    drives = drives[drives[[column.key for column in counts]].any(axis=1)]
    by_county = [
        Column("County", "county"),
        *(column for column in counts if drives[column.key].any()),
        Column("Mean drive today, {}", "mean_distance_km", DISTANCE),
        Column("In the plan, {}", "planned_distance_km", DISTANCE),
    ]
    opened, closed = sites[sites["open"]], sites[~sites["open"]]
    tables = [
        _side_by_side(result),
        _first("Sites that open", opened, named + served),
        _first("Sites that close", closed, named),
        _first("Whose drive changes", drives, by_county),
    ]
    how = (
        "Today is the sites marked existing, costed with the plan's own model, rates and choice of "
        "processors. It is an estimate, not the program's accounts."
        if "total_cost_usd" in result.summary["today"]
        else "Today is the sites marked existing. Drives are to the nearest open site."
    )
    return [Section("today", "What changes from today", tables=tables, small_print=[how])]


def _first(caption: str, frame: pd.DataFrame, columns: list[Column]) -> Table:
    """A long list here would put pages between the answer and the map."""
    if len(frame) > _MOST_LISTED:
        caption += f": {_MOST_LISTED} of {len(frame):,}, by residents. The workbook has them all."
    return Table(caption, frame.head(_MOST_LISTED), columns)


def _side_by_side(result: Output) -> Table:
    today, plan = result.summary["today"], result.summary
    plan = plan | {
        "rules_unmet": len(plan["violations"]),
        "mean_distance_km": today["planned_distance_km"],
    }
    rows = [
        (
            headed(words, form),
            form(today[key]),
            form(plan[key]),
            signed(form)(plan[key] - today[key]),
        )
        for words, key, form in (
            ("Open sites", "open_sites", number),
            ("Siting rules unmet", "rules_unmet", number),
            ("Program's cost, $ a year", "programme_cost_usd", number),
            ("Residents' driving, $ a year", "travel_cost_usd", number),
            ("Net cost, $ a year", "total_cost_usd", number),
            ("Net CO2, {} a year", "total_co2_kg", CO2),
            ("Mean drive, {}", "mean_distance_km", DISTANCE),
        )
        if pd.notna(today.get(key))
    ]
    headings = ["Figure", "Today", "Plan", "Change"]
    columns = [Column(each, each, None if each == "Figure" else str) for each in headings]
    return Table("Today and the plan", pd.DataFrame(rows, columns=headings), columns)
