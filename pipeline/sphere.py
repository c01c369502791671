"""Great-circle distances between points given as (latitude, longitude) in degrees."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0088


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


def pairs_within(starts: Floats, ends: Floats, km: float) -> tuple[Indices, Indices]:
    """Positions of every start and end that are at most `km` apart."""
    located_starts = np.flatnonzero(np.isfinite(starts[:, 0]))
    located_ends = np.flatnonzero(np.isfinite(ends[:, 0]))
    if not (len(located_starts) and len(located_ends)):
        return located_starts[:0], located_ends[:0]
    # The tree rounds differently, so it is asked for a little more and haversine_km decides.
    radians = min((km + 1e-6) / EARTH_RADIUS_KM, np.pi)
    found = ball_tree(ends[located_ends]).query_radius(np.radians(starts[located_starts]), radians)
    start = np.repeat(located_starts, [len(row) for row in found])
    end = located_ends[np.concatenate(found)]
    near = haversine_km(starts[start], ends[end]) <= km
    return start[near], end[near]
