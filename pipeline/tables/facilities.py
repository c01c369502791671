"""Sites and processors: places with an id, a name, a position and optional terms."""

import re

import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from pipeline.tables import cells
from pipeline.tables.addresses import APPROXIMATE, PARTS, Address, Geocode, read_addresses
from pipeline.tables.coordinates import missing_coordinates, read_coordinates
from pipeline.tables.findings import Findings, Table, name_rows, quote_all
from pipeline.tables.identity import facility_ids
from pipeline.tables.plausibility import check_positions, far_from, without_strays
from pipeline.tables.repeats import merge_repeats
from pipeline.tables.sheet import Sheet
from pipeline.tables.status import read_status, read_switch

_AMOUNTS = ("fixed_cost_usd", "capacity_kg", "minimum_kg")
_SWITCHES = ("stand_in", "open")
_DESCRIPTIONS = ("county", "source", "located_by")
# Ours, and what geocoders write beside a position that they found.
_LOCATED_BY = {
    **{word: word for word in ("census", *APPROXIMATE)},
    **{"exact": "census", "non_exact": "census_inexact"},
    **dict.fromkeys(("postal", "postalloc", "postcode", "zip centroid"), "zip"),
    **dict.fromkeys(("locality", "city", "county", "state", "approximate"), "place"),
}
_GEOCODE = (
    "Add --geocode census, which sends the addresses to the Census Bureau's geocoder, or "
    "--geocode zip, which sends nothing and is approximate."
)


def tidy_facilities(
    sheet: Sheet,
    region: BaseGeometry | None,
    *,
    need_coordinates: bool = True,
    geocode: Geocode | None = None,
    forgiving: bool = False,
) -> Table:
    """`forgiving` is for someone else's list, which the user cannot mend."""
    findings, id_column = sheet.findings, sheet.layout.columns[0].name
    lat, lon = read_coordinates(sheet, needed=False, forgiving=forgiving)
    if geocode or forgiving:
        failed_search = (lat == 0) & (lon == 0)
        lat, lon = np.where(failed_search, np.nan, [lat, lon])
    addresses = read_addresses(sheet)
    if region is not None and id_column == "site_id":
        kept = without_strays(sheet, lat, lon, region, None if forgiving else addresses)
        sheet, lat, lon, addresses = sheet.keep(kept), lat[kept], lon[kept], addresses[kept]
    check_positions(sheet, lat, lon, region, may_be_far=id_column == "processor_id")
    if need_coordinates and addresses.empty and np.isnan(lat).all():
        missing_coordinates(sheet)
    frame = pd.DataFrame(
        {"row": sheet.rows, "name": sheet.text("name"), "lat": lat, "lon": lon}
        | read_status(sheet, forgiving=forgiving)
        | _optional_columns(sheet)
    ).join(addresses)
    frame.insert(1, id_column, facility_ids(sheet, id_column, frame))
    descriptive = ("name", "stated_status", *_DESCRIPTIONS, *PARTS)
    frame = merge_repeats(frame, [id_column], findings, descriptive)
    if "minimum_kg" in frame and "capacity_kg" in frame:
        findings.flag(
            frame["row"],
            (frame["minimum_kg"] > frame["capacity_kg"]) & (frame["capacity_kg"] >= 0),
            lambda _: "the minimum is above the capacity. Lower the one or raise the other.",
        )
    findings.raise_problems()

    if geocode:
        frame = _placed_by_address(frame, geocode, findings, region)
    lost = frame["lat"].isna() & need_coordinates
    unlocated = _labels(frame[lost], sheet.text(id_column))
    frame = _with_defaults(frame, id_column, findings)
    if lost.any():
        _tell_of_the_lost(frame, lost, sheet, geocode is not None)
    return Table(frame[~lost].reset_index(drop=True), findings.notes, unlocated, frame[lost])


def _optional_columns(sheet: Sheet) -> dict[str, pd.Series | cells.Floats]:
    columns: dict[str, pd.Series | cells.Floats] = {}
    columns |= {name: sheet.numbers(name) for name in _AMOUNTS if name in sheet}
    if "dedicated_fraction" in sheet:
        columns["dedicated_fraction"] = _fractions(sheet, "dedicated_fraction")
    columns |= {name: read_switch(sheet, name) for name in _SWITCHES if name in sheet}
    texts = (*_DESCRIPTIONS, "process", "accepts")
    return columns | {name: sheet.text(name) for name in texts if name in sheet}


