"""Candidate sites: the user's file and live lists, merged and located, or else stand-ins."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.doubts import Doubt
from pipeline.errors import InputError
from pipeline.facilities.contradictions import cross_examine, stated_counties
from pipeline.facilities.geocoding import geocoder_of
from pipeline.facilities.merge import merge_lists
from pipeline.facilities.stand_ins import missing_sites, stand_in_sites
from pipeline.keys.geography import Geography
from pipeline.keys.table_file import TableFile
from pipeline.region.locate import locate
from pipeline.region.territory import Territory, with_defaults
from pipeline.sources.spec import RawFile, Wanted
from pipeline.sphere import points_of
from pipeline.tables.addresses import Geocode
from pipeline.tables.findings import Table, quote_all, suggest
from pipeline.tables.read import read_sites

_COLUMNS: dict[str, str | bool | float] = {
    "site_id": "",
    "name": "",
    "lat": np.nan,
    "lon": np.nan,
    "county_id": "",
    "county": "",
    "city_id": "",
    "city": "",
    "stated_city": "",
    "stand_in": False,
    "status": "candidate",
    "source": "",
    "located_by": "",
    "doubt": "",
    "stated_county": "",
    "stated_status": "",
    "fixed_cost_usd": np.nan,
    "capacity_kg": np.nan,
    "minimum_kg": np.nan,
    "dedicated_fraction": np.nan,
}
_UNPLACED = {name: _COLUMNS[name] for name in ("site_id", "name", "status", "county", "city")}


def make_sites(geography: Geography, territory: Territory, raw: Mapping[str, RawFile]) -> Table:
    """Every candidate, with its county and city. Stand-ins come after the listed sites."""
    settings = geography.sites
    if settings.file is None and not settings.sources:
        sites, notes = stand_in_sites(geography, territory)
        notes += ["There is no list of sites to geocode."] * bool(settings.geocode)
        return Table(_tidy(sites, territory), notes)

    geocode = geocoder_of(geography, raw)
    own = _read_own(settings.file, geography, territory, geocode) if settings.file else None
    live = _read_live(geography, territory, raw, geocode)
    listed = merge_lists(own, live, settings.merge_within_m)
    sites, notes = _place(listed.frame, territory)
    if sites.empty:
        raise InputError("The site lists hold no site with coordinates. Check their filters.")
    sites, doubts = cross_examine(sites, territory)
    notes = [f"{len(sites):,} listed sites.", *notes, *doubts]
    added, added_notes = missing_sites(geography, territory, _tidy(sites, territory))
    sites = _tidy(pd.concat([sites, added]) if len(added) else sites, territory)
    unplaced = with_defaults(listed.unplaced, _UNPLACED | _switch(listed.unplaced))
    unplaced["county"] = stated_counties(unplaced["county"], territory)
    return Table(sites, listed.notes + notes + added_notes, listed.unlocated, unplaced)


def _read_own(
    file: TableFile, geography: Geography, territory: Territory, geocode: Geocode | None
) -> Table:
    distances, label = geography.distances, file.file.name
    all_given = distances.area_site is not None and distances.site_primary is not None
    table = read_sites(file, territory.outline, territory.has_outlines or not all_given, geocode)
    sites = table.frame
    sites = sites.assign(source=sites["source"].replace("", label) if "source" in sites else label)
    if not territory.has_outlines and geography.needs.counts_in("county") and "county" not in sites:
        raise InputError(f"law.sites_per_county needs a county column in {label}.")
    return replace(table, frame=sites)


def _read_live(
    geography: Geography, territory: Territory, raw: Mapping[str, RawFile], geocode: Geocode | None
) -> dict[str, Table]:
    if not geography.sites.sources:
        return {}
    from pipeline.facilities.live_lists import read_source

    return {
        name: read_source(
            name, source, raw[Wanted.site_list(name, source).key], territory.outline, geocode
        )
        for name, source in geography.sites.sources.items()
    }


def _place(sites: pd.DataFrame, territory: Territory) -> tuple[pd.DataFrame, list[str]]:
    """The limits that hold a site decide its city, never its postal address (eq. 50)."""
    if not territory.has_outlines:
        return _place_as_stated(sites, territory)
    found = locate(points_of(sites), territory)
    remarks = {
        "Just off the shore, and given the nearest county": found["offshore"],
        "Outside the state, so counted for no county": found["county_id"] == "",
    }
    notes = [
        f"{remark}: {quote_all(sites['name'][rows])}."
        for remark, rows in remarks.items()
        if rows.any()
    ]
    return sites.assign(county_id=found["county_id"], city_id=found["city_id"]), notes


def _place_as_stated(sites: pd.DataFrame, territory: Territory) -> tuple[pd.DataFrame, list[str]]:
    """The counties are those that the areas name, so a site may well be in another."""
    text = sites.get("county", pd.Series("", sites.index, dtype=str)).fillna("")
    county_id = stated_counties(text, territory)
    notes: list[str] = []
    if (outside := county_id == "").any() and len(territory.counties):
        strange = text[outside & (text != "")].unique()
        note = (
            f"These sites count for no county rule: {quote_all(sites['name'][outside])}. "
            "The counties are those of the table of areas"
            + (f", which has none in {quote_all(strange)}." if len(strange) else ".")
        )
        hint = "".join(suggest(name, territory.counties["county"], 0.8) for name in strange[:30])
        is_slip = hint or (outside.all() and len(strange))
        notes.append(Doubt(note + hint) if is_slip else note)
    return sites.assign(county_id=county_id, city_id=sites.get("city", "")), notes


def _switch(sites: pd.DataFrame) -> dict[str, bool]:
    return {"open": False} if "open" in sites else {}


def _tidy(sites: pd.DataFrame, territory: Territory) -> pd.DataFrame:
    sites = with_defaults(sites, _COLUMNS | _switch(sites))
    if territory.has_outlines:
        sites[["county", "city"]] = ""
    given = np.where(sites["stand_in"], "stand_in", "coordinates")
    sites["located_by"] = sites["located_by"].mask(
        (sites["located_by"] == "") & sites["lat"].notna(), given
    )
    for kind, places in (("county", territory.counties), ("city", territory.cities)):
        if len(places):
            names = places.set_index(f"{kind}_id")[kind]
            sites[kind] = names.reindex(sites[f"{kind}_id"], fill_value="").to_numpy()
    return sites
