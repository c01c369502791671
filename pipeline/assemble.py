"""From raw files and the user's tables to Places, in memory."""

from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.built_tables import Places
from pipeline.distances.legs import area_site_reach, facility_km, routed_legs
from pipeline.distances.router import Router
from pipeline.doubts import notes_and_warnings
from pipeline.errors import InputError
from pipeline.facilities.processors import make_processors
from pipeline.facilities.sites import make_sites
from pipeline.keys.geography import Geography
from pipeline.region.choose_source import make_territory, with_county_supply
from pipeline.region.membership import as_table, members, with_unsurveyed_cities
from pipeline.region.territory import Territory
from pipeline.sources.spec import RawFile, Wanted

_MAP_TOLERANCE_DEGREES = 0.002  # About 200 m.


def assemble(geography: Geography, raw: Mapping[str, RawFile]) -> Places:
    """What `build` stores. `raw` is what `fetch` gave."""
    geography = _with_downloaded_roads(geography, raw)
    territory = make_territory(geography, raw)
    areas, sites, primaries, secondaries = _all_or_every_problem(
        lambda: with_county_supply(geography.region.supply_by_county, territory),
        lambda: make_sites(geography, territory, raw),
        lambda: make_processors("primary", geography, territory, raw),
        lambda: make_processors("secondary", geography, territory, raw),
    )
    distances = geography.distances
    router = Router(distances, territory)
    tiers = territory.areas, sites.frame, primaries.frame, secondaries.frame
    trips, hauls, shipments = routed_legs(router, *tiers)
    reach, site_primary, primary_secondary = _all_or_every_problem(
        lambda: area_site_reach(router, territory, sites.frame, trips),
        lambda: facility_km(distances, distances.site_primary, *tiers[1:3], hauls),
        lambda: facility_km(distances, distances.primary_secondary, *tiers[2:], shipments),
    )
    people = areas.frame["population"].sum()
    notes = [f"{territory.label}: {len(areas.frame):,} areas with {people:,.0f} people."]
    notes += territory.notes + areas.notes + sites.notes + primaries.notes + secondaries.notes
    notes += router.notes
    credits = territory.credits + [source.credit for source in geography.sites.sources.values()]
    if router.roads:
        notes += router.roads.notes + router.roads.unserved(pd.concat(tiers[1:]))
        credits += router.roads.credits
    notes += reach[1] + site_primary[1] + primary_secondary[1]
    for table in geography.own_files:
        # The same tables serve wherever the files are moved, and results get passed around.
        notes = [type(note)(note.replace(str(table.file), table.file.name)) for note in notes]
    notes, warnings = notes_and_warnings(notes)
    names = territory.counties.set_index("county_id")["county"]
    county = names.reindex(areas.frame["county_id"], fill_value="").to_numpy()
    columns = ["area_id", "lat", "lon", "population", "county_id", "county"]
    columns += [name for name in areas.frame.columns if name.startswith("supply_")]
    inside = members(territory.zones, sites.frame)
    return Places(
        label=territory.label,
        areas=areas.frame.assign(county=county)[columns],
        sites=with_unsurveyed_cities(sites.frame, territory.zones, inside),
        primaries=primaries.frame,
        secondaries=secondaries.frame,
        counties=_counties_for_maps(territory),
        cities=pd.DataFrame(territory.cities.drop(columns="geometry")),
        reach=reach[0],
        site_primary_km=site_primary[0],
        primary_secondary_km=primary_secondary[0],
        notes=notes,
        warnings=warnings,
        zones=as_table(territory, inside),
        populations=territory.populations,
        unlocated=sites.unlocated,
        unplaced=sites.unplaced,
        method=router.method,
        land=router.land,
        credits=list(dict.fromkeys(credits)),
    )


def _with_downloaded_roads(geography: Geography, raw: Mapping[str, RawFile]) -> Geography:
    roads = geography.distances.road_file
    if roads is None or roads.url is None:
        return geography
    roads = roads.model_copy(update={"file": raw[Wanted.roads(roads.url).key].path, "url": None})
    distances = geography.distances.model_copy(update={"roads": roads})
    return geography.model_copy(update={"distances": distances})


def _all_or_every_problem(*steps: Callable[[], Any]) -> list[Any]:
    """Run every step even if one fails, so that the user can mend all the files in one go."""
    results, problems = [], []
    for step in steps:
        try:
            results.append(step())
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return results


def _counties_for_maps(territory: Territory) -> gpd.GeoDataFrame:
    counties = territory.counties
    people = territory.areas.groupby("county_id")["population"].sum()
    return gpd.GeoDataFrame(
        counties[["county_id", "county"]].assign(
            population=np.asarray(people.reindex(counties["county_id"], fill_value=0))
        ),
        geometry=counties.geometry.simplify(_MAP_TOLERANCE_DEGREES),
    )