def _fractions(sheet: Sheet, name: str) -> cells.Floats:
    percent = cells.fits(sheet.text(name), ".*%")
    if re.search("%|percent", sheet.matches[name].header, re.IGNORECASE):
        # A workbook stores a cell shown as 50% as 0.5, whatever its header says.
        stored = cells.stored_numbers(sheet.grid.cells[sheet.matches[name].position])
        percent = percent | np.isnan(stored) | (stored > 1).any()
    values = sheet.numbers(name) / np.where(percent, 100, 1)
    sheet.flag(
        np.isfinite(values) & (values > 1),
        lambda i: f"{sheet.cell(name, i)} is more than the whole. Write a half as 0.5 or 50%.",
    )
    return values


def _with_defaults(frame: pd.DataFrame, id_column: str, findings: Findings) -> pd.DataFrame:
    """Defaults come after merging, so that a blank never contradicts a repeat's value."""
    frame["name"] = frame["name"].mask(frame["name"] == "", frame[id_column])
    if "status" in frame:
        frame["status"] = frame["status"].replace("", "candidate")
    if "located_by" in frame:
        frame["located_by"] = frame["located_by"].str.lower().map(_LOCATED_BY).fillna("")
    for name in frame.columns.intersection(list(_SWITCHES)):
        frame[name] = (frame[name] == "yes").astype(bool)
    if {"open", "stated_status"} <= set(frame) and (
        both := frame["open"] & (frame["status"] == "barred")
    ).any():
        findings.warn(
            f"the open column says yes in {name_rows(frame['row'][both])}, but the status says "
            f"{quote_all(frame['stated_status'][both].unique()[:3])}. `check` and `evaluate` go "
            "by the open column. Correct one of them."
        )
    return frame


def _placed_by_address(
    frame: pd.DataFrame, geocode: Geocode, findings: Findings, region: BaseGeometry | None
) -> pd.DataFrame:
    parts = frame.reindex(columns=PARTS, fill_value="")
    wanted = frame["lat"].isna() & (parts.drop(columns="state") != "").any(axis=1)
    if not wanted.any():
        return frame
    found = geocode([Address(*row) for row in parts[wanted].to_numpy()])
    found = found.set_axis(frame.index[wanted]).dropna(subset="lat")
    frame = frame.assign(located_by=frame.get("located_by", ""))
    frame.loc[found.index, ["lat", "lon", "located_by"]] = found[["lat", "lon", "located_by"]]
    counts = ", ".join(f"{n:,} {how}" for how, n in found["located_by"].value_counts().items())
    findings.note(f"placed {len(found):,} of {wanted.sum():,} addresses (located_by: {counts}).")
    if "at_odds" in found and found["at_odds"].any():
        rows = name_rows(frame["row"][found.index[found["at_odds"]]])
        findings.warn(f"{rows}: the ZIP code is far from the city. Correct the one that is wrong.")
    if region is not None and "site_id" in frame:
        far = found.index[far_from(region, found["lat"].to_numpy(), found["lon"].to_numpy())]
        if len(far):
            findings.warn(
                f"{len(far):,} addresses lie far outside the state ({name_rows(frame['row'][far])}"
                "), and still count among the sites. Correct them, or set them aside with `where`."
            )
    return frame


def _labels(lost: pd.DataFrame, given_ids: pd.Series) -> list[str]:
    """A place without a name is known by its address."""
    parts = lost.reindex(columns=["street", "city"], fill_value="").to_numpy()
    labels = []
    for row, name, address in zip(lost["row"], lost["name"], parts, strict=True):
        code = given_ids[row]
        called = name or ", ".join(filter(None, address)) or code or "No name"
        labels.append(f"{called} ({'' if code in ('', called) else f'{code}, '}row {row})")
    return labels


def _tell_of_the_lost(frame: pd.DataFrame, lost: pd.Series, sheet: Sheet, geocoded: bool) -> None:
    findings = sheet.findings
    has_address = (frame[lost].filter(["street", "city", "zip"]) != "").any(axis=None)
    if not lost.all():
        findings.note(
            f"left out {lost.sum():,} of {len(frame):,} without a position "
            f"({name_rows(frame['row'][lost])})."
            + (" --geocode can place them by address." if has_address and not geocoded else "")
        )
        return
    if not has_address:
        problem = "no row has coordinates. Add a latitude and longitude to each."
    elif geocoded:
        problem = "no address could be placed. Give each a city and state, or a ZIP code."
    else:
        problem = (
            f"it has addresses but no coordinates, and addresses are geocoded only if you ask. "
            f"{_GEOCODE} If it does have coordinates, name their headers with "
            '`columns = {lat = "…", lon = "…"}`.'
        )
    findings.problems.append(problem)
    findings.raise_problems()
