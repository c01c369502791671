"""Flagged stand-in sites at population centers. docs/data.md states the rule."""

import numpy as np
import pandas as pd
import shapely

from pipeline.distances.covering import still_needed
from pipeline.errors import InputError
from pipeline.facilities.center_picker import CenterPicker
from pipeline.keys.facilities import PEOPLE_PER_STAND_IN
from pipeline.keys.geography import Geography
from pipeline.keys.needs import BUILT_IN_LAYERS, Needs
from pipeline.region.locate import holder, points_inside
from pipeline.region.membership import members
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, points_of

_CENTER = ["lat", "lon", "population", "county_id", "city_id", "stated_city"]


def stand_in_sites(geography: Geography, territory: Territory) -> tuple[pd.DataFrame, list[str]]:
    """A whole set of candidates, with which every rule of the law can be met, and notes on it."""
    needs, asked = geography.needs, geography.sites.stand_ins
    none = pd.DataFrame(columns=[*_CENTER, "status"])
    short = _shortfalls(needs, territory, none)
    centers = _centers(territory, short)
    picker = CenterPicker(points_of(centers), centers["population"].to_numpy(float))
    _meet_quotas(picker, centers, short, territory)

    for radius in needs.radii:
        picker.cover(radius.share, radius.straight_km(geography.distances))
    for centre in still_needed(geography, territory, centers, picker.picks):
        picker.serve(np.array([centre]))
    by_population = max(1, round(territory.areas["population"].sum() / PEOPLE_PER_STAND_IN))
    picker.fill(max(asked or by_population, needs.fewest_sites))

    placed = len(picker.picks)
    notes = [f"No site list was given, so {placed:,} stand-in sites are at population centers."]
    if asked is not None and placed != asked:
        reason = "the law needs more" if placed > asked else "there are no more distinct centers"
        notes.append(f"sites.stand_ins asks for {asked:,}, but {reason}.")
    return _as_sites(centers.iloc[picker.picks], territory, taken=set()), notes


