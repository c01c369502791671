"""Candidate sites: the user's file and live lists, merged and located, or else stand-ins."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.facilities.merge import merge_lists
from pipeline.facilities.stand_ins import missing_sites, stand_in_sites
from pipeline.keys.geography import Geography
from pipeline.keys.table_file import TableFile
from pipeline.region.choose_source import named_county_ids
from pipeline.region.locate import locate
from pipeline.region.territory import Territory, with_defaults
from pipeline.sources.spec import RawFile, Wanted
from pipeline.sphere import points_of
from pipeline.tables.findings import Table, quote_all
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
    "fixed_cost_usd": np.nan,
    "capacity_kg": np.nan,
    "minimum_kg": np.nan,
    "dedicated_fraction": np.nan,
}


def make_sites(geography: Geography, territory: Territory, raw: Mapping[str, RawFile]) -> Table:
    """Every candidate, with its county and city. Stand-ins come after the listed sites."""
    settings = geography.sites
    if settings.file is None and not settings.sources:
        sites, notes = stand_in_sites(geography, territory)
        return Table(_tidy(sites, territory), notes)

    own = None if settings.file is None else _read_own(settings.file, geography, territory)
    listed = merge_lists(own, _read_live(geography, territory, raw), settings.merge_within_m)
    sites, notes = _place(listed.frame, territory)
    if sites.empty:
        raise InputError("The site lists hold no site with coordinates. Check their filters.")
    notes.insert(0, f"{len(sites):,} listed sites.")
    if listed.unlocated:
        notes.insert(
            1, f"{len(listed.unlocated):,} without coordinates: {'; '.join(listed.unlocated)}."
        )
    added, added_notes = missing_sites(geography, territory, _tidy(sites, territory))
    sites = _tidy(pd.concat([sites, added]) if len(added) else sites, territory)
    return Table(sites, listed.notes + notes + added_notes, listed.unlocated)


def _read_own(file: TableFile, geography: Geography, territory: Territory) -> Table:
    distances, label = geography.distances, file.file.name
    all_given = distances.area_site is not None and distances.site_primary is not None
    table = read_sites(file, territory.outline, territory.has_outlines or not all_given)
    sites = table.frame
    sites = sites.assign(source=sites["source"].replace("", label) if "source" in sites else label)
    if not territory.has_outlines:
        if geography.needs.counts_in("county") and "county" not in sites:
            raise InputError(f"law.sites_per_county needs a county column in {label}.")
        sites["county_id"] = named_county_ids(sites, territory, label)
    return Table(sites, table.notes, table.unlocated)


def _read_live(
    geography: Geography, territory: Territory, raw: Mapping[str, RawFile]
) -> dict[str, Table]:
    if not geography.sites.sources:
        return {}
    from pipeline.facilities.live_lists import read_source

    return {
        name: read_source(name, source, raw[Wanted.site_list(name, source).key], territory.outline)
        for name, source in geography.sites.sources.items()
    }


def _place(sites: pd.DataFrame, territory: Territory) -> tuple[pd.DataFrame, list[str]]:
    """The limits that hold a site decide its city, never its postal address (eq. 50)."""
    sites = sites.assign(stated_city=sites.get("city", ""))
    if not territory.has_outlines:
        return sites.assign(city_id=sites.get("city", "")), []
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
    sites = sites.drop(columns=["county", "city"], errors="ignore")
    return sites.assign(county_id=found["county_id"], city_id=found["city_id"]), notes


def _tidy(sites: pd.DataFrame, territory: Territory) -> pd.DataFrame:
    sites = with_defaults(sites, _COLUMNS | ({"open": False} if "open" in sites else {}))
    given = np.where(sites["stand_in"], "stand_in", "coordinates")
    sites["located_by"] = sites["located_by"].mask(
        (sites["located_by"] == "") & sites["lat"].notna(), given
    )
    for kind, places in (("county", territory.counties), ("city", territory.cities)):
        if len(places):
            names = places.set_index(f"{kind}_id")[kind]
            sites[kind] = names.reindex(sites[f"{kind}_id"], fill_value="").to_numpy()
    return sites
