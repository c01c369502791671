"""Road km on the three legs: the user's own, or great circles times circuity (eq. 51)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.distances.own_tables import read_pairs
from pipeline.distances.reach import Reach
from pipeline.keys.distances import Distances
from pipeline.keys.table_file import TableFile
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, haversine_km, points_of


def area_site_reach(
    settings: Distances, territory: Territory, sites: pd.DataFrame
) -> tuple[Reach, list[str]]:
    """The first leg, with each area's nearest sites worked out, and notes on it."""
    areas = territory.areas
    reach = Reach(points_of(areas), points_of(sites), settings.circuity)
    notes: list[str] = []
    if settings.area_site is not None:
        # A router's table may well cover the block groups that have too few people to be areas.
        pairs, notes = read_pairs(settings, settings.area_site, areas, sites, territory.left_out)
        reach = replace(reach, table=pairs, estimate_missing=settings.missing_pairs == "estimate")
    count = min(settings.nearest_sites + 1, len(sites))  # the last one bounds all the others
    return replace(reach, stored=reach.nearest(np.arange(len(areas)), count)), notes


def facility_km(
    settings: Distances, file: TableFile | None, origins: pd.DataFrame, destinations: pd.DataFrame
) -> tuple[Floats, list[str]]:
    """A leg to processors, who are few enough for a full matrix, and notes on it."""
    km = settings.circuity * haversine_km(points_of(origins)[:, None], points_of(destinations))
    if file is None:
        return km, []
    pairs, notes = read_pairs(settings, file, origins, destinations)
    if settings.missing_pairs == "bar":
        km[:] = np.inf
    km[pairs.origin, pairs.destination] = pairs.km
    return km, notes