def missing_sites(
    geography: Geography, territory: Territory, sites: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Stand-ins for the places where a list has too few sites, and notes on them."""
    policy = geography.sites.missing_candidates
    short = _shortfalls(geography.needs, territory, sites)
    if short.empty or policy == "ignore":
        return sites.iloc[:0], []
    if policy == "error":
        places = [
            f"  {place} ({rule}): {statutory - missing} of {statutory}"
            for rule, place, statutory, missing in short[
                ["rule", "shown", "statutory", "missing"]
            ].to_numpy()
        ]
        raise InputError(
            "\n".join(["The site list has fewer candidates than the law requires in:", *places])
            + '\nAdd sites there, or set sites.missing_candidates = "stand_in".'
        )
    centers = _centers(territory, short)
    picker = CenterPicker(
        points_of(centers), centers["population"].to_numpy(float), points_of(sites)
    )
    served = _meet_quotas(picker, centers, short, territory)
    added = _as_sites(centers.iloc[picker.picks], territory, taken=set(sites["site_id"]))
    named = ", ".join(f"the {place}" + f" ({count})" * (count > 1) for place, count in served)
    sites_added = "a stand-in site" if len(added) == 1 else f"{len(added)} stand-in sites"
    notes = [f"Added {sites_added} for {named}, where the list has fewer than the law requires."]
    return added, notes


def population_centers(areas: pd.DataFrame, count: int) -> Floats:
    """`count` points spread over the population. They repeat only if there are too few areas."""
    centers = _located(areas)
    picker = CenterPicker(points_of(centers), centers["population"].to_numpy(float))
    picker.fill(count)
    return points_of(centers.iloc[np.resize(picker.picks, count)])


def _shortfalls(needs: Needs, territory: Territory, sites: pd.DataFrame) -> pd.DataFrame:
    """The zones that lack candidates. The small come first, as their sites serve the large too."""
    zones, inside = territory.zones, members(territory.zones, sites[sites["status"] != "barred"])
    zones = zones.assign(rule="", statutory=0, held=[len(inside.get(z, ())) for z in zones.index])
    for count in needs.counts:
        required = count.required(zones[zones["layer"] == count.layer])
        more = required.index[required > zones["statutory"][required.index]]
        zones.loc[more, "statutory"], zones.loc[more, "rule"] = required[more], count.layer
    table = pd.DataFrame(zones).assign(missing=zones["statutory"] - zones["held"])
    return table[table["missing"] > 0]


def _meet_quotas(
    picker: CenterPicker, centers: pd.DataFrame, short: pd.DataFrame, territory: Territory
) -> list[tuple[str, int]]:
    """Pick what each place still lacks, and say how many that was."""
    within, served = members(territory.zones, centers), []
    for zone, rule, place, missing in short[["rule", "shown", "missing"]].itertuples():
        inside = within.get(zone, np.empty(0, np.intp))
        wanted = missing - np.isin(picker.picks, inside).sum()
        # A place with no room is left short: the checks before a solve then name it.
        if count := sum(picker.serve(inside) for _ in range(wanted)):
            served.append(
                (f"{rule} of {place}" if rule in BUILT_IN_LAYERS else f"area {place}", count)
            )
    return served


def _located(areas: pd.DataFrame) -> pd.DataFrame:
    located = areas.dropna(subset=["lat", "lon"])
    if located.empty:
        raise InputError(
            "Stand-ins go at population centers, but no area has coordinates. Give the areas lat "
            "and lon, or list the sites and processors."
        )
    return located


def _centers(territory: Territory, short: pd.DataFrame) -> pd.DataFrame:
    """The areas' centers, and unpeopled points in each place that holds too few of them."""
    centers = _located(territory.areas)
    if not territory.has_outlines:
        centers = centers.reindex(columns=_CENTER, fill_value="")
        centers = centers.assign(city_id=centers["stated_city"])
    else:
        centers = _with_ids(centers, territory, "city").assign(stated_city="")[_CENTER]
    held, extra = members(territory.zones, centers.drop_duplicates(["lat", "lon"])), [centers]
    for zone, layer, zone_id, count, outline in short[
        ["layer", "zone_id", "statutory", "geometry"]
    ].itertuples():
        if count <= len(held.get(zone, ())) or outline is None or outline.is_empty:
            continue
        outline = outline if layer == "county" else _on_land(outline, territory)
        points = pd.DataFrame(points_inside(outline, count), columns=["lat", "lon"])
        points = _with_ids(_with_ids(points, territory, "city"), territory, "county")
        own = {f"{layer}_id": zone_id} if layer in ("city", "county") else {}
        extra.append(points.assign(population=0, stated_city="", **own))
    return pd.concat(extra, ignore_index=True)


def _on_land(limits: shapely.Geometry, territory: Territory) -> shapely.Geometry:
    """City limits often reach far over water."""
    counties = territory.counties.geometry
    land = shapely.union_all(shapely.intersection(counties[counties.intersects(limits)], limits))
    return land if land.area > 0 else limits


def _with_ids(points: pd.DataFrame, territory: Territory, kind: str) -> pd.DataFrame:
    places = territory.cities if kind == "city" else territory.counties
    found = holder(shapely.points(points["lon"], points["lat"]), places.geometry)
    return points.assign(**{f"{kind}_id": np.append(places[f"{kind}_id"].to_numpy(), "")[found]})


def _as_sites(centers: pd.DataFrame, territory: Territory, taken: set[str]) -> pd.DataFrame:
    sites = centers.drop(columns="population").sort_values(["county_id", "city_id"], kind="stable")
    # A list may be an earlier run's sites.csv, which has stand-ins of its own.
    numbers = [n for n in range(1, len(sites) + len(taken) + 1) if f"stand-in-{n}" not in taken]
    numbers = numbers[: len(sites)]
    zones, places = territory.zones, np.full(len(sites), territory.label, object)
    for zone, inside in sorted(members(zones, sites).items(), reverse=True):
        if zones["layer"][zone] in ("county", "town", "city"):
            places[inside] = zones["name"][zone]
    return sites.assign(
        site_id=[f"stand-in-{n}" for n in numbers],
        name=[f"Stand-in site {n} ({place})" for n, place in zip(numbers, places, strict=True)],
        stand_in=True,
        source="stand-in",
    )
