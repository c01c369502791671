"""Great-circle distances between points given as (latitude, longitude) in degrees."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0088
ROUNDING_KM = 1e-3
"""More than a search for near points can be wrong by."""

_PAIRS_WORTH_A_TREE = 10_000_000  # Fewer are compared outright in less time than its import takes.
_PAIRS_AT_ONCE = 50_000


def points_of(table: pd.DataFrame) -> Floats:
    """The `lat` and `lon` columns as an array with one row for each place."""
    return np.ascontiguousarray(table[["lat", "lon"]].to_numpy(dtype=np.float64))


def haversine_km(start: Floats, end: Floats) -> Floats:
    """Great-circle distance (eq. 51), broadcast over all axes but the last.

    A point without coordinates is infinitely far from everything.
    """
    start, end = np.radians(start), np.radians(end)
    north = np.sin((end[..., 0] - start[..., 0]) / 2) ** 2
    east = np.sin((end[..., 1] - start[..., 1]) / 2) ** 2
    half_chord = np.sqrt(north + np.cos(start[..., 0]) * np.cos(end[..., 0]) * east)
    km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1.0))
    return np.where(np.isnan(km), np.inf, km)


def positions_km(points: Floats) -> Floats:
    """Earth-centred x, y and z, in which means and nearness ignore the antimeridian."""
    lat, lon = np.radians(points).T
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.column_stack([EARTH_RADIUS_KM * direction for direction in directions])


def ball_tree(points: Floats) -> Any:
    """A haversine index of the points. It takes and gives radians."""
    from sklearn.neighbors import BallTree  # Slow to import, and most solves never need it.

    return BallTree(np.radians(points), metric="haversine", leaf_size=8)


def nearest_ends(starts: Floats, ends: Floats, count: int) -> Indices:
    """[start, count]: the nearest ends, in no order, to within `ROUNDING_KM`. All are located."""
    if len(starts) * len(ends) >= _PAIRS_WORTH_A_TREE:
        return np.asarray(ball_tree(ends).query(np.radians(starts), count, return_distance=False))
    blocks = _cosines(starts, ends)
    return np.vstack([np.argpartition(block, -count)[:, -count:].copy() for block in blocks])


def pairs_within(starts: Floats, ends: Floats, km: float) -> tuple[Indices, Indices]:
    """Positions of every start and end that are at most `km` apart."""
    located_starts = np.flatnonzero(np.isfinite(starts[:, 0]))
    located_ends = np.flatnonzero(np.isfinite(ends[:, 0]))
    if not (len(located_starts) and len(located_ends)):
        return located_starts[:0], located_ends[:0]
    here, there = starts[located_starts], ends[located_ends]
    # The search rounds differently, so it is asked for a little more and haversine_km decides.
    radians = min((km + ROUNDING_KM) / EARTH_RADIUS_KM, np.pi)
    if len(here) * len(there) >= _PAIRS_WORTH_A_TREE:
        found = ball_tree(there).query_radius(np.radians(here), radians)
        start = np.repeat(np.arange(len(here)), [len(row) for row in found])
        end = np.concatenate(found)
    else:
        close = np.vstack([block >= np.cos(radians) - 1e-15 for block in _cosines(here, there)])
        start, end = np.divmod(np.flatnonzero(close), len(there))
    near = haversine_km(here[start], there[end]) <= km
    return located_starts[start[near]], located_ends[end[near]]


def _cosines(starts: Floats, ends: Floats) -> Iterator[Floats]:
    """Of the angle between each start and each end, a few starts at a time."""
    here, there = (positions_km(points) / EARTH_RADIUS_KM for points in (starts, ends))
    for block in np.array_split(here, 1 + len(here) * len(there) // _PAIRS_AT_ONCE):
        yield block @ there.T
