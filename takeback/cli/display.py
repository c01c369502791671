"""Summaries for the terminal. A plan's needs only `summary.json`, and no heavy library."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from takeback.cli.screen import MOST_LISTED, Column, Screen, Summary
from takeback.law.words import grounds, limits
from takeback.results import notes, sentences, sureness
from takeback.results.folder import REPORT, WORKBOOK
from takeback.results.units import (
    CO2,
    CO2_PER_MASS,
    DISTANCE,
    DISTANCE_AT_MOST,
    USD,
    USD_PER_MASS,
    covered,
    gap,
    headed,
    restated,
)

_COST, _CO2 = ("Cost, $", "total_cost_usd", ",.0f"), ("CO2, {}", "total_co2_kg", CO2)
_SITES, _GAP = ("Sites", "open_sites", ".0f"), ("Gap", "gap", gap)
_MEAN = ("Mean, {}", "mean_distance_km", DISTANCE)


def display(summary: Summary, folder: Path | None, answer: Sequence[str] = ()) -> None:
    """The answer, its tables, the notes, where the rest is, and last the warnings."""
    screen = Screen()
    if "title" in summary:
        screen.say(summary["title"], style="bold")
    screen.answer(answer)
    _BY_KIND[summary["kind"]](screen, summary)
    rows = summary["rows"] if isinstance(summary.get("rows"), list) else ()
    unsolved = [
        f"{next(iter(row.values()))}: {row['status'].replace('_', ' ')}. "
        f"{restated(row.get('reason', ''))}"
        for row in rows
        if row.get("status", "optimal") != "optimal"
    ]
    screen.some(unsolved, "rows.csv")
    screen.say(*limits(summary), style="dim")
    _notes(screen, summary, folder)
    if summary.get("assumed_figures") and summary["kind"] != "check":
        screen.say(sentences.caveat(summary), style="dim")
    if folder:
        written = [folder / name for name in (REPORT, WORKBOOK) if (folder / name).exists()]
        first, *others = written or [folder]
        screen.say(f"Results: {first}" + "".join(f", and {each.name} beside it" for each in others))
    screen.say(*(f"Warning: {each}" for each in notes.warnings(summary)), style="yellow")


def _notes(screen: Screen, summary: Summary, folder: Path | None) -> None:
    """Cut short only where there is a file that has them whole."""
    whole = notes.notes(summary)
    if not (folder and (folder / notes.NOTES).exists()):
        screen.say(*whole, style="dim")
        return
    shown = [textwrap.shorten(note, notes.LONGEST, placeholder=" …") for note in whole]
    screen.some(shown, notes.NOTES, style="dim")
    if summary.get("unlocated_sites"):
        screen.say(f"The sites that were left out are named in {notes.NOTES}.", style="dim")
    elif any(len(note) > notes.LONGEST for note in whole[:MOST_LISTED]):
        screen.say(f"The notes are whole in {notes.NOTES}.", style="dim")


def _plan(screen: Screen, summary: Summary) -> None:
    if changes := sentences.changes(summary):
        screen.answer(changes)
        screen.say("")
    screen.answer(sentences.plan(summary))
    _violations(screen, summary)
    total = {
        "stage": "total",
        "cost_usd": summary["total_cost_usd"],
        "co2_kg": summary["total_co2_kg"],
    }
    columns: list[Column] = [
        ("Stage, a year", "stage", ""),
        ("Cost, $", "cost_usd", USD),
        ("CO2, {}", "co2_kg", CO2),
    ]
    screen.table([*summary["stages"], total], columns)
    if added := summary.get("added_sites"):
        shown = [
            row | {"kind": "stand-in" if row["stand_in"] else ""} for row in added[:MOST_LISTED]
        ]
        columns = [("Added site", "name", ""), ("County", "county", ""), ("", "kind", "")]
        more = " (all are in sites.csv)" if len(shown) < len(added) else ""
        screen.table(shown, columns, f"{len(added):,} added{more}")


def _evaluate(screen: Screen, summary: Summary) -> None:
    _plan(screen, summary)
    peopled = [row for row in summary["counties"] if row["population"] > 0]
    farthest = sorted(peopled, key=lambda row: -row["mean_distance_km"])
    columns: list[Column] = [
        ("County", "county", ""),
        _MEAN,
        ("95% within, {}", "p95_distance_km", DISTANCE),
        ("Within 15 miles", "share_within_15_miles", covered),
    ]
    if farthest:
        screen.table(farthest[:MOST_LISTED], columns, "Farthest by road (all are in counties.csv)")
        screen.say("The 15 miles are as the law measures them: by default, in a straight line.", "")
    columns = [
        ("Site", "name", ""),
        ("County", "county", ""),
        ("Extra cost, $", "extra_cost_usd", USD),
        ("Extra CO2, {}", "extra_co2_kg", CO2),
    ]
    title = "Costliest to lose (all are in site_losses.csv)"
    screen.table(summary["dearest_losses"], columns, title)


def _violations(screen: Screen, summary: Summary) -> None:
    screen.some([f"  {each}" for each in notes.unmet(summary)], notes.NOTES, most=2 * MOST_LISTED)


def _check(screen: Screen, summary: Summary) -> None:
    screen.answer([sentences.lawfulness(summary)])
    _violations(screen, summary)
    screen.say(*grounds(summary))


def _compare(screen: Screen, summary: Summary) -> None:
    rows, models = summary["rows"], [row["model"] for row in summary["rows"]]
    for title, key, form in (
        ("Cost, $ a year", "cost_usd", USD),
        ("CO2, {} a year", "co2_kg", CO2),
    ):
        stages: dict[str, Summary] = {}
        for entry in summary["stages"]:
            stages.setdefault(entry["stage"], {"stage": entry["stage"]})[entry["model"]] = entry[
                key
            ]
        total = {"stage": "total"} | {row["model"]: row[f"total_{key}"] for row in rows}
        screen.table(
            [*stages.values(), total],
            [(headed(title, form), "stage", ""), *((m, m, form) for m in models)],
        )
    screen.table(
        rows,
        [("Model", "model", ""), _SITES, _MEAN, ("Longest, {}", "max_distance_km", DISTANCE), _GAP],
    )


def _pareto(screen: Screen, summary: Summary) -> None:
    traded: dict[str, list[Column]] = {
        "co2": [_CO2, ("$ a further metric ton", "usd_per_further_tonne", ",.0f")],
        "access": [
            ("In reach", "share_within", covered),
            ("$ a further resident", "usd_per_further_resident", ",.2f"),
        ],
        "worst-distance": [("Longest, {}", "longest_trip_km", DISTANCE_AT_MOST), _MEAN],
    }
    columns = traded[summary.get("against", "co2")]
    screen.table(summary["rows"], [("Point", "point", "d"), _COST, *columns, _SITES, _GAP])
    if len(summary["rows"]) < summary["points_asked"]:
        screen.say("Steps that gave a repeated or dominated plan are left out.")


def _confidence(screen: Screen, summary: Summary) -> None:
    from takeback.report.pages.confidence import percentile_rows  # Loads pandas.

    columns: list[Column] = [(f"{p}th percentile", f"p{p}", ">") for p in (10, 50, 90)]
    screen.table(percentile_rows(summary), [("", "figure", ""), *columns])


def _robust(screen: Screen, summary: Summary) -> None:
    form = USD if summary["minimised"] == "cost" else CO2
    columns: list[Column] = [
        ("Gamma", "gamma", "g"),
        ("Protected, {}", "objective", form),
        ("Price", "price_of_robustness_share", ".2%"),
        ("Eq. 48 bound", "violation_bound", ".1%"),
        ("Total overran", "violation_rate", ".1%"),
        ("Site overfull", "site_capacity_violation_rate", ".1%"),
        ("Plant overfull", "processor_capacity_violation_rate", ".1%"),
        _GAP,
    ]
    screen.table(summary["rows"], columns)
    screen.say(
        f"Eq. 48 bounds the chance that the total overruns, with {summary['uncertain_groups']} "
        f"uncertain groups. The three rates beside it are from {summary['draws']:,} seeded draws."
    )


def _sweep(screen: Screen, summary: Summary) -> None:
    screen.table(summary["rows"], [("Scenario", "scenario", ""), _COST, _CO2, _SITES, _MEAN, _GAP])


def _paper(screen: Screen, summary: Summary) -> None:
    columns: list[Column] = [
        ("Scenario", "case", ""),
        ("Fixed", "fixed_cost_usd", ",.0f"),
        ("paper", "published_fixed_cost_usd", ",d"),
    ]
    for heading, key, change in (
        ("Cost, $", "total_cost_usd", "cost"),
        ("CO2, kg", "total_co2_kg", "co2"),
    ):
        columns += [
            (heading, key, ",.0f"),
            ("paper", f"published_{key}", ",d"),
            ("off by", f"{change}_difference", "+.3%"),
        ]
    screen.table(summary["printed_rows"], columns, "With the rates as printed")
    screen.table(summary["rows"], columns, "With the rates that we fitted")
    resale = [("Scenario", "case", "")]
    for heading, key in (("Revenue, $", "revenue_usd"), ("Offset, kg", "offset_co2_kg")):
        resale += [(heading, key, ",.0f"), ("paper", f"published_{key}", ",d")]
    screen.table(summary["rows"], resale, "Resale, the same with either")
    screen.say(summary["rates_note"])


def _assess(screen: Screen, summary: Summary) -> None:
    answers = sentences.answers(summary)
    plans = [
        row | {"scenario": row["scenario"].replace("optimised", "optimized")}
        for row in summary["rows"]
    ]
    routes: dict[str, Summary] = {}
    for row in summary["routes"]:
        best = routes.setdefault(row["product"], {"product": row["product"]})
        for mark in ("cheapest", "cheapest_plant"):
            if row[mark]:
                best[mark] = f"{row['route']} {USD_PER_MASS(row['cost_usd_per_kg'])}"
        if row["cleanest"]:
            best["cleanest"] = f"{row['route']} {CO2_PER_MASS(row['co2_kg_per_kg'])}"
    marks = [
        (f"Cheapest, {USD_PER_MASS.unit.name}", "cheapest", ""),
        ("Cheapest plant", "cheapest_plant", ""),
        (f"Cleanest, {CO2_PER_MASS.unit.name}", "cleanest", ""),
    ]
    abatement: list[Column] = [
        ("Extra cost, $", "extra_cost_usd", ",.0f"),
        ("Avoided, {}", "avoided_co2_kg", CO2),
        ("$ a metric ton", "usd_per_tonne", ",.0f"),
    ]
    tables: list[tuple[list[Summary], list[Column]]] = [
        ([], []),
        (plans, [("Plan", "scenario", ""), _COST, _CO2, _SITES, _MEAN, _GAP]),
        (list(routes.values()), [("Product", "product", ""), *marks]),
        (summary["abatement"], [("Product", "product", ""), *abatement]),
    ]
    for number, ((question, answer), (rows, columns)) in enumerate(
        zip(answers, tables, strict=True), 1
    ):
        screen.say("", f"{number}. {question}", style="bold")
        screen.say(answer)
        if rows:
            screen.table(rows, columns)
    if costs := summary.get("rule_costs"):
        screen.say("", "What does each rule cost?", style="bold")
        screen.say(sureness.rules(summary))
        saved: list[Column] = [
            ("Place", "place", ""),
            ("Rule", "rule", ""),
            ("Saved, $", "saved_usd", USD),
        ]
        saved += [("Drive, {}", "drive_km", DISTANCE), ("Without it", "drive_without_km", DISTANCE)]
        screen.table(costs[:MOST_LISTED], saved, "Proved ranges are in rule_costs.csv")
    if overall := [row for row in summary.get("sensitivity", ()) if row["product"] == "all"]:
        from takeback.report.pages.inputs import readers_key

        sides = [
            (f"{sign}{summary['swing']:.0%}", f"usd_per_tonne_if_{side}", ",.0f")
            for sign, side in (("-", "low"), ("+", "high"))
        ]
        screen.table(
            [row | {"figure": readers_key(row["figure"])} for row in overall[:MOST_LISTED]],
            [("$ a metric ton if this moves (all are in sensitivity.csv)", "figure", ""), *sides],
        )


def _fetch(screen: Screen, summary: Summary) -> None:
    screen.say(*(file["path"] for file in summary["files"]))
    screen.say(
        f"{len(summary['files'])} files are in place."
        if summary["files"]
        else "This study needs no download."
    )


def _init(screen: Screen, summary: Summary) -> None:
    screen.say(f"Wrote {', '.join(summary['files'])}.", f"Next: takeback run {summary['files'][0]}")


def _refresh(screen: Screen, summary: Summary) -> None:
    screen.say(*summary["changes"], f"Snapshot: {summary['snapshot']}")


def _snapshots(screen: Screen, summary: Summary) -> None:
    if not summary["snapshots"]:
        screen.say("There is no snapshot in this working folder. `takeback refresh` makes them.")
        return
    columns = [("Snapshot", "snapshot", ""), ("Study", "study", ""), ("Saved", "saved_at", "")]
    screen.table(summary["snapshots"], [*columns, _COST, _CO2, _SITES])


_BY_KIND: dict[str, Callable[[Screen, Summary], None]] = {
    "run": _plan,
    "evaluate": _evaluate,
    "check": _check,
    "compare": _compare,
    "confidence": _confidence,
    "pareto": _pareto,
    "robust": _robust,
    "sweep": _sweep,
    "paper": _paper,
    "assess": _assess,
    "fetch": _fetch,
    "init": _init,
    "refresh": _refresh,
    "snapshots": _snapshots,
    "build": lambda screen, summary: screen.say(f"Tables: {summary['folder']}"),
    "export": lambda screen, summary: screen.say(f"Model: {summary['file']}"),
}
