"""How a distance, a mass, a rate and a sum of money read. Light to import.

Every function takes the stored unit: km, kg or dollars. A `Quantity` writes a table's cell, with
every digit. The functions below it write for sentences, rounded to what the inputs can support.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from pipeline.units import KG_PER_POUND, KM_PER_MILE
from takeback.errors import InputError

Units = Literal["us", "metric"]
SIGNIFICANT = 3  # digits in a sentence
OPTIMAL_GAP = 1e-6  # the solvers' own tolerance

_reader: ContextVar[Units] = ContextVar("units", default="us")


def checked(units: str) -> Units:
    if units not in get_args(Units):
        raise InputError(f'units={units!r}: give "us" or "metric".')
    return "us" if units == "us" else "metric"


@contextmanager
def reading(units: Units) -> Iterator[None]:
    """Whatever is written or drawn inside is in these units."""
    token = _reader.set(units)
    try:
        yield
    finally:
        _reader.reset(token)


def is_metric() -> bool:
    return _reader.get() == "metric"


class Unit(NamedTuple):
    name: str
    size: float = 1.0  # in the stored unit
    decimals: int = 0  # in a table


@dataclass(frozen=True)
class Quantity:
    us: Unit
    metric: Unit
    up: bool = False  # never reads as less than it is

    @property
    def unit(self) -> Unit:
        return self.metric if is_metric() else self.us

    def __call__(self, stored: float) -> str:
        """A table's cell. An amount too small for its decimals gets more, and is not shown as 0."""
        value, decimals = stored / self.unit.size, self.unit.decimals
        if decimals and 1e-4 <= abs(value) < 0.5 * 10**-decimals:
            decimals = -math.floor(math.log10(abs(value)))
        return number(_raised(round(value, 4), decimals) if self.up else value, decimals)


DISTANCE = Quantity(Unit("miles", KM_PER_MILE, 1), Unit("km", 1, 1))
DISTANCE_AT_MOST = Quantity(DISTANCE.us, DISTANCE.metric, up=True)
MASS = Quantity(Unit("lb", KG_PER_POUND), Unit("t", 1000, 1))
CO2 = Quantity(Unit("metric tons", 1000, 1), Unit("t", 1000, 1))
USD = Quantity(Unit("$"), Unit("$"))
USD_PER_MASS = Quantity(Unit("$ a pound", 1 / KG_PER_POUND, 3), Unit("$ a kg", 1, 3))
CO2_PER_MASS = Quantity(
    Unit("metric tons of CO2 per 1,000 lb", 1 / KG_PER_POUND, 3), Unit("kg of CO2 a kg", 1, 3)
)


def headed(heading: str, form: object) -> str:
    """A column's heading, with its quantity's unit in place of `{}`."""
    return heading.replace("{}", form.unit.name) if isinstance(form, Quantity) else heading


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _raised(value: float, decimals: int) -> float:
    return math.ceil(value * 10.0**decimals - 1e-6) / 10.0**decimals


def rounded(value: float, digits: int = SIGNIFICANT, decimals: int = 0) -> str:
    """To so many significant digits and at most so many decimals, but never a little to nothing."""
    if not value or not math.isfinite(value):
        return number(value)
    power = int(f"{value:.{digits - 1}e}".partition("e")[2])
    places = min(digits - 1 - power, decimals if power >= -decimals else 1 - power)
    value = round(value, places)
    if power >= 6 and digits <= 4:
        scale, word = (9, "billion") if power >= 9 else (6, "million")
        return f"{number(value / 10**scale, max(0, places + scale))} {word}"
    shown = number(value, max(0, places))
    return shown.rstrip("0").rstrip(".") if "." in shown else shown


def digits_apart(amounts: Iterable[float]) -> int:
    """The significant digits that tell these amounts apart, for figures that stand side by side."""
    whole = {round(amount): amount for amount in amounts if math.isfinite(amount)}.values()
    tried = range(SIGNIFICANT, 13)
    return next((n for n in tried if len({f"{x:.{n}g}" for x in whole}) == len(whole)), tried[-1])


