"""A router's figures against the straight line: their unit, and its marks for "no route"."""

import numpy as np
import pandas as pd

from pipeline.sphere import Floats, Mask
from pipeline.tables.findings import Findings, name_rows, quote
from pipeline.tables.layouts import LENGTH_KM
from pipeline.units import KM_PER_MILE

_UNITS = {"ft": "feet", "m": "meters", "km": "kilometers", "miles": "miles"}  # Smallest first.
_CALLED = {LENGTH_KM[unit]: words for unit, words in _UNITS.items()}
_SET_THE_UNIT = 'Set the table\'s `unit` to "km", "miles", "m" or "ft"'

# Road over straight line, for the middle one of a table's longer trips.
_LEAST_CIRCUITY, _MOST_CIRCUITY = 0.97, 3.5
# A router starts from the nearest road, and perhaps from another center of the area.
_SLACK_KM = 1.0
_ZERO_BEYOND_KM = 5.0
_LONGEST_TRIP_KM = 20_000.0
_ROUND_MARKS = [
    *(10.0**digits - less for digits in range(3, 9) for less in (0, 0.001, 0.01, 0.1, 1)),
    *(2.0**bits - 1 for bits in (15, 16)),
]


def believed_km(
    pairs: pd.DataFrame,
    straight_km: Floats,
    km_per_unit: float | None,
    unit_is_set: bool,
    findings: Findings,
) -> Floats:
    """Km for each pair, infinite where it is barred. `straight_km` is infinite where unknown."""
    figures = pairs["figure"].to_numpy(np.float64)
    straight_km = np.where(np.isinf(straight_km), np.nan, straight_km)
    is_round = np.isin(figures.round(3), np.round(_ROUND_MARKS, 3))
    telling = np.isfinite(figures) & (figures > 0) & ~is_round
    size = _unit(figures[telling], straight_km[telling], km_per_unit, unit_is_set, findings)
    km = figures * size
    if telling.any() and np.median(km[telling]) > _LONGEST_TRIP_KM / 4:
        findings.problems.append(
            f"its figures are too large to be {_CALLED[size]}, and are probably meters or feet. "
            f"{_SET_THE_UNIT}."
        )
        findings.raise_problems()

    def tell(wrong: Mask, what: str, outcome: str, *, is_guess: bool = True) -> None:
        if wrong.any():
            first = pairs.iloc[int(wrong.argmax())]
            rows = name_rows(np.unique(pairs["row"].to_numpy()[wrong]))
            example = f"{quote(first['origin'])} to {quote(first['destination'])}"
            if np.isfinite(first["figure"]):
                example += f" is '{first['figure']:.10g}'"
                apart_km = straight_km[wrong][0]
                example += f", but {apart_km:,.1f} km in a straight line" * bool(apart_km >= 0)
            text = f"{rows}: {what} ({example}). {outcome}"
            findings.warn(text) if is_guess else findings.note(text)

    largest = np.max(figures, where=np.isfinite(figures), initial=0)
    unchecked = np.isnan(straight_km) & (figures >= 9999) & (figures == largest)
    marked = np.isfinite(km) & (
        (is_round & ((km > 3 * straight_km + 50) | unchecked)) | (km > _LONGEST_TRIP_KM)
    )
    zero = (km == 0) & (straight_km > _ZERO_BEYOND_KM)
    barred = ~np.isfinite(km) | marked | zero
    origins = pairs["origin"]
    # A place with no route at all is often one that the router could not find.
    stranded = not origins[np.isinf(km)].isin(origins[~barred].unique()).all()
    tell(
        np.isinf(km),
        "barred, as the router marks no route",
        "If a ferry or a road does serve a pair, give its distance.",
        is_guess=stranded,
    )
    mend = "Give the true distance of any that has one."
    tell(np.isnan(km), "barred, as a blank is how routers mark no route", mend)
    tell(marked, "barred, as the figure looks like a router's mark for no route", mend)
    tell(zero, "barred, as a zero far shorter than the straight line marks no route", mend)
    mend = "Used as given. Check the ids, the positions and the unit."
    tell(~barred & (km < 0.9 * straight_km - _SLACK_KM), "shorter than the straight line", mend)
    tell(~barred & (km > 5 * straight_km + 300), "far longer than the straight line", mend)
    return np.where(barred, np.inf, km)


def _unit(
    figures: Floats, straight_km: Floats, stated: float | None, is_set: bool, findings: Findings
) -> float:
    """Km for each of the table's units: as stated, unless that cannot be and another fits."""
    apart = straight_km > 0.5
    ratios, straight_km = figures[apart] / straight_km[apart], straight_km[apart]
    usual = np.median(ratios[straight_km >= np.median(straight_km)]) if apart.any() else np.nan
    fitting = [size for size in _CALLED if _LEAST_CIRCUITY <= usual * size <= _MOST_CIRCUITY]
    if stated is None:
        if not fitting:
            findings.problems.append(f"this matrix does not state its unit. {_SET_THE_UNIT}.")
            findings.raise_problems()
        findings.warn(
            f"this matrix does not state its unit, so it was read as {_CALLED[fitting[0]]}, which "
            f"makes trips {usual * fitting[0]:.1f} times the straight line. {_SET_THE_UNIT}."
        )
        return fitting[0]

    times = usual * stated
    said = f"as {_CALLED[stated]}, its figures are about {times:,.{2 * int(times < 100)}f} times"
    said += " the straight line"
    is_clear = len(ratios) > 1 or not 0.01 < times < 100
    # True miles would have some trips that are nearly straight.
    straightest = np.quantile(ratios, 0.05) if straight_km.sum() > 20 else 0
    if fitting and stated not in fitting and is_clear and not is_set:
        findings.warn(
            f"{said}. They are probably {_CALLED[fitting[0]]}, and were read so. {_SET_THE_UNIT}."
        )
        return fitting[0]
    if times > _MOST_CIRCUITY and is_clear:
        findings.warn(f"{said}. Check that they are distances, and not times or costs.")
    elif stated == KM_PER_MILE and not is_set and straightest >= _LEAST_CIRCUITY:
        findings.warn(f"{said}, so they may be kilometers. {_SET_THE_UNIT}.")
    if stated != 1:
        findings.note(f"converted {_CALLED[stated]} to kilometers (× {stated:g}).")
    return stated
