"""Routes on a road file: drives, the estimate where the file cannot say, and ferries between."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.distances.crossings import with_mapped_ferries
from pipeline.distances.hubs import Hubs, Steps, best_routes
from pipeline.distances.land import Land
from pipeline.distances.roads import RoadNetwork
from pipeline.distances.routes import Routes, ends_of
from pipeline.distances.water import around_water
from pipeline.keys.distances import Distances
from pipeline.sphere import Floats, haversine_km

_AT_THE_ROAD_KM = 0.1
_AREAS_TO_JUDGE_BY = 50


def local_km(network: RoadNetwork, areas: Floats) -> float:
    """On a layer that leaves out the streets, trips up to this long are made on those streets."""
    off_km = network.join(areas).off_km
    off_km = off_km[np.isfinite(off_km)]
    if len(off_km) < _AREAS_TO_JUDGE_BY:
        return 0.0
    return 6 * max(float(np.median(off_km)) - _AT_THE_ROAD_KM, 0.0)


def on_roads(
    network: RoadNetwork,
    land: Land | None,
    crossings: pd.DataFrame,
    origins: Floats,
    destinations: Floats,
    settings: Distances,
    local_km: float,
) -> Routes:
    ferries = with_mapped_ferries(crossings, network.ferries)
    # A ferry that sails out of the file, as to Alaska, is of no use: nothing meets it there.
    lost = network.join(ends_of(ferries)).beyond
    if land is not None:
        lost &= land.footing(ends_of(ferries)).adrift
    ferries = ferries.iloc[np.flatnonzero(~(lost[::2] | lost[1::2]))].reset_index(drop=True)
    docks = ends_of(ferries)
    starts, ends = np.vstack([origins, docks]), np.vstack([destinations, docks])
    if land is None:
        km, minutes = np.full((2, len(starts), len(ends)), np.nan, np.float32)
    else:
        bridges = crossings[crossings["kind"] == "bridge"]
        estimate = around_water(land, bridges, starts, ends, settings)
        km, minutes = estimate.km, estimate.minutes

    leaving, arriving = network.join(starts), network.join(ends)
    start_km, end_km = (
        np.maximum(each.off_km - _AT_THE_ROAD_KM, 0) for each in (leaving, arriving)
    )
    for batch, drive_km, drive_minutes in network.drives(leaving, arriving):
        straight_km = settings.circuity * haversine_km(starts[:, None], ends[batch])
        estimate_km = np.where(np.isnan(km[:, batch]), straight_km, km[:, batch])
        # A trip that is short beside the way to the road and back has no need of the road.
        near_km = np.maximum(2 * (start_km[:, None] + end_km[batch]), local_km)
        driven = (estimate_km > settings.circuity * near_km) | (drive_km < estimate_km)
        km[:, batch] = np.where(driven, drive_km, km[:, batch])
        minutes[:, batch] = np.where(driven, drive_minutes, minutes[:, batch])

    def steps(rows: slice, columns: slice, first_start: int) -> Steps:
        straight_km = settings.circuity * haversine_km(starts[rows, None], ends[columns])
        step_km = _filled(km[rows, columns], straight_km)
        step_minutes = _filled(minutes[rows, columns], straight_km * settings.minutes_per_km)
        start, end = np.nonzero(np.isfinite(step_km))
        return Steps(first_start + start, end, step_km[start, end], step_minutes[start, end])

    # A dock is two hubs, one to board at and one to land at, so every way through them is by ferry.
    count = len(docks)
    homes, landings = slice(len(origins)), slice(len(origins), None)
    goals, boardings = slice(len(destinations)), slice(len(destinations), None)
    hubs = Hubs(
        2 * count,
        steps(homes, boardings, 0),
        steps(landings, boardings, count),
        steps(landings, goals, count),
        ferries,
        count + (np.arange(count) ^ 1),
    )
    return best_routes(km[homes, goals], minutes[homes, goals], hubs, settings)


def _filled(routed: NDArray[np.float32], estimate: Floats) -> Floats:
    return np.where(np.isnan(routed), estimate, routed)