def dollars(usd: float, digits: int = SIGNIFICANT) -> str:
    """$3.88 million, $421,000, $62 or $0.26."""
    usd = 0 if abs(usd) < 0.005 else usd
    amount = f"{abs(usd):.2f}" if 0 < abs(usd) < 9.995 else rounded(abs(usd), digits)
    return f"{'−' if usd < 0 else ''}${amount.removesuffix('.00')}"


def whole_dollars(usd: float) -> str:
    """With every digit, as beside a chart's bar."""
    return f"{'−' if round(usd) < 0 else ''}${abs(usd):,.0f}"


def rate(usd_per_kg: float) -> str:
    """$0.26 a pound."""
    usd = usd_per_kg / USD_PER_MASS.unit.size
    amount = dollars(usd) if abs(usd) >= 0.01 else f"{'−' if usd < 0 else ''}${rounded(abs(usd))}"
    return amount + USD_PER_MASS.unit.name.removeprefix("$")


def distance(km: float, up: bool = False) -> str:
    """4.1 miles. `up` never reads as less than it is."""
    value = round(km / DISTANCE.unit.size, 4)
    decimals = 1 if abs(value) < 99.95 else 0
    value = _raised(value, decimals) if up else value
    shown = number(value, decimals) if abs(value) >= 0.095 else rounded(value, 1)
    return f"{shown} {DISTANCE.unit.name}"


def mass(kg: float, digits: int = SIGNIFICANT) -> str:
    """13.3 million pounds."""
    if not is_metric():
        return _counted(rounded(round(kg / KG_PER_POUND, 3), digits, 1), "pound")
    if abs(kg) < 999.5:
        return f"{rounded(round(kg, 3), digits, 1)} kg"
    return f"{rounded(kg / 1000, digits, 3)} t"


def tons(co2_kg: float, digits: int = SIGNIFICANT) -> str:
    """4,800 metric tons."""
    if is_metric():
        return mass(co2_kg, digits)
    return _counted(rounded(round(co2_kg, 3) / 1000, digits, 3), "metric ton")


def co2(kg: float, digits: int = SIGNIFICANT) -> str:
    """Without its sign, which the words around it give."""
    return f"{tons(abs(kg), digits)} of CO2"


def percent(share: float) -> str:
    """Never rounds a few to none, or most to all."""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{number(100 * share, 1)}%"


def covered(share: float) -> str:
    """A share that a law may ask for. Rounded down, so that a near miss never reads as enough."""
    return percent(math.floor(share * 1e3 + 1e-9) / 1e3 or min(share, 1e-9))


def gap(fraction: float | None) -> str:
    """Rounded up, so that the gap shown is never better than the gap proved."""
    if fraction is None or not math.isfinite(fraction):
        return "unknown"
    if fraction <= OPTIMAL_GAP:
        return "optimal"
    decimals = 2 if fraction >= 1e-4 else 3 if fraction >= 1e-5 else 4
    return f"{_raised(100 * fraction, decimals):,.12g}%"


_STORED = re.compile(r"(?<![\w.,'\"])(\d+(?:,\d{3})*(?:\.\d+)?) (km|kg|t)(?![\w'\"/-])")


def restated(text: str) -> str:
    """A note, warning or reason, which is stored in km, kg and t, in the reader's units."""

    def stored(found: re.Match[str]) -> float:
        return float(found[1].replace(",", "")) * (1000 if found[2] == "t" else 1)

    def one(found: re.Match[str]) -> str:
        if found[2] == "km":
            return _counted(rounded(stored(found) / KM_PER_MILE, decimals=2), "mile")
        masses = [stored(each) for each in _STORED.finditer(text) if each[2] != "km"]
        if "CO2" in text[max(0, found.start() - 30) : found.end() + 8]:
            return tons(stored(found), digits_apart(masses))
        return mass(stored(found), digits_apart(kg / KG_PER_POUND for kg in masses))

    return text if is_metric() else _STORED.sub(one, text)


def _counted(amount: str, noun: str) -> str:
    return f"{amount} {noun}{'' if amount == '1' else 's'}"
