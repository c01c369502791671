"""Catch positions that are well formed but wrong, and say what was probably meant."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from pipeline.tables.cells import Floats, Mask
from pipeline.tables.findings import name_rows, quote_all
from pipeline.tables.sheet import Sheet
from pipeline.units import KM_PER_MILE

BORDER_KM = 50.0
BORDER_MILES = int(BORDER_KM / KM_PER_MILE)
KM_PER_DEGREE = 111.2
# With no region to go by, a row is doubted only this far from the middle of the others.
NEIGHBOURHOOD_KM = 2500.0


def check_positions(
    sheet: Sheet, lat: Floats, lon: Floats, region: BaseGeometry | None, *, may_be_far: bool = False
) -> None:
    def where(i: int) -> str:
        name = sheet.text("name").iloc[i]
        return f"{lat[i]:.10g}, {lon[i]:.10g}" + (f" ({name[:60]})" if name else "")

    zero = (lat == 0) & (lon == 0)
    sheet.flag(
        zero,
        lambda i: (
            f"the position {where(i)} is what a failed address search leaves. "
            "Give the true position, or place it by its address with --geocode."
        ),
    )
    is_near = _near_region(region) if region is not None else _near_the_rest(lat[~zero], lon[~zero])
    doubted = ~np.isnan(lat) & ~zero & ~is_near(lat, lon)
    if not doubted.any():
        return

    def offer(fault: str, new_lat: Floats, new_lon: Floats, likely: Mask) -> None:
        sheet.flag(
            doubted & likely,
            lambda i: f"{where(i)}: {fault}. Did you mean {new_lat[i]:.10g}, {new_lon[i]:.10g}?",
        )
        doubted[likely] = False

    swapped = "latitude and longitude look swapped"
    for fault, new_lat, new_lon in (
        (swapped, lon, lat),
        ("the longitude seems to have lost its minus sign", lat, -np.abs(lon)),
        ("the latitude seems to have a stray minus sign", np.abs(lat), lon),
        ("the minus sign seems to be on the wrong number", -lat, -lon),
        (f"{swapped}, and the minus sign is missing", lon, -lat),
        ("the longitude seems to run from 0 to 360", lat, lon - 360),
    ):
        offer(fault, new_lat, new_lon, is_near(np.where(doubted, new_lat, np.nan), new_lon))
    offer(swapped, lon, lat, ~_on_earth(lat, lon) & _on_earth(lon, lat))

    sheet.flag(
        doubted & ~_on_earth(lat, lon),
        lambda i: (
            f"{where(i)} is not a latitude and longitude. Look for a lost decimal point; "
            'if these are feet or meters, set `crs`, such as "EPSG:2927".'
        ),
    )
    far = doubted & _on_earth(lat, lon)
    if region is not None and not may_be_far:
        sheet.flag(
            far,
            lambda i: (
                f"{where(i)} is far outside the state (over {BORDER_MILES} miles). "
                "Correct the position. If the list covers other states, choose yours with `where`."
            ),
        )
    elif region is not None and region.bounds[0] < 0:
        for i in np.flatnonzero(far & (lon > 0))[:20]:
            sheet.findings.warn(
                f"row {sheet.rows[i]}: {where(int(i))} is in the eastern hemisphere. "
                "If it is in America, its longitude needs a minus sign."
            )


def far_from(region: BaseGeometry, lat: Floats, lon: Floats) -> Mask:
    return ~np.isnan(lat) & ~_near_region(region)(lat, lon)


def without_strays(
    sheet: Sheet, lat: Floats, lon: Floats, region: BaseGeometry, addresses: pd.DataFrame | None
) -> Mask:
    """The rows to keep of a list that covers more than the state.

    With `addresses`, a far row goes only if it names another state. Any other is a mistake.
    """
    far = far_from(region, lat, lon)
    inside = ~far & ~np.isnan(lat)
    if addresses is not None:
        state = addresses.get("state", pd.Series("", addresses.index))
        home = state[inside & (state != "")].mode()
        far &= ~state.isin(["", *home]).to_numpy() & (len(home) > 0) & (lon < 0)
    if far.any():
        examples = quote_all(f"{lat[i]:.7g}, {lon[i]:.7g}" for i in np.flatnonzero(far)[:3])
        found = f"{far.sum():,} of {len(far):,} rows far outside the state"
        if not inside.any():
            sheet.findings.problems.append(
                f"it has {found} and none inside, such as {examples}. "
                "Check its where, columns and crs."
            )
            sheet.findings.raise_problems()
        sheet.findings.note(f"left out {found} ({name_rows(sheet.rows[far])}), such as {examples}.")
    return ~far


def _on_earth(lat: Floats, lon: Floats) -> Mask:
    return (np.abs(lat) <= 90) & (np.abs(lon) <= 180)


def _apart_km(lat: Floats, lon: Floats, other_lat: Floats, other_lon: Floats) -> Floats:
    """A flat-earth distance, which is close enough to tell near from far."""
    east = ((lon - other_lon + 180) % 360 - 180) * np.cos(np.radians(other_lat))
    return np.asarray(KM_PER_DEGREE * np.hypot(lat - other_lat, east))


def _near_region(region: BaseGeometry) -> Callable[[Floats, Floats], Mask]:
    shapely.prepare(region)

    def is_near(lat: Floats, lon: Floats) -> Mask:
        valid = _on_earth(lat, lon)
        near: Mask = valid & shapely.intersects_xy(region, lon, lat)
        # A turn either way finds the part of Alaska beyond the antimeridian.
        for turn in (0, -360, 360):
            rest = np.flatnonzero(valid & ~near)
            points = shapely.points(lon[rest] + turn, lat[rest])
            close = shapely.dwithin(region, points, 2.0)
            rest, lines = rest[close], shapely.shortest_line(region, points[close])
            border_lon, border_lat = shapely.get_coordinates(lines)[::2].T
            near[rest] = _apart_km(lat[rest], lon[rest], border_lat, border_lon) <= BORDER_KM
        return near

    return is_near


def _near_the_rest(all_lat: Floats, all_lon: Floats) -> Callable[[Floats, Floats], Mask]:
    valid = _on_earth(all_lat, all_lon)
    if not valid.any():
        return _on_earth
    middle = [np.quantile(values[valid], [0.5], method="lower") for values in (all_lat, all_lon)]
    return lambda lat, lon: _on_earth(lat, lon) & (_apart_km(lat, lon, *middle) < NEIGHBOURHOOD_KM)
