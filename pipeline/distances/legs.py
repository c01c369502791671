"""Road km on the three legs: the user's own, or great circles times circuity (eq. 51)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.distances.reach import Pairs, Reach
from pipeline.keys.distances import Distances
from pipeline.keys.table_file import TableFile
from pipeline.region.territory import Territory
from pipeline.sphere import Floats, haversine_km, points_of
from pipeline.tables.findings import Findings
from pipeline.tables.read import match_ids, read_distances


def area_site_reach(
    settings: Distances, territory: Territory, sites: pd.DataFrame
) -> tuple[Reach, list[str]]:
    """The first leg, with each area's nearest sites worked out, and notes on it."""
    areas = territory.areas
    reach = Reach(points_of(areas), points_of(sites), settings.circuity)
    notes: list[str] = []
    if settings.area_site is not None:
        # A router's table may well cover the block groups that have too few people to be areas.
        pairs, notes = _read_pairs(settings, settings.area_site, areas, sites, territory.left_out)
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
    pairs, notes = _read_pairs(settings, file, origins, destinations)
    if settings.missing_pairs == "bar":
        km[:] = np.inf
    km[pairs.origin, pairs.destination] = pairs.km
    return km, notes


def _read_pairs(
    settings: Distances,
    file: TableFile,
    origins: pd.DataFrame,
    destinations: pd.DataFrame,
    ignored_origins: tuple[str, ...] = (),
) -> tuple[Pairs, list[str]]:
    table = read_distances(file)
    findings, rows = Findings(file.file.name, list(table.notes)), table.frame["row"].to_numpy()
    origin_ids = [*_ids(origins), *ignored_origins]
    origin = match_ids(table.frame["origin"], origin_ids, findings.label, rows)
    destination = match_ids(table.frame["destination"], _ids(destinations), findings.label, rows)
    order = np.lexsort((destination, origin))
    order = order[origin[order] < len(origins)]
    origin, destination, rows = origin[order], destination[order], rows[order]
    # "7" and "007" are different text for one id, so the reader cannot have seen this repeat.
    findings.flag(
        rows[1:],
        (np.diff(origin) == 0) & (np.diff(destination) == 0),
        lambda i: f"this is the same pair as in row {rows[i]}. Keep one of them.",
    )
    findings.raise_problems()

    possible = len(origins) * len(destinations)
    rest = "barred" if settings.missing_pairs == "bar" else "estimated from straight lines"
    if rest != "barred" and (origins["lat"].isna().any() or destinations["lat"].isna().any()):
        rest += ", or barred where an end has no coordinates"
    findings.note(
        f"gives {len(order):,} of {possible:,} pairs"
        + (f"; the rest are {rest}." if len(order) < possible else ".")
    )
    km = table.frame["distance_km"].to_numpy(dtype=np.float64)[order]
    return Pairs(origin, destination, km), findings.notes


def _ids(places: pd.DataFrame) -> pd.Series:
    return places.filter(["area_id", "site_id", "processor_id"]).iloc[:, 0]
