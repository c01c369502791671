"""Where homes, facilities and docks meet the roads."""

from typing import NamedTuple

import numpy as np
import shapely

from pipeline.distances.land import Land
from pipeline.distances.roads.road_map import RoadMap
from pipeline.sphere import Floats, Indices, Mask, haversine_km

_FARTHEST_KM = 25.0
_EXTENT_MARGIN_KM = 5.0
_WORTH_KM = 1.0  # of a longer link, to join the main network, and a street rather than a freeway
_DRIVEWAY_KM = 0.25  # The outlines cannot tell whether so short a link is wet.


class Spans(NamedTuple):
    """[line]: its part that may be joined. None of it may be if `low_km` is not the lower."""

    low_km: Floats
    high_km: Floats
    main: Mask
    """Part of the largest network on its landmass."""


class Joins(NamedTuple):
    """Where points meet the roads, and how far they are from them: infinitely, if they do not."""

    line: Indices
    at_km: Floats
    off_km: Floats
    beyond: Mask
    """Outside what the file covers."""
    cut_off: Mask
    """Beside a fragment, and far from the network proper."""


class Joiner:
    def __init__(self, roads: RoadMap, spans: Spans, frontage: Mask, land: Land | None) -> None:
        self._roads, self._spans, self._land = roads, spans, land
        self._usable = spans.low_km < spans.high_km
        main = self._usable & spans.main
        self._choices = self._usable, main, main & frontage
        self._known: dict[bytes, tuple[object, ...]] = {}

    def join(self, points: Floats) -> Joins:
        """Each point meets the nearest usable line that it can reach without crossing water."""
        keys = [point.tobytes() for point in points]
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            found = zip(*self._join(points[list(new.values())]), strict=True)
            self._known |= zip(new, found, strict=True)
        kinds = list(zip(Joins._fields, (np.intp, float, float, bool, bool), strict=True))
        rows = np.array([self._known[key] for key in keys], kinds)
        return Joins(*(rows[name] for name in Joins._fields))

    def _join(self, points: Floats) -> Joins:
        roads, flat = self._roads, self._roads.plane.flat(points)
        low, high = roads.vertices.min(axis=0), roads.vertices.max(axis=0)
        inside = ((flat >= low - _EXTENT_MARGIN_KM) & (flat <= high + _EXTENT_MARGIN_KM)).all(
            axis=1
        )
        shapes = np.where(inside, shapely.points(np.nan_to_num(flat)), np.array(None))
        line, any_road_km, usable_km = self._choose(shapes)
        beyond = np.isfinite(flat[:, 0]) & np.isinf(any_road_km)
        if self._land is not None:
            mass, ashore, adrift = self._land.footing(points)
            beyond &= (mass == 0) | ~inside  # An island may simply have no road.
            shores = self._land.shores[mass]
            link_km = shapely.distance(shapes, roads.shapes[line])
            rows = np.flatnonzero((line >= 0) & ~adrift & (link_km > _DRIVEWAY_KM))
            links = shapely.shortest_line(shapely.points(ashore[rows]), roads.shapes[line[rows]])
            for row in rows[~shapely.covers(shores[rows], links)]:
                line[row], shapes[row] = self._nearest_dry(ashore[row], shores[row])
        met, line = line >= 0, np.maximum(line, 0)
        at_km = roads.locate(line, np.where(met, shapes, shapely.Point(0, 0)))
        at_km = np.clip(at_km, self._spans.low_km[line], self._spans.high_km[line])
        off_km = np.where(met, haversine_km(points, roads.plane.points(roads.flat(at_km))), np.inf)
        cut_off = (any_road_km < _WORTH_KM) & (usable_km > 2 * _WORTH_KM)
        return Joins(line, at_km, off_km, beyond, cut_off)

    def _choose(self, points: np.ndarray) -> tuple[Indices, Floats, Floats]:
        """The line for each point, or -1; and the km to any line at all, and to a usable one."""
        found = [_nearest(self._roads.shapes, points)]
        for choice in self._choices:  # Each is a part of the last, so few points need a new search.
            line, km = found[-1][0].copy(), found[-1][1].copy()
            rows, lines = np.flatnonzero((line >= 0) & ~choice[line]), np.flatnonzero(choice)
            nearest, km[rows] = _nearest(self._roads.shapes[lines], points[rows])
            line[rows] = np.append(lines, -1)[nearest]
            found.append((line, km))
        (_, any_road_km), (line, usable_km), *preferred = found
        for better, km in preferred:
            line = np.where(km <= usable_km + _WORTH_KM, better, line)
        return line, any_road_km, usable_km

    def _nearest_dry(self, start: Floats, shore: shapely.Polygon) -> tuple[int, shapely.Point]:
        """A line and the place on it. It may be on a later bend of the line that is nearest."""
        point, shapes = shapely.Point(start), self._roads.shapes
        for radius_km in _FARTHEST_KM / np.array([16, 4, 1]):
            lines = self._roads.tree.query(point, predicate="dwithin", distance=radius_km)
            lines = lines[self._usable[lines] & shapely.intersects(shore, shapes[lines])]
            corners, owner = shapely.get_coordinates(shapes[lines], return_index=True)
            first = np.flatnonzero(np.diff(owner) == 0)
            segments = shapely.linestrings(np.stack([corners[first], corners[first + 1]], axis=1))
            links = shapely.shortest_line(point, segments)
            near = np.flatnonzero(shapely.length(links) <= radius_km)
            dry = near[shapely.covers(shore, links[near])]
            if len(dry):
                best = dry[np.argmin(shapely.length(links[dry]))]
                return int(lines[owner[first[best]]]), shapely.get_point(links[best], 1)
        return -1, point


def _nearest(lines: np.ndarray, points: np.ndarray) -> tuple[Indices, Floats]:
    line, km = np.full(len(points), -1), np.full(len(points), np.inf)
    if len(points):
        (rows, found), found_km = shapely.STRtree(lines).query_nearest(
            points, max_distance=_FARTHEST_KM, return_distance=True, all_matches=False
        )
        line[rows], km[rows] = found, found_km
    return line, km
