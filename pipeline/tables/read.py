"""Read each kind of table. A reader returns tidy rows, or raises every problem at once."""

import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from pipeline.keys.table_file import TableFile
from pipeline.states import STATES
from pipeline.tables import cells, layouts
from pipeline.tables.addresses import Geocode
from pipeline.tables.coordinates import read_coordinates
from pipeline.tables.facilities import tidy_facilities
from pipeline.tables.findings import Table, name_rows, quote_all
from pipeline.tables.matching import match_counties, match_ids
from pipeline.tables.plausibility import check_positions
from pipeline.tables.repeats import merge_repeats
from pipeline.tables.rows import open_sheet

__all__ = [
    "Table",
    "match_counties",
    "match_ids",
    "read_areas",
    "read_county_values",
    "read_processors",
    "read_sites",
]

_STATE_TOTAL = r"(?i:state|state ?wide|all counties|.* state|state of .*|.*\btotals?\b.*|\d\d?000)"
_STATES = "|".join(state.name.lower() for state in STATES)


def read_sites(
    spec: TableFile,
    region: BaseGeometry | None = None,
    need_coordinates: bool = True,
    geocode: Geocode | None = None,
) -> Table:
    """Collection sites. `region` is the state's outline in degrees."""
    sheet = open_sheet(spec, layouts.SITES)
    return tidy_facilities(sheet, region, need_coordinates=need_coordinates, geocode=geocode)


def read_processors(
    spec: TableFile,
    need_coordinates: bool = True,
    region: BaseGeometry | None = None,
    geocode: Geocode | None = None,
) -> Table:
    """Processors, which may lie anywhere; `region` serves only to spot garbled positions."""
    sheet = open_sheet(spec, layouts.PROCESSORS)
    return tidy_facilities(sheet, region, need_coordinates=need_coordinates, geocode=geocode)


def read_areas(
    spec: TableFile, region: BaseGeometry | None = None, need_coordinates: bool = True
) -> Table:
    """Where people live. No area is ever left out, because its people would vanish."""
    sheet = open_sheet(spec, layouts.AREAS)
    findings = sheet.findings
    lat, lon = read_coordinates(sheet, needed=need_coordinates)
    check_positions(sheet, lat, lon, region)
    if need_coordinates and not (findings.problems and np.isnan(lat).all()):
        reported = (sheet.given("lat") | sheet.given("lon")) & bool(findings.problems)
        sheet.flag(
            np.isnan(lat) & ~reported,
            lambda _: "the area has no coordinates. Add them, so that its people are served.",
        )
    if "area_id" in sheet:
        ids = sheet.codes("area_id")
        sheet.require("area_id", cells.is_blank(ids))
    else:
        ids = cells.as_text(sheet.grid.cells.index.to_series())
        findings.note("has no area_id column, so each area takes its row number.")
    population = sheet.numbers("population", required=True)
    frame = pd.DataFrame(
        {"row": sheet.rows, "area_id": ids, "lat": lat, "lon": lon, "population": population}
    )
    if "area_id" not in sheet:
        frame["numbered"] = True
    frame = frame.assign(**{name: sheet.text(name) for name in ("name", "county") if name in sheet})
    if "city" in sheet:
        frame["stated_city"] = sheet.text("city")
    for name in sheet.matches:
        if name.startswith("supply_"):
            frame[name] = sheet.numbers(name)
    frame = merge_repeats(frame, ["area_id"], findings, ["name"])
    findings.raise_problems()
    return Table(frame, findings.notes)


def read_county_values(spec: TableFile, value: str) -> Table:
    """One number for each county: its supply if `value` is "supply_kg", else that column."""
    columns = {value if ours == "value" else ours: theirs for ours, theirs in spec.columns.items()}
    sheet = open_sheet(spec.model_copy(update={"columns": columns}), layouts.county_values(value))
    county = sheet.text("county")
    sheet.require("county", cells.is_blank(county))
    values = sheet.numbers(value, required=True)
    # Counties share names with states, so a bare state name must also be the sum of the rest.
    is_sum = np.isclose(2 * values, np.nansum(values), rtol=1e-4) & (len(values) > 3)
    total = cells.fits(county, _STATE_TOTAL) | (is_sum & cells.fits(county.str.lower(), _STATES))
    if total.any():
        sheet.findings.note(
            f"set aside {name_rows(sheet.rows[total])} as a total: {quote_all(county[total])}."
        )
    if total.all():
        sheet.findings.problems.append("there is only a total. Give a row for each county.")
    frame = pd.DataFrame({"row": sheet.rows, "county": county, "value": values})[~total]
    frame = merge_repeats(frame, ["county"], sheet.findings)
    sheet.findings.raise_problems()
    return Table(frame, sheet.findings.notes)
