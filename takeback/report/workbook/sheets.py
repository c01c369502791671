"""What each sheet holds."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from takeback.law.words import limits
from takeback.report.content import Page
from takeback.report.formats import capital, item_names
from takeback.report.pages.inputs import inputs_table, key_in_words, names_of_items, readers_key
from takeback.report.workbook.columns import Look, look_of
from takeback.results import notes
from takeback.results.output import Output
from takeback.results.units import restated

_FIRST = ("rows", "sites", "counties", "compliance", "stages", "inputs")
# For programs and maps, not for reading. They are in the folder as CSV.
_LEFT_OUT = {"areas", "assignments", "flows_to_primary", "flows_to_secondary", "mass_flow"}
_LEFT_OUT |= {"names", "places", "processors", "crossings", "draws", "ranges", "percentiles"}
_TITLES = {"rows": "Plans", "printed_rows": "Plans, rates as printed"}
_INTERNAL = {"geometry", "format_version", "pairs_kept", "bound", "objective", "points_asked"}
_INTERNAL |= {"largest_cost_amount", "largest_co2_amount", "largest_offset_amount"}
_TODAY = ("open_sites", "rules_unmet", "total_cost_usd", "programme_cost_usd", "total_co2_kg")


def summary_rows(page: Page) -> Iterator[tuple[str, Any, Look | None]]:
    """Each a label and its text, or its figure with how that is shown. Empty rows part them."""
    summary, today = page.summary, page.summary.get("today", {})
    figures = [
        (look_of(name), value)
        for name, value in _with_unit(summary, summary).items()
        if isinstance(value, int | float) and name not in _INTERNAL
    ]
    for key in filter(today.__contains__, _TODAY):
        look = look_of(key)
        figures.append((look._replace(heading=f"Today: {look.heading}"), today[key]))
    yield from _block("Warning", page.warnings)
    yield from _block("What changes from today", page.changes)
    yield from _block("The answer", page.answer)
    for look, value in figures:
        yield look.heading, value, look
    yield "", "", None
    yield from _block("Before you quote these figures", page.cautions)
    yield from _block("The law's limits", limits(summary))
    yield from _block("Notes", notes.notes(summary))
    yield from _block("Sites without coordinates", summary["unlocated_sites"])
    yield from _block("Credits", summary["credits"])
    about = (
        f"Made by takeback {summary.get('takeback_version', '')} from the study "
        f"“{summary['study']}”. Money, masses and CO2 are for a year, and drives are one way. "
        "Every table is also in the result folder as CSV, in km and kg."
    )
    yield from _block("About", [about])


def tables(output: Output) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each sheet's title and table, whose columns still have their stored names and units."""
    names = [name for name in _FIRST if name in output.tables]
    names += [name for name in output.tables if name not in {*_FIRST, *_LEFT_OUT}]
    for name in names:
        table = _inputs(output) if name == "inputs" else pd.DataFrame(output.tables[name])
        table = pd.DataFrame(_with_unit(dict(table.items()), output.summary))
        table = table.drop(columns=list(_INTERNAL), errors="ignore")
        for column in {"measure", "reason"}.intersection(table):
            table[column] = table[column].map(restated, na_action="ignore")
        if name == "sensitivity":
            table["figure"] = table["figure"].map(readers_key)
        if "product" in table:
            table["product"] = table["product"].replace(item_names(output, "product"))
        if output.summary["kind"] == "assess" and "scenario" in table:
            table["scenario"] = table["scenario"].replace("optimised", "optimized")
        if name == "sites":
            table = table.sort_values("open", ascending=False, kind="stable")
        if len(table.columns):
            yield _TITLES.get(name, capital(name.replace("_", " ")))[:31], table


def _block(label: str, lines: Any) -> Iterator[tuple[str, str, None]]:
    for number, line in enumerate(lines):
        yield "" if number else label, line, None
    if lines:
        yield "", "", None


def _with_unit(figures: dict[Any, Any], summary: dict[str, Any]) -> dict[str, Any]:
    """`robust` answers with its objective, which is in dollars or kg as the study has it."""
    if summary["kind"] != "robust":
        return figures
    total = "cost_usd" if summary["minimised"] == "cost" else "co2_kg"
    names = {"objective": f"protected_{total}", "nominal_objective": f"unprotected_{total}"}
    names["price_of_robustness"] = f"extra_protected_{total}"
    return {names.get(name, name): value for name, value in figures.items()}


def _inputs(output: Output) -> pd.DataFrame:
    table, items = inputs_table(output), names_of_items(output)
    words = [key_in_words(key, items) for key in table["key"]]
    named = table.assign(
        topic=[topic for topic, _ in words], figure=[capital(rest) for _, rest in words]
    )
    return named[["topic", "figure", "value", "standing", "note", "key"]]
