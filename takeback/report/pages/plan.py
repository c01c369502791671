"""The page of one plan: `run` and `evaluate`."""

import pandas as pd

from optimize.problem.wording import counted
from takeback.report.charts.bars import bars
from takeback.report.charts.flows import flows_chart
from takeback.report.charts.plan import by_stage, distances_chart, stages_chart
from takeback.report.content import Column, Page, Section, Table, Tile
from takeback.report.formats import flagged_names, unit_for
from takeback.report.pages.common import NET, co2_tile, page_with, study_of
from takeback.report.pages.law import law_section, law_tile, verdict
from takeback.report.pages.places import facilities_section, map_sections
from takeback.report.pages.today import today_sections
from takeback.results import sentences, sureness
from takeback.results.output import Output
from takeback.results.units import (
    CO2,
    DISTANCE,
    covered,
    distance,
    dollars,
    gap,
    mass,
    number,
    percent,
    rate,
    restated,
    whole_dollars,
)

_MOST_DRAWN = 10
_MEASURES = {"cost": "cost", "co2": "CO2"}


def page(result: Output) -> Page:
    summary = result.summary
    answer = [
        sentences.totals(summary),
        *sureness.beside_a_total(summary),
        sentences.facilities(summary),
        sentences.distances(summary),
        *verdict(result),
        sentences.proof(summary),
    ]
    sections = [*today_sections(result), *map_sections(result)]
    sections += [_stages(result), _materials(result), _distances(result)]
    if "site_losses" in result.tables:
        sections.append(_losses(result))
    sections += [law_section(result, []), facilities_section(result)]
    subject = f"A take-back network planned for least {_MEASURES[summary['minimised']]}"
    if summary["kind"] == "evaluate":
        subject = "A take-back network as it stands"
    return page_with(result, subject, answer, _tiles(result), sections)


def _tiles(result: Output) -> list[Tile]:
    summary = result.summary
    kg, stand_ins = summary["total_co2_kg"], summary["open_stand_in_sites"]
    sites = f"of {summary['candidate_sites']:,}"
    sites += f", with {counted(stand_ins, 'stand-in')}" if stand_ins else ""
    known = summary.get("confidence")
    likely = f"; likely {sureness.cost_range(known)}" if known else ""
    tiles = [
        Tile("Net cost", dollars(summary["total_cost_usd"]), f"a year{likely}"),
        co2_tile(f"Net CO2 {'avoided' if kg < 0 else 'emitted'}", kg),
        Tile("Open sites", number(summary["open_sites"]), sites),
    ]
    if summary["population"]:
        tiles.append(Tile("Mean drive", distance(summary["mean_distance_km"]), "one way"))
    proof = Tile("Proved gap", gap(summary["gap"]), "at most, from the best plan")
    if proof.value == "optimal":
        proof = Tile("This plan is", "Optimal", "proved, for these inputs")
        if summary["kind"] == "evaluate":  # nobody chose its sites
            proof = Tile("Trips and hauls", "Optimal", "proved, for these sites")
    return [*tiles, law_tile(result), proof]


def _stages(result: Output) -> Section:
    summary = result.summary
    cost, co2 = (by_stage(result.tables["stages"], key) for key in ("cost_usd", "co2_kg"))
    table = cost.add_suffix("_usd").join(co2.add_suffix("_kg"))
    table.loc["Total"] = table.sum()
    columns = [
        Column("Stage", "stage"),
        Column("Spent, $", "gross_usd", number),
        Column("Resale, $", "resale_usd", number),
        Column("Net, $", "net_usd", number),
        Column("Emitted, {}", "gross_kg", CO2),
        Column("Avoided, {}", "resale_kg", CO2),
        Column("Net CO2, {}", "net_kg", CO2),
    ]
    text = (
        f"Residents spend {dollars(summary['travel_cost_usd'])} a year on driving. The program's "
        f"own cost is {dollars(summary['programme_cost_usd'])}, or "
        f"{rate(summary['programme_cost_usd'] / summary['collected_kg'])}, after "
        f"{dollars(summary['revenue_usd'])} earned by resale. Primary processors take products "
        "apart, and secondary processors recover the materials."
    )
    return Section(
        "stages",
        "Cost and CO2",
        [text],
        charts=[stages_chart(result, "cost"), stages_chart(result, "co2")],
        tables=[Table("Each stage, a year", table.reset_index(), columns, has_total=True)],
        small_print=[NET],
    )


