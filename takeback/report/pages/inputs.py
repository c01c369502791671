"""Every input figure in words, marked as sourced or assumed."""

import math
from collections.abc import Mapping

import pandas as pd

from takeback.report.content import Input, Section
from takeback.report.formats import capital, exact, item_names
from takeback.results.output import Output
from takeback.results.units import is_metric
from takeback.study.spellings import american

_TOPICS = {
    "sites": "Drop-off sites",
    "primary": "Primary processors",
    "secondary": "Secondary processors",
    "travel": "Residents' travel",
    "law": "Siting law",
}
# Keys carry their units, so that swapping a few words makes them readable.
_WORDS = (
    ("circuity", "road distance over straight-line distance"),
    ("dedicated_fraction", "share of a trip charged to e-waste"),
    ("participation", "share of households taking part"),
    ("composition", "composition by mass"),
    ("kg_per_person", "e-waste, kg per person a year"),
    ("lb_per_person", "e-waste, lb per person a year"),
    ("_usd_per_", ", $ per "),
    ("_co2_kg_per_", ", kg CO2 per "),
    ("co2_kg_per_", "emissions, kg CO2 per "),
    ("_co2_lb_per_", ", lb CO2 per "),
    ("co2_lb_per_", "emissions, lb CO2 per "),
    ("_usd", ", $"),
    ("tonne_km", "metric ton-km"),
    ("tonne", "metric ton"),
    ("ton_mile", "short ton-mile"),
    ("stand_ins", "stand-ins"),
    ("semi_", "semi-"),
    ("fixed_cost, $", "fixed cost, $ a year"),
    ("_", " "),
)


def names_of_items(output: Output) -> dict[str, str]:
    return item_names(output, "material") | item_names(output, "product")


def key_in_words(key: str, items: Mapping[str, str]) -> tuple[str, str]:
    """A study key's topic, and the rest of it."""

    def words(part: str) -> str:
        for old, new in _WORDS:
            part = part.replace(old, new)
        return part

    topic, *parts = key.split(".")
    rest = ", ".join(items.get(part) or words(part) for part in parts)
    return _TOPICS.get(topic, capital(words(topic))), rest


def readers_key(key: str) -> str:
    return key if is_metric() else american(key)[0]


def inputs_table(output: Output) -> pd.DataFrame:
    """Each figure under the key, and in the unit, that the reader would write in a study."""
    table = output.tables["inputs"]
    if is_metric() or table.empty:
        return table
    keys, factors = zip(*map(american, table["key"]), strict=True)
    return table.assign(key=list(keys), value=table["value"] * list(factors))


def _shown(value: float) -> str:
    """A figure as it was given, or to four digits where a change of unit has made it endless."""
    if math.isclose(value, float(f"{value:.7g}"), rel_tol=1e-13):
        return exact(value)
    return exact(float(f"{value:.4g}") if abs(value) < 1e4 else round(value))


def inputs_section(output: Output) -> Section:
    table, items = inputs_table(output), names_of_items(output)
    # A figure that is given for each product or material takes one row.
    merged: dict[tuple[str, str, str], list[str]] = {}
    for key, value, standing, note in table[["key", "value", "standing", "note"]].to_numpy():
        parent, _, last = key.rpartition(".")
        by_item = last in items
        shown = f"{items[last]}\N{NO-BREAK SPACE}{_shown(value)}" if by_item else _shown(value)
        merged.setdefault((parent if by_item else key, standing, note), []).append(shown)
    topics: dict[str, list[Input]] = {}
    for (key, standing, note), values in merged.items():
        topic, words = key_in_words(key, items)
        row = Input(capital(words), key, "; ".join(values), standing, note)
        topics.setdefault(topic, []).append(row)
    assumed = int((table["standing"] == "assumed").sum())
    text = (
        f"Of {len(table):,} figures, {len(table) - assumed:,} have a source and {assumed:,} are "
        "assumed. Each can be changed in the study file, under the key shown. Figures given in "
        "lists of sites, processors or areas are not repeated here."
    )
    return Section("inputs", "Inputs", [text], inputs=topics)
