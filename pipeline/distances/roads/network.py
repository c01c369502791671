"""Roads as a graph: where they meet, which are cut off, and the drives on them."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pipeline.distances.hubs import Steps, joined, lightest
from pipeline.distances.land import Land
from pipeline.distances.roads.joining import Joins, Spans
from pipeline.distances.roads.road_map import RoadMap
from pipeline.distances.routes import crossings_table, ends_of
from pipeline.doubts import Doubt
from pipeline.keys.distances import Distances
from pipeline.sphere import Floats, Indices
from pipeline.tables.road_files.lines import RoadLines

_GAP_KM = 0.015  # A line layer's loose end is meant to meet a line this near.
_SAME_PLACE_KM = 0.001
_DOCK_KM = 1.0
_FRAGMENT_SHARE = 0.25
_SOURCES_AT_ONCE = 8
# One search gives both km and minutes: a weight is two whole numbers, side by side in a float.
_KM_UNIT, _MINUTE_UNIT, _LOW_BITS = 1e-4, 1e-4, 2.0**26


class Stops(NamedTuple):
    """Places on the lines. Those with the same node are one junction."""

    line: Indices
    at_km: Floats
    node: Indices

    def take(self, rows: Indices) -> "Stops":
        return Stops(self.line[rows], self.at_km[rows], self.node[rows])


class RoadNetwork:
    def __init__(self, roads: RoadLines, road_map: RoadMap, settings: Distances) -> None:
        self._map, self._settings = road_map, settings
        self._kmh = roads.lines["kmh"].fillna(60 / settings.minutes_per_km).to_numpy(float)
        self._forward, self._backward = roads.lines[["forward", "backward"]].to_numpy(bool).T
        self.ferries = crossings_table(roads.ferries)
        self.notes: list[str] = []

        _, node, visits = np.unique(roads.node, return_inverse=True, return_counts=True)
        is_end = road_map.starts | np.roll(road_map.starts, -1)
        junctions = np.flatnonzero(is_end | (visits[node] > 1))
        numbers = np.unique(node[junctions], return_inverse=True)[1]
        self._stops = Stops(roads.line[junctions], road_map.at_km[junctions], numbers)
        if not roads.junctions_are_exact:
            self._close_gaps(np.flatnonzero(visits[node[junctions]] == 1))
            self._join_crossing_lines()

    def spans(self, land: Land | None) -> Spans:
        """What is in no fragment: a piece far smaller than the largest on its landmass."""
        piece, size_km = self._pieces()
        line, at_km, node = self._stops
        stop_km = size_km[piece[node]]
        mass = np.zeros(len(line), np.intp)
        if land is not None:
            flat = self._map.flat(at_km)
            for number, shore in enumerate(land.shores[1:], 1):
                west, _, east, _ = shore.bounds
                near = np.flatnonzero((flat[:, 0] >= west) & (flat[:, 0] <= east))
                mass[near[shapely.intersects_xy(shore, flat[near])]] = number
        largest_km = np.zeros(mass.max() + 1)
        np.maximum.at(largest_km, mass, stop_km)
        # Where no drive has a way back, as on a lone one-way street, there is nothing to prefer.
        kept = stop_km >= _FRAGMENT_SHARE * largest_km[mass]
        low_km, high_km = (
            np.full(len(self._map.shapes), np.inf),
            np.full(len(self._map.shapes), -np.inf),
        )
        np.minimum.at(low_km, line[kept], at_km[kept])
        np.maximum.at(high_km, line[kept], at_km[kept])
        return Spans(low_km, high_km, np.bincount(line, stop_km == largest_km[mass]) > 1)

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
        ends = shapely.points(self._map.flat(at_km))
        end, other = self._map.tree.query(ends, predicate="dwithin", distance=_GAP_KM)
        end, other = end[other != line[end]], other[other != line[end]]
        self._stops = _added(
            self._stops, Stops(other, self._map.locate(other, ends[end]), node[end])
        )

    def _join_crossing_lines(self) -> None:
        """Lines that cross with no shared point are overpasses, unless most are left apart."""
        _, size_km = self._pieces()
        if size_km.max() > size_km.sum() / 2:
            return
        one, other = self._map.tree.query(self._map.shapes, predicate="crosses")
        one, other = one[one < other], other[one < other]
        meetings = shapely.intersection(self._map.shapes[one], self._map.shapes[other])
        places, pair = shapely.get_coordinates(meetings, return_index=True)
        node = self._stops.node.max() + 1 + np.arange(len(pair))
        for line in (one[pair], other[pair]):
            at_km = self._map.locate(line, shapely.points(places))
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

            docks = self._map.plane.flat(ends_of(self.ferries))
            km, stop = KDTree(self._map.flat(self._stops.at_km)).query(docks)
            landed = (km <= _DOCK_KM).reshape(-1, 2).all(axis=1)
            one, other = self._stops.node[stop].reshape(-1, 2)[landed].T
            start, end = np.r_[start, one, other], np.r_[end, other, one]
        graph = csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
        count, piece = connected_components(graph, connection="strong")
        within = piece[steps.start] == piece[steps.end]
        return piece, np.bincount(piece[steps.start], steps.km * within, count).astype(float)


def _added(stops: Stops, more: Stops) -> Stops:
    return Stops(*joined(stops, more))


def _with_progress(batches: list[Indices]) -> Iterable[Indices]:
    if sys.stderr is None or not sys.stderr.isatty():
        return batches
    from rich.console import Console
    from rich.progress import track

    return track(batches, "Routing", console=Console(file=sys.stderr), transient=True)