def _materials(result: Output) -> Section:
    kg = result.tables["mass_flow"].groupby("fate")["mass_kg"].sum()
    points = [
        f"{mass(kg[fate])} ({percent(kg[fate] / kg.sum())}) is {words}."
        for fate, words in (
            ("separated", "separated into materials for secondary processors"),
            ("reused", "reused whole"),
            ("landfilled", "landfilled"),
        )
        if fate in kg
    ]
    text = f"Of the {mass(result.summary['collected_kg'])} collected each year:"
    return Section("materials", "Materials", [text], points, charts=[flows_chart(result)])


def _distances(result: Output) -> Section:
    summary, study = result.summary, study_of(result)
    if not summary["population"]:
        return Section("distances", "Residents' distance", [sentences.distances(summary)])
    distances = study.get("distances", {})
    longest = distance(summary["max_distance_km"], up=not summary["compliant"])
    points = [
        f"On average, {distance(summary['mean_distance_km'])}.",
        f"95% drive at most {distance(summary['p95_distance_km'])}.",
        f"The longest drive is {longest}.",
    ]
    mapped = all(result.tables[name]["lat"].notna().all() for name in ("areas", "sites"))
    by_road = not mapped or study.get("law", {}).get("distance_measure") == "road"
    measure = "by road" if by_road else "in a straight line"
    points.append(
        f"{covered(summary['share_within_15_miles'])} live within 15 miles of an open site, "
        f"{measure}."
    )
    how = "Distances come from the study's own table, where it gives them."
    if "area_site" not in distances:
        factor = f" times {distances['circuity']:g}" if "circuity" in distances else ""
        how = (
            f"Road distance is estimated as the straight line from an area's center{factor}. "
            "That understates trips around water and mountains."
        )
    columns = [
        Column("County", "county"),
        Column("Residents", "population", number),
        Column("Open sites", "open_sites", number),
        Column("Mean, {}", "mean_distance_km", DISTANCE),
        Column("95% within, {}", "p95_distance_km", DISTANCE),
        Column("Longest, {}", "max_distance_km", DISTANCE),
        Column(f"Within 15 miles {measure}", "share_within_15_miles", covered),
    ]
    counties = result.tables["counties"].query("population > 0")
    counties = counties.sort_values("mean_distance_km", ascending=False)
    return Section(
        "distances",
        "Residents' distance",
        ["One way, from home to the drop-off site:"],
        points,
        charts=[distances_chart(result)],
        tables=[Table("By county, farthest first", counties, columns, folded=len(counties) > 8)],
        small_print=[restated(summary.get("distances", how))],
    )


def _losses(result: Output) -> Section:
    losses = result.tables["site_losses"]
    losses = losses.assign(name=flagged_names(losses))
    dearest = losses.dropna(subset="extra_cost_usd").head(_MOST_DRAWN)
    usd = pd.Series(dearest["extra_cost_usd"].to_numpy(), dearest["name"])
    chart = bars(
        "site_losses", "Extra cost if one site closed", usd, unit_for("cost", usd), whole_dollars
    )
    columns = [
        Column("Site", "name"),
        Column("County", "county"),
        Column("Extra cost, $ a year", "extra_cost_usd", number),
        Column("Extra CO2, {} a year", "extra_co2_kg", CO2),
        Column("Serves", "serves"),
    ]
    saving = int((losses["extra_cost_usd"] < 0).sum())
    text = [
        "If a site closed, its residents would drive to the nearest other one and its fixed cost "
        "would be saved. Each figure is for one site alone: they cannot be added up.",
        f"For {saving:,} of the {counted(len(losses), 'open site')}, closing would save money, "
        "though the law may need the site. A dash means that some resident would have no site.",
    ]
    return Section(
        "losses",
        "Losing a site",
        text,
        charts=[chart] if len(usd) else [],
        tables=[
            Table("Every open site, costliest to lose first", losses, columns, len(losses) > 8)
        ],
    )
