"""Which population the law counts: an estimate, the user's own figure, or a projection."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.keys.geography import Geography
from pipeline.keys.needs import BUILT_IN_LAYERS, Growth
from pipeline.region.growth import area_growth
from pipeline.region.locate import holder
from pipeline.region.own_populations import with_own_populations
from pipeline.region.territory import Territory


def with_populations(
    zones: gpd.GeoDataFrame, territory: Territory, geography: Geography
) -> tuple[pd.DataFrame, str, list[str]]:
    """The zones, whose figures they now have in words, and notes."""
    region, needs = geography.region, geography.needs
    counted = {count.layer for count in needs.counts if count.by_population}
    if not counted:
        return zones, "", []
    residents = {
        "census": f"the {region.scale_to_year or region.block_group_year} Census",
        "sample": "the sample's approximate figures",
    }.get(region.source if region.areas is None else "", "the study's own areas")
    whose = pd.Series(residents, zones.index)
    whose[~zones["layer"].isin(BUILT_IN_LAYERS)] = "the study's own polygons"
    if region.source == "sample":
        whose[zones["layer"] == "city"] = "the sample's approximate figures"

    if len(estimates := territory.estimates):
        estimates = estimates.assign(
            zone_id=estimates["zone_id"].mask(estimates["layer"] == "state", "")
        )
        found = zones[["layer", "zone_id"]].merge(estimates, how="left")["population"]
        zones = zones.assign(population=found.fillna(zones["population"]))
        whose[found.notna()] = territory.populations
    notes: list[str] = []
    if region.populations is not None:
        zones, own, words, notes = with_own_populations(zones, geography, territory.has_outlines)
        whose = whose.reindex(zones.index).mask(own, words)[own.sort_values(ascending=False).index]

    in_use = whose[zones["layer"].isin(counted)[whose.index]].dropna().unique()
    words = ", and for the rest ".join(in_use) or territory.populations
    if needs.growth is not None:
        zones = zones.assign(population=_grown(zones, territory, needs.growth))
        words += (
            f", grown with the counties{f' to {needs.growth.year}' if needs.growth.year else ''}"
        )
    return zones, words, notes


def _grown(zones: pd.DataFrame, territory: Territory, growth: Growth) -> pd.Series:
    """Each place keeps its share of its county, so growth to date is not counted twice."""
    areas, counties = territory.areas, territory.counties
    projected = areas["population"] * area_growth(growth, areas, counties)
    today = zones[zones["layer"] == "county"].set_index("zone_id")["population"]
    ratio = projected.groupby(areas["county_id"]).sum() / today
    points = shapely.points(zones[["lon", "lat"]].to_numpy(float))
    found = np.append(counties["county_id"], "")[holder(points, counties.geometry)]
    county_id = zones["county_id"].where(zones["county_id"].isin(today.index), found)
    statewide = projected.sum() / zones["population"][zones["layer"] == "state"].sum()
    return (zones["population"] * county_id.map(ratio).fillna(statewide)).round()
