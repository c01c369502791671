"""A stored column's heading, unit and number format, told from the unit in its name."""

import re
from typing import NamedTuple

import pandas as pd

from takeback.report.formats import capital
from takeback.results.units import CO2, CO2_PER_MASS, DISTANCE, MASS, USD_PER_MASS, Unit

WHOLE, SHARE, FINE_SHARE = "#,##0", "0.00%", "0.0000%"
_HEADINGS = {
    "lat": "Latitude",
    "lon": "Longitude",
    "total_cost": "Net cost",
    "total_co2": "Net CO2",
    "travel_cost": "Residents' driving",
    "programme": "Program cost",
    "mean_distance": "Mean drive",
    "planned_distance": "Mean drive in the plan",
    "p95_distance": "95% drive at most",
    "max_distance": "Longest drive",
    "population": "Residents",
    "gap": "Proved gap",
    "minimised": "Minimized",
    "compliant": "Meets the law",
    "avoided": "Cost of avoiding CO2",
    "": "Cost",
}
_RENAMED = {"saved_km": "mean_saving_of_those_nearer_km"}
_WORDS = {"id": "ID", "co2": "CO2", "programme": "program", "optimisation": "optimization"}
_OF_CO2 = re.compile(r"co2|offset|avoided|saves|costs")
_SHARES = re.compile(r"(^|_)(share|rate|swing)(_|$)|violation_bound")


class Look(NamedTuple):
    heading: str
    size: float = 1.0  # of the reader's unit, in the stored one
    number_format: str = "General"


def look_of(name: str) -> Look:
    """A study's key, as a grid has for a column, keeps its name and the figures as given."""
    if "." in name:
        return Look(name)
    name = _RENAMED.get(name, name)
    for stored, unit in (
        (
            "usd_per_lb",
            USD_PER_MASS.unit._replace(size=USD_PER_MASS.unit.size / USD_PER_MASS.us.size),
        ),
        ("usd_per_kg", USD_PER_MASS.unit),
        ("kg_per_kg", CO2_PER_MASS.unit),
        ("usd_per_further_tonne", Unit("$ a further metric ton")),
        ("usd_per_tonne", Unit("$ a metric ton")),
        ("usd", Unit("$")),
        ("km", DISTANCE.unit),
        ("kg", CO2.unit if _OF_CO2.search(name) else MASS.unit),
    ):
        if f"_{stored}_" in f"_{name}_":
            words = _heading(f"_{name}_".replace(f"_{stored}_", "_").strip("_"))
            decimals = "." + "0" * unit.decimals if unit.decimals else ""
            return Look(f"{words}, {unit.name}", unit.size, WHOLE + decimals)
    if name == "gap" or name.endswith("_difference"):
        return Look(_heading(name), number_format=FINE_SHARE)
    if name in ("lat", "lon"):
        return Look(_heading(name), number_format="0.00000")
    if name in ("value", "gamma"):
        return Look(_heading(name))
    form = SHARE if _SHARES.search(name) else f"{WHOLE}.0" if "minutes" in name else WHOLE
    return Look(_heading(name), number_format=form)


def number_formats(table: pd.DataFrame, name: str) -> list[str]:
    """For each row, since a few columns mix kinds of figure."""
    if "measure" in table and name in ("required", "found", "found_without_stand_ins"):
        return [WHOLE if each.startswith("open sites") else FINE_SHARE for each in table["measure"]]
    if name == "value":  # a change of unit makes some endless
        return ["General" if round(each, 6) == each else f"{WHOLE}.0000" for each in table[name]]
    return [look_of(name).number_format] * len(table)


def _heading(name: str) -> str:
    words = (_WORDS.get(word, word) for word in name.replace("stand_in", "stand-in").split("_"))
    return _HEADINGS.get(name) or capital(" ".join(words))
