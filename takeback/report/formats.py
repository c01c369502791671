"""Numbers and names as readers see them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from optimize.problem.wording import mass
from pipeline.units import KM_PER_MILE
from takeback.results.output import Output


def number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}".replace("-", "−")


def decimals(digits: int) -> Callable[[float], str]:
    return lambda value: number(value, digits)


def exact(value: float) -> str:
    """As it was given, without the noise of binary fractions."""
    return f"{value:z,.10g}".replace("-", "−")


def tonnes(kg: float) -> str:
    return number(kg / 1000, 1)


def part_of(kg: float, total_kg: float) -> str:
    """A mass in the unit of the total that it is part of."""
    if total_kg < 100_000:
        return mass(kg)
    return f"{kg / 1000:,.{0 if kg >= 10_000 else 1}f} t"


def percent(share: float) -> str:
    """Never rounds a few to none, or most to all."""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{number(100 * share, 1)}%"


def signed(form: Callable[[float], str]) -> Callable[[float], str]:
    return lambda value: f"+{form(value)}" if value > 0 and form(value) != form(0) else form(value)


def km_and_miles(km: float) -> str:
    return f"{km:,.1f} km ({km / KM_PER_MILE:,.1f} miles)"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def uncapital(text: str) -> str:
    return text[:1].lower() + text[1:]


class Unit(NamedTuple):
    name: str
    size: float = 1.0  # in the tables' own unit


def unit_for(measure: str, values: ArrayLike) -> Unit:
    """The unit of "cost" or "co2" in which these yearly amounts are short."""
    largest = np.nan_to_num(np.abs(np.asarray(values, float))).max(initial=0)
    if measure == "cost":
        if largest >= 1e6:
            return Unit("$ million a year", 1e6)
        return Unit("$ thousand a year", 1e3) if largest >= 1e4 else Unit("$ a year")
    return Unit("tonnes of CO2 a year", 1e3) if largest >= 1e3 else Unit("kg of CO2 a year")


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
