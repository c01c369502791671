"""A road network: where points join it, and the drives between them, without any ferry."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pipeline.distances.hubs import Steps, joined, lightest
from pipeline.distances.land import Land, Plane
from pipeline.distances.routes import crossings_table, ends_of
from pipeline.doubts import Doubt
from pipeline.keys.distances import Distances
from pipeline.sphere import Floats, Indices, Mask, haversine_km
from pipeline.tables.road_files.lines import RoadLines

FARTHEST_JOIN_KM = 25.0

_EXTENT_MARGIN_KM = 5.0
_GAP_KM = 0.015  # A line layer's loose end is meant to meet a line this near.
_SAME_PLACE_KM = 0.001
_DOCK_KM = 1.0
_WORTH_KM = 1.0  # of a longer link, to join the main network, and a street rather than a freeway
_DRIVEWAY_KM = 0.25  # The outlines cannot tell whether so short a link is wet.
_FRAGMENT_SHARE = 0.25
_SOURCES_AT_ONCE = 8
# One search gives both km and minutes: a weight is two whole numbers, side by side in a float.
_KM_UNIT, _MINUTE_UNIT, _LOW_BITS = 1e-4, 1e-4, 2.0**26


class Stops(NamedTuple):
    """Places on the lines. `at_km` runs along all the lines, one after another."""

    line: Indices
    at_km: Floats
    node: Indices

    def take(self, rows: Indices) -> "Stops":
        return Stops(self.line[rows], self.at_km[rows], self.node[rows])


class Joins(NamedTuple):
    """Where points meet the network, and how far they are from it: infinitely, if they do not."""

    line: Indices
    at_km: Floats
    off_km: Floats
    beyond: Mask
    """Outside what the file covers."""
    cut_off: Mask
    """Beside a fragment, and far from the network proper."""


class RoadNetwork:
    def __init__(self, roads: RoadLines, land: Land | None, settings: Distances) -> None:
        self._land, self._settings = land, settings
        self.center = Plane.about(roads.points)
        self._plane = land.plane if land else self.center
        self._kmh = roads.lines["kmh"].fillna(60 / settings.minutes_per_km).to_numpy(float)
        self._forward, self._backward, frontage = (
            roads.lines[name].to_numpy(bool) for name in ("forward", "backward", "frontage")
        )
        self._flat = self._plane.flat(roads.points)
        self._shapes = shapely.linestrings(self._flat, indices=roads.line)
        self._tree = shapely.STRtree(self._shapes)
        starts = np.diff(roads.line, prepend=-1) != 0
        self._first = np.flatnonzero(starts)
        lengths = (
            haversine_km(np.roll(roads.points, 1, axis=0), roads.points),
            np.linalg.norm(self._flat - np.roll(self._flat, 1, axis=0), axis=1),
        )
        self._at_km, self._at_flat = (np.cumsum(np.where(starts, 1.0, each)) for each in lengths)
        self.ferries = crossings_table(roads.ferries)
        self.notes = list(roads.notes)

        _, node, visits = np.unique(roads.node, return_inverse=True, return_counts=True)
        is_end = starts | np.roll(starts, -1)
        junctions = np.flatnonzero(is_end | (visits[node] > 1))
        numbers = np.unique(node[junctions], return_inverse=True)[1]
        self._stops = Stops(roads.line[junctions], self._at_km[junctions], numbers)
        if not roads.junctions_are_exact:
            self._close_gaps(np.flatnonzero(visits[node[junctions]] == 1))
            self._join_crossing_lines()
        self._low_km, self._high_km, main = self._usable_spans()
        self._usable = self._low_km < self._high_km
        self._choices = self._usable, self._usable & main, self._usable & main & frontage
        self._joined: dict[bytes, tuple[object, ...]] = {}

    def join(self, points: Floats) -> Joins:
        """Each point meets the nearest usable line that it can reach without crossing water."""
        keys = [point.tobytes() for point in points]
        if new := {key: row for row, key in enumerate(keys) if key not in self._joined}:
            found = zip(*self._join(points[list(new.values())]), strict=True)
            self._joined |= zip(new, found, strict=True)
        kinds = list(zip(Joins._fields, (np.intp, float, float, bool, bool), strict=True))
        rows = np.array([self._joined[key] for key in keys], kinds)
        return Joins(*(rows[name] for name in Joins._fields))

    def _join(self, points: Floats) -> Joins:
        flat = self._plane.flat(points)
        low, high = self._flat.min(axis=0), self._flat.max(axis=0)
        inside = (flat >= low - _EXTENT_MARGIN_KM) & (flat <= high + _EXTENT_MARGIN_KM)
        shapes = np.where(inside.all(axis=1), shapely.points(np.nan_to_num(flat)), np.array(None))
        line, fragment_km = _nearest(self._shapes, shapes)
        found, found_km = [], fragment_km
        for choice in self._choices:  # Each is a part of the last, so few points need a new search.
            line, found_km = line.copy(), found_km.copy()
            rows, lines = np.flatnonzero((line >= 0) & ~choice[line]), np.flatnonzero(choice)
            nearest, found_km[rows] = _nearest(self._shapes[lines], shapes[rows])
            line[rows] = np.append(lines, -1)[nearest]
            found.append((line, found_km))
        line, km = found[0]
        for better, better_km in found[1:]:
            line = np.where(better_km <= km + _WORTH_KM, better, line)
        beyond = np.isfinite(flat[:, 0]) & np.isinf(fragment_km)
        met = np.isfinite(km)
        if self._land is not None:
            mass, ashore, adrift = self._land.footing(points)
            beyond &= (mass == 0) | ~inside.all(axis=1)  # An island may simply have no road.
            link_km = shapely.distance(shapes, self._shapes[line])
            rows = np.flatnonzero(met & ~adrift & (link_km > _DRIVEWAY_KM))
            links = shapely.shortest_line(shapely.points(ashore[rows]), self._shapes[line[rows]])
            for row in rows[~shapely.covers(self._land.shores[mass[rows]], links)]:
                line[row], shapes[row] = self._nearest_dry(
                    ashore[row], self._land.shores[mass[row]]
                )
            met &= line >= 0
        line = np.maximum(line, 0)
        at_km = self._locate(line, np.where(met, shapes, shapely.Point(0, 0)))
        at_km = np.clip(at_km, self._low_km[line], self._high_km[line])
        off_km = np.where(met, haversine_km(points, self._plane.points(self._at(at_km))), np.inf)
        cut_off = (fragment_km < _DOCK_KM) & (km > 2 * _DOCK_KM) & (met | (self._land is None))
        return Joins(line, at_km, off_km, beyond, cut_off)

    def drives(
        self, origins: Joins, destinations: Joins
    ) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Some destinations at a time, with km and minutes from every origin, door to door."""
        line, at_km, off_km = joined(origins[:3], destinations[:3])
        node = self._stops.node.max() + 1 + np.arange(len(line))
        met = np.isfinite(off_km)
        steps = self._steps(_added(self._stops, Stops(line[met], at_km[met], node[met])))
        by_km = self._settings.route == "cheapest"
        units = np.rint([steps.km / _KM_UNIT, steps.minutes / _MINUTE_UNIT])
        high, low = units if by_km else units[::-1]
        backward = lightest(steps.end, steps.start, high * _LOW_BITS + low, node[-1] + 1)[0]
        count = len(origins.line)
        ends = np.flatnonzero(met[count:])
        batches = np.split(ends, np.arange(_SOURCES_AT_ONCE, len(ends), _SOURCES_AT_ONCE))
        for batch in _with_progress(batches if len(ends) else []):
            weight = dijkstra(backward, indices=node[count + batch])[:, node[:count]].T
            high, low = np.divmod(np.nan_to_num(weight, posinf=0), _LOW_BITS)
            km, minutes = (high, low) if by_km else (low, high)
            links_km = self._settings.circuity * (off_km[:count, None] + off_km[count + batch])
            links_km[np.isinf(weight)] = np.inf
            links_minutes = links_km * self._settings.minutes_per_km
            yield batch, km * _KM_UNIT + links_km, minutes * _MINUTE_UNIT + links_minutes

    def _steps(self, stops: Stops) -> Steps:
        """From each stop to the next on its line, in the directions allowed."""
        line, at_km, node = stops.take(np.argsort(stops.at_km, kind="stable"))
        pair = np.flatnonzero(np.diff(line) == 0)
        line, km = line[pair], np.diff(at_km)[pair]
        # Stops in one place are in no particular order, so no one-way rule may part them.
        forth, back = (way[line] | (km < _SAME_PLACE_KM) for way in (self._forward, self._backward))
        km, line = np.r_[km[forth], km[back]], np.r_[line[forth], line[back]]
        start, end = np.r_[pair[forth], pair[back] + 1], np.r_[pair[forth] + 1, pair[back]]
        return Steps(node[start], node[end], km, 60 * km / self._kmh[line])

    def _close_gaps(self, loose: Indices) -> None:
        line, at_km, node = self._stops.take(loose)
        ends = shapely.points(self._at(at_km))
        end, other = self._tree.query(ends, predicate="dwithin", distance=_GAP_KM)
        end, other = end[other != line[end]], other[other != line[end]]
        self._stops = _added(self._stops, Stops(other, self._locate(other, ends[end]), node[end]))

    def _join_crossing_lines(self) -> None:
        """Lines that cross with no shared point are overpasses, unless most are left apart."""
        _, size_km = self._pieces()
        if size_km.max() > size_km.sum() / 2:
            return
        one, other = self._tree.query(self._shapes, predicate="crosses")
        one, other = one[one < other], other[one < other]
        meetings = shapely.intersection(self._shapes[one], self._shapes[other])
        places, pair = shapely.get_coordinates(meetings, return_index=True)
        node = self._stops.node.max() + 1 + np.arange(len(pair))
        for line in (one[pair], other[pair]):
            at_km = self._locate(line, shapely.points(places))
            self._stops = _added(self._stops, Stops(line, at_km, node))
        if self._pieces()[1].max() > 1.5 * size_km.max():
            self.notes.append(
                Doubt(
                    "The road file's lines are not split at junctions, so all that cross are "
                    "joined, overpasses too."
                )
            )

    def _pieces(self) -> tuple[Indices, Floats]:
        """Each node's piece, within which a car can get anywhere and back, and each piece's km."""
        steps, size = self._steps(self._stops), self._stops.node.max() + 1
        start, end = steps.start, steps.end
        if len(self.ferries):
            from scipy.spatial import KDTree

            docks = self._plane.flat(ends_of(self.ferries))
            km, stop = KDTree(self._at(self._stops.at_km)).query(docks)
            one, other = (
                self._stops.node[stop].reshape(-1, 2)[(km <= _DOCK_KM).reshape(-1, 2).all(axis=1)].T
            )
            start, end = np.r_[start, one, other], np.r_[end, other, one]
        graph = csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
        count, piece = connected_components(graph, connection="strong")
        within = piece[steps.start] == piece[steps.end]
        return piece, np.bincount(piece[steps.start], steps.km * within, count).astype(float)

    def _usable_spans(self) -> tuple[Floats, Floats, Mask]:
        """Each line's part that is in no fragment, and whether it is in its land's largest piece.

        A fragment is a piece that is far smaller than that one.
        """
        piece, size_km = self._pieces()
        line, at_km, node = self._stops
        stop_km = size_km[piece[node]]
        mass = np.zeros(len(line), np.intp)
        if self._land is not None:
            flat = self._at(at_km)
            for number, shore in enumerate(self._land.shores[1:], 1):
                west, _, east, _ = shore.bounds
                near = np.flatnonzero((flat[:, 0] >= west) & (flat[:, 0] <= east))
                mass[near[shapely.intersects_xy(shore, flat[near])]] = number
        largest_km = np.zeros(mass.max() + 1)
        np.maximum.at(largest_km, mass, stop_km)
        # Where no drive has a way back, as on a lone one-way street, there is nothing to prefer.
        kept = stop_km >= _FRAGMENT_SHARE * largest_km[mass]
        low_km, high_km = np.full(len(self._shapes), np.inf), np.full(len(self._shapes), -np.inf)
        np.minimum.at(low_km, line[kept], at_km[kept])
        np.maximum.at(high_km, line[kept], at_km[kept])
        main = np.bincount(line, stop_km == largest_km[mass]) > 1
        return low_km, high_km, main

    def _nearest_dry(self, start: Floats, shore: shapely.Polygon) -> tuple[int, shapely.Point]:
        """A line and the place on it. It may be on a later bend of the line that is nearest."""
        point = shapely.Point(start)
        for radius_km in FARTHEST_JOIN_KM / np.array([16, 4, 1]):
            lines = self._tree.query(point, predicate="dwithin", distance=radius_km)
            lines = lines[self._usable[lines] & shapely.intersects(shore, self._shapes[lines])]
            corners, owner = shapely.get_coordinates(self._shapes[lines], return_index=True)
            first = np.flatnonzero(np.diff(owner) == 0)
            segments = shapely.linestrings(np.stack([corners[first], corners[first + 1]], axis=1))
            links = shapely.shortest_line(point, segments)
            near = np.flatnonzero(shapely.length(links) <= radius_km)
            dry = near[shapely.covers(shore, links[near])]
            if len(dry):
                best = dry[np.argmin(shapely.length(links[dry]))]
                return int(lines[owner[first[best]]]), shapely.get_point(links[best], 1)
        return -1, point

    def _locate(self, line: Indices, points: np.ndarray) -> Floats:
        along = self._at_flat[self._first[line]] + shapely.line_locate_point(
            self._shapes[line], points
        )
        return np.asarray(np.interp(along, self._at_flat, self._at_km))

    def _at(self, at_km: Floats) -> Floats:
        return np.column_stack([np.interp(at_km, self._at_km, axis) for axis in self._flat.T])


def _nearest(lines: np.ndarray, points: np.ndarray) -> tuple[Indices, Floats]:
    line, km = np.full(len(points), -1), np.full(len(points), np.inf)
    if len(points):
        (rows, found), found_km = shapely.STRtree(lines).query_nearest(
            points, max_distance=FARTHEST_JOIN_KM, return_distance=True, all_matches=False
        )
        line[rows], km[rows] = found, found_km
    return line, km


def _added(stops: Stops, more: Stops) -> Stops:
    return Stops(*joined(stops, more))


def _with_progress(batches: list[Indices]) -> Iterable[Indices]:
    if sys.stderr is None or not sys.stderr.isatty():
        return batches
    from rich.console import Console
    from rich.progress import track

    return track(batches, "Routing", console=Console(file=sys.stderr), transient=True)
