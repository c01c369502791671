"""Road km on the three legs: the user's own, routed, or great circles times circuity (eq. 51)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.distances.own_tables import read_pairs
from pipeline.distances.reach import Reach
from pipeline.distances.router import Router
from pipeline.distances.routes import UNROUTED, Routes
from pipeline.doubts import Doubt
from pipeline.keys.distances import Distances
from pipeline.keys.table_file import TableFile
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, Indices, haversine_km, points_of
from pipeline.tables.findings import quote_all

_NO_LINK = "no road, bridge or car ferry"
_MEND = "Add the missing link to distances.crossings"


def routed_legs(router: Router, *tiers: pd.DataFrame) -> list[Routes | None]:
    """From each tier to the next. They are routed together, as the hard work is shared."""
    points = [points_of(tier) for tier in tiers]
    routes = router.routes(np.vstack(points[:-1]), np.vstack(points[1:]))
    starts = np.cumsum([0, *map(len, points)])
    ends = starts[1:] - starts[1]
    return [
        routes and routes.part(slice(*starts[leg : leg + 2]), slice(*ends[leg : leg + 2]))
        for leg in range(len(tiers) - 1)
    ]


def area_site_reach(
    router: Router, territory: Territory, sites: pd.DataFrame, routes: Routes | None
) -> tuple[Reach, list[str]]:
    """The first leg, with each area's nearest sites worked out, and notes on it."""
    settings, areas = router.settings, territory.areas
    reach = router.reach(points_of(areas), points_of(sites), routes)
    notes: list[str] = []
    if settings.area_site is not None:
        # A router's table may well cover the block groups that have too few people to be areas.
        pairs, notes = read_pairs(settings, settings.area_site, areas, sites, territory.left_out)
        reach = replace(reach, table=pairs, estimate_missing=settings.missing_pairs == "estimate")
    if routes is not None and reach.estimate_missing:
        stranded = _stranded(reach, routes, (sites["status"] != "barred").to_numpy())
        # Nobody is left without a site, but the result says at every turn that this is a guess.
        routes.km[stranded] = routes.minutes[stranded] = np.nan
        routes.first[stranded] = UNROUTED
        if len(stranded):
            notes.append(_stranded_warning(areas.iloc[stranded], territory))
    count = min(settings.nearest_sites + 1, len(sites))  # the last one bounds all the others
    return replace(reach, stored=reach.nearest(np.arange(len(areas)), count)), notes


def facility_km(
    settings: Distances,
    file: TableFile | None,
    origins: pd.DataFrame,
    destinations: pd.DataFrame,
    routes: Routes | None,
) -> tuple[Floats, list[str]]:
    """A leg to processors, who are few enough for a full matrix, and notes on it."""
    straight_km = haversine_km(points_of(origins)[:, None], points_of(destinations))
    km = estimate_km = settings.circuity * straight_km
    if routes is not None:
        km = routes.road_km(..., straight_km, settings.circuity)
    unlinked = np.isinf(km) & np.isfinite(estimate_km)
    km = np.where(unlinked, estimate_km, km)
    notes: list[str] = []
    if file is not None:
        pairs, notes = read_pairs(settings, file, origins, destinations)
        if settings.missing_pairs == "bar":
            km[:], unlinked[:] = np.inf, False
        km[pairs.origin, pairs.destination] = pairs.km
        unlinked[pairs.origin, pairs.destination] = False
    if unlinked.any():
        # An end that has lost most of its pairs is the one that is cut off.
        shares = np.append(unlinked.mean(axis=1), unlinked.mean(axis=0))
        names = np.append(origins["name"], destinations["name"])[shares >= min(shares.max(), 0.5)]
        notes.append(
            Doubt(
                f"There is {_NO_LINK} for some freight to or from {quote_all(names)}, so it is "
                f"priced as a straight drive. {_MEND}."
            )
        )
    return km, notes


def _stranded(reach: Reach, routes: Routes, usable: np.ndarray) -> Indices:
    """The areas that have no way to any site that may open."""
    doubtful = np.flatnonzero(np.isinf(routes.km[:, usable]).all(axis=1) & usable.any())
    doubtful = doubtful[np.isfinite(reach.area_points[doubtful, 0])]
    km = reach.road_km(doubtful[:, None], np.flatnonzero(usable))
    return np.asarray(doubtful[np.isinf(km).all(axis=1)])


def _stranded_warning(areas: pd.DataFrame, territory: Territory) -> Doubt:
    names = dict(territory.counties[["county_id", "county"]].to_numpy())
    places = [
        f"{rows['population'].sum():,.0f}{f' in {name}' if name else ''} "
        f"({quote_all(rows['area_id'])}, near {rows['lat'].iloc[0]:.2f}, {rows['lon'].iloc[0]:.2f})"
        for name, rows in areas.groupby(areas["county_id"].map(lambda id_: names.get(id_, "")))
    ]
    return Doubt(
        f"Some residents are on an island, or on cut-off roads, with no candidate site and "
        f"{_NO_LINK} to one: {'; '.join(places)}. Their trips are priced as straight drives. "
        f"{_MEND}, or a site there."
    )
