"""Sites and processors: places with an id, a name, a position and optional terms."""

import hashlib
import re

import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from pipeline.tables import cells
from pipeline.tables.coordinates import read_coordinates
from pipeline.tables.findings import Table, name_rows
from pipeline.tables.headers import missing_column
from pipeline.tables.plausibility import check_positions
from pipeline.tables.repeats import merge_repeats
from pipeline.tables.sheet import YES_OR_NO, Sheet

STATUSES = {
    **dict.fromkeys(("existing", "open", "active", "current", "operating"), "existing"),
    **dict.fromkeys(("candidate", "proposed", "potential", "possible"), "candidate"),
    **dict.fromkeys(("barred", "excluded", "forbidden", "banned"), "barred"),
}
_AMOUNTS = ("fixed_cost_usd", "capacity_kg", "minimum_kg")
_SWITCHES = ("stand_in", "open")
_DESCRIPTIONS = ("county", "city", "source")


def tidy_facilities(
    sheet: Sheet, id_column: str, region: BaseGeometry | None, *, need_coordinates: bool
) -> Table:
    findings = sheet.findings
    lat, lon = read_coordinates(sheet, needed=need_coordinates)
    check_positions(sheet, lat, lon, region, may_be_far=id_column == "processor_id")
    frame = pd.DataFrame(
        {
            "row": sheet.rows,
            id_column: _ids(sheet, id_column, lat, lon),
            "name": sheet.text("name"),
            "lat": lat,
            "lon": lon,
            **_optional_columns(sheet),
        }
    )
    frame = merge_repeats(frame, [id_column], findings, descriptive=("name", *_DESCRIPTIONS))
    if "minimum_kg" in frame and "capacity_kg" in frame:
        findings.flag(
            frame["row"],
            (frame["minimum_kg"] > frame["capacity_kg"]) & (frame["capacity_kg"] >= 0),
            lambda _: "the minimum is above the capacity. Lower the one or raise the other.",
        )
    findings.raise_problems()

    # Defaults come after merging, so that a blank never contradicts a repeat's value.
    frame["name"] = frame["name"].mask(frame["name"] == "", frame[id_column])
    if "status" in frame:
        frame["status"] = frame["status"].replace("", "candidate")
    for name in frame.columns.intersection(list(_SWITCHES)):
        frame[name] = (frame[name] == "yes").astype(bool)
    if not need_coordinates:
        return Table(frame, findings.notes)

    lost = frame[frame["lat"].isna()]
    if len(lost) == len(frame):
        findings.problems.append("no row has coordinates. Add a latitude and longitude to each.")
        findings.raise_problems()
    if len(lost):
        findings.note(
            f"{len(frame) - len(lost):,} of {len(frame):,} are located; left out {len(lost):,} "
            f"without coordinates ({name_rows(lost['row'])})."
        )
    unlocated = [
        f"{name} (row {row})" if name == code else f"{name} ({code}, row {row})"
        for name, code, row in zip(lost["name"], lost[id_column], lost["row"], strict=True)
    ]
    return Table(frame.drop(lost.index).reset_index(drop=True), findings.notes, unlocated)


def _optional_columns(sheet: Sheet) -> dict[str, pd.Series | cells.Floats]:
    columns: dict[str, pd.Series | cells.Floats] = {}
    if "status" in sheet:
        columns["status"] = sheet.choices("status", STATUSES)
    columns |= {name: sheet.numbers(name) for name in _AMOUNTS if name in sheet}
    if "dedicated_fraction" in sheet:
        columns["dedicated_fraction"] = _fractions(sheet, "dedicated_fraction")
    columns |= {name: sheet.choices(name, YES_OR_NO) for name in _SWITCHES if name in sheet}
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


def _ids(sheet: Sheet, id_column: str, lat: cells.Floats, lon: cells.Floats) -> pd.Series:
    """The file's ids; a missing one is made from the name and position, never the row order."""
    ids, names = sheet.codes(id_column).copy(), sheet.text("name")
    missing = cells.is_blank(ids)
    if not missing.any():
        return ids
    nameless = missing & cells.is_blank(names) & np.isnan(lat)
    if id_column not in sheet and "name" not in sheet and nameless.all():
        sheet.findings.problems.append(missing_column(id_column, sheet.grid.headers))
    made = map(_make_id, names[missing], lat[missing], lon[missing], sheet.rows[missing])
    ids[missing] = list(made)
    where = f" for {name_rows(sheet.rows[missing])}" if id_column in sheet else ""
    sheet.findings.note(f"made {id_column} from the name and position{where}.")
    return ids


def _make_id(name: str, lat: float, lon: float, row: int) -> str:
    if np.isnan(lat):
        # Without a position the name is all that a distance table can refer to.
        return name or f"row-{row}"
    digest = hashlib.sha256(f"{name.casefold()}|{lat:.5f}|{lon:.5f}".encode()).hexdigest()
    return "-".join([*re.findall(r"[^\W_]+", name.casefold())[:4], digest[:12]])
