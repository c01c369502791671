"""The user's own distance tables, matched to the places at their ends."""

import numpy as np
import pandas as pd

from pipeline.distances.believing import believed_km
from pipeline.distances.reach import Pairs
from pipeline.errors import InputError
from pipeline.keys.distances import Distances
from pipeline.keys.table_file import TableFile
from pipeline.sphere import Floats, Indices, haversine_km, points_of
from pipeline.tables.addresses import APPROXIMATE
from pipeline.tables.distance_tables import DistanceTable, read_distances
from pipeline.tables.findings import Findings
from pipeline.tables.matching import find_ids, match_ids


def read_pairs(
    settings: Distances,
    file: TableFile,
    origins: pd.DataFrame,
    destinations: pd.DataFrame,
    ignored_origins: tuple[str, ...] = (),
) -> tuple[Pairs, list[str]]:
    """Infinite where the table says that there is no route."""
    table = read_distances(file)
    findings = Findings(file.file.name, list(table.notes))
    ignored = pd.DataFrame({_ids(origins).name: pd.Series(ignored_origins, dtype=str)})
    starts = pd.concat([origins, ignored], ignore_index=True)
    origin, destination = _ends(table, starts, destinations, findings)
    order = np.lexsort((destination, origin))
    order = order[origin[order] < len(origins)]
    origin, destination, listed = origin[order], destination[order], table.frame.iloc[order]
    rows = listed["row"].to_numpy()
    # "7" and "007" are different text for one id, so the reader cannot have seen this repeat.
    findings.flag(
        rows[1:],
        (np.diff(origin) == 0) & (np.diff(destination) == 0),
        lambda i: f"this is the same pair as in row {rows[i]}. Keep the one that is right.",
    )
    findings.raise_problems()

    straight_km = haversine_km(_exact(origins)[origin], _exact(destinations)[destination])
    km = believed_km(listed, straight_km, table.km_per_unit, file.unit is not None, findings)
    possible = len(origins) * len(destinations)
    rest = "routed on the road file" if settings.roads else "estimated from straight lines"
    if settings.missing_pairs == "bar":
        rest = "barred"
    elif origins["lat"].isna().any() or destinations["lat"].isna().any():
        rest += ", or barred where an end has no coordinates"
    findings.note(
        f"gives {len(order):,} of {possible:,} pairs"
        + (f"; the rest are {rest}." if len(order) < possible else ".")
    )
    return Pairs(origin, destination, km), findings.notes


def _ends(
    table: DistanceTable, origins: pd.DataFrame, destinations: pd.DataFrame, findings: Findings
) -> tuple[Indices, Indices]:
    """The positions of each pair's ends, whichever way round the table has them."""
    frame = table.frame
    first, second = frame["origin"], frame["destination"]
    distinct = [pd.Series(end.unique()) for end in (first, second)]
    as_given, turned = (
        sum((_find(end, places) < 0).sum() for end, places in zip(distinct, way, strict=True))
        for way in ((origins, destinations), (destinations, origins))
    )
    if table.is_matrix and as_given == turned == 0:
        # Both kinds of place are numbered from 1, so only the figures can tell.
        misfits = [
            _misfit(frame["figure"], _exact(origins)[_find(one, origins)], destinations, other)
            for one, other in ((first, second), (second, first))
        ]
        turned -= misfits[1] < misfits[0] / 2
        if not turned and not misfits[0] <= misfits[1] / 2 and min(map(len, distinct)) > 1:
            findings.warn(
                "the ids of this matrix fit either way round, so its rows were taken for the "
                "origins. To be sure, give one row for each pair."
            )
    if turned < as_given:
        first, second = second, first
        findings.note("lists each trip from its far end, so it was read the other way round.")
    if "numbered" in origins:
        _refuse_numbers(first, origins, findings)
    origin, destination = (
        match_ids(end, _ids(places), findings.label, frame["row"], places.get("name"))
        for end, places in ((first, origins), (second, destinations))
    )
    return origin, destination


def _misfit(figures: pd.Series, starts: Floats, places: pd.DataFrame, ends: pd.Series) -> float:
    """How far the figures are from any one multiple of the straight line."""
    straight_km = haversine_km(starts, _exact(places)[_find(ends, places)])
    known = np.isfinite(straight_km + figures) & (straight_km * figures > 0)
    return float(np.log(figures[known] / straight_km[known]).std()) if known.any() else np.nan


def _refuse_numbers(given: pd.Series, areas: pd.DataFrame, findings: Findings) -> None:
    """Programs number rows from 0, 1 or 2, and only the last area's number shows which."""
    distinct = pd.Series(given.unique())
    positions = find_ids(distinct, _ids(areas))
    by_name = "name" in areas and (find_ids(distinct, areas["name"]) >= 0).all()
    if not by_name and (positions.min() < 0 or positions.max() < len(areas) - 1):
        raise InputError(
            f"{findings.label} refers to the areas by id, but their table has no id column, and "
            "programs number rows in different ways. Add an area_id column to the areas, with "
            f"the ids that {findings.label} uses, or name the column that has them, as in "
            '`columns = {area_id = "OBJECTID"}`.'
        )


def _find(given: pd.Series, places: pd.DataFrame) -> Indices:
    return find_ids(given, _ids(places), places.get("name"))


def _ids(places: pd.DataFrame) -> pd.Series:
    return places.filter(["area_id", "site_id", "processor_id"]).iloc[:, 0]


def _exact(places: pd.DataFrame) -> Floats:
    """The positions that are good enough to judge a distance by."""
    points = points_of(places).copy()
    about = places.reindex(columns=["located_by", "stand_in"])
    points[about["located_by"].isin(APPROXIMATE) | about["stand_in"].eq(True)] = np.nan
    return points
