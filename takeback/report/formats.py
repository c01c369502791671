"""Numbers and names as readers see them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from takeback.results.output import Output
from takeback.results.units import CO2, MASS, Unit, is_metric, number, rounded


def decimals(digits: int) -> Callable[[float], str]:
    return lambda value: number(value, digits)


def exact(value: float) -> str:
    """As it was given, without the noise of binary fractions."""
    return f"{value:z,.10g}".replace("-", "−")


def part_of(kg: float, total_kg: float) -> str:
    """A mass in the unit of the total that it is part of, short enough for a chart."""
    unit = MASS.unit if total_kg >= 1000 or not is_metric() else Unit("kg")
    return f"{rounded(kg / unit.size, decimals=1)} {unit.name}".replace(" million", "M")


def co2_label(co2_kg: float) -> str:
    """Beside a bar whose axis names the unit in full."""
    return f"{CO2(co2_kg)} t"


def signed(form: Callable[[float], str]) -> Callable[[float], str]:
    return lambda value: f"+{form(value)}" if value > 0 and form(value) != form(0) else form(value)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def uncapital(text: str) -> str:
    return text[:1].lower() + text[1:]


def unit_for(measure: str, values: ArrayLike) -> Unit:
    """The unit of "cost" or "co2" in which these yearly amounts are short."""
    largest = np.nan_to_num(np.abs(np.asarray(values, float))).max(initial=0)
    if measure == "cost":
        if largest >= 1e6:
            return Unit("$ million a year", 1e6)
        return Unit("$ thousand a year", 1e3) if largest >= 1e4 else Unit("$ a year")
    if largest < 1e3 and is_metric():
        return Unit("kg of CO2 a year")
    return Unit("metric tons of CO2 a year", 1e3)


def flagged_names(facilities: pd.DataFrame) -> pd.Series:
    """A stand-in's name always says that it is one."""
    names = facilities["name"].astype(str)
    silent = facilities["stand_in"] & ~names.str.contains("stand-in", case=False)
    return names.mask(silent, names + " (stand-in)")


def item_names(output: Output, kind: str) -> dict[str, str]:
    """The name to show for the key of each "product" or "material"."""
    names = output.tables["names"]
    names = names[names["kind"] == kind]
    return {
        key: capital(key.replace("_", " ")) if name == key else name
        for key, name in zip(names["key"], names["name"], strict=True)
    }
