"""The water rule: a trip goes straight where it can, else around the shore or by a crossing.

The shortest way over land bends only where the water juts into it. Those bends and the crossings'
ends are the hubs of a visibility graph.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeline.distances.hubs import Hubs, Steps, best_routes
from pipeline.distances.land import Land
from pipeline.distances.routes import Routes, ends_of
from pipeline.keys.distances import Distances
from pipeline.sphere import EARTH_RADIUS_KM, Floats, Indices, Mask, haversine_km, positions_km

_INLAND_KM = 0.001  # A bend stands this far back, so that no line of sight grazes the shore.


def around_water(
    land: Land, crossings: pd.DataFrame, origins: Floats, destinations: Floats, settings: Distances
) -> Routes:
    """Sight is judged from each point's footing on land, and length from the point itself."""
    ends = ends_of(crossings)
    points = np.vstack([origins, destinations, ends])
    mass, flat, _ = land.footing(points)
    first_destination, first_hub = len(origins), len(origins) + len(destinations)
    km = np.full((len(destinations), len(origins)), np.inf, np.float32)
    hub_points, sights = [ends], [np.empty((2, 0), np.intp)]
    next_hub = len(points)
    for number in np.unique(mass[mass >= 0]):
        shore = _Shore.of(land.shores[number])
        here = np.flatnonzero(mass == number)
        starts = here[here < first_destination]
        places = flat[starts].T.copy()
        among = shore.among(flat[here])
        for end in here[(here >= first_destination) & (here < first_hub)]:
            km[end - first_destination, starts[among.in_sight(flat[end], places)]] = np.nan

        bends, sides = shore.bends()
        ids = np.append(here, next_hub + np.arange(len(bends)))
        places = np.vstack([flat[here], bends]).T.copy()
        for hub in np.flatnonzero(ids >= first_hub):
            eye = places[:, hub]
            asked = np.arange(len(ids))
            if hub >= len(here):
                asked = asked[_passes(eye, sides[hub - len(here)], places)]
            seen = ids[asked[shore.in_sight(eye, places.take(asked, axis=1))]]
            sights.append(np.stack([np.full(len(seen), ids[hub]), seen]))
        hub_points.append(land.plane.points(bends))
        next_hub += len(bends)

    points = np.vstack([origins, destinations, *hub_points])
    hub, seen = np.hstack(sights)
    step_km = settings.detour_circuity * haversine_km(points[hub], points[seen])

    def steps(start: Indices, end: Indices, rows: Indices | Mask) -> Steps:
        return Steps(start[rows], end[rows], step_km[rows], step_km[rows] * settings.minutes_per_km)

    from_origins = np.flatnonzero(seen < first_destination)
    mutual = np.isin(hub * next_hub + seen, (seen * next_hub + hub)[seen >= first_hub])
    hub -= first_hub
    hubs = Hubs(
        next_hub - first_hub,
        steps(seen, hub, from_origins[np.argsort(seen[from_origins], kind="stable")]),
        steps(hub, seen - first_hub, mutual),
        steps(hub, seen - first_destination, (seen >= first_destination) & (seen < first_hub)),
        crossings,
        np.arange(len(ends)) ^ 1,
    )
    routes = best_routes(km.T.copy(), km.T.copy(), hubs, settings)
    _no_shorter_than_on_land(routes, origins, destinations, settings)
    return routes


def _no_shorter_than_on_land(
    routes: Routes, origins: Floats, destinations: Floats, settings: Distances
) -> None:
    """A drive that only clips a bay keeps the estimate that it would have with no bay there."""
    origin, destination = np.divmod(np.flatnonzero(np.isfinite(routes.km)), len(destinations))
    axes = zip(positions_km(origins).T, positions_km(destinations).T, strict=True)
    chord_km = np.sqrt(sum((here[origin] - there[destination]) ** 2 for here, there in axes))
    arc_km = 2 * EARTH_RADIUS_KM * np.arcsin(chord_km / (2 * EARTH_RADIUS_KM))
    short = routes.km[origin, destination] < settings.circuity * arc_km
    origin, destination = origin[short], destination[short]
    driven = ~routes.by_ferry(routes.first[origin, destination], destination)
    pairs = origin[driven], destination[driven]
    routes.km[pairs] = routes.minutes[pairs] = np.nan


class _Shore(NamedTuple):
    """The edges of one landmass, each with the land on its left. Arrays are [x or y, edge]."""

    start: Floats
    end: Floats
    following: Indices

    @classmethod
    def of(cls, mass: shapely.Polygon) -> "_Shore":
        rings = shapely.get_rings(shapely.geometry.polygon.orient(mass))
        corners = [shapely.get_coordinates(ring)[:-1] for ring in rings]
        offsets = np.cumsum([0, *map(len, corners)])
        following = np.concatenate([np.roll(np.arange(*span), -1) for span in pairwise(offsets)])
        start = np.vstack(corners).T.copy()
        return cls(start, start[:, following], following)

    def among(self, points: Floats) -> "_Shore":
        """Only the edges that could come between two of the points. It has no `bends`."""
        edges = shapely.linestrings(np.stack([self.start.T, self.end.T], axis=1))
        kept = shapely.intersects(shapely.multipoints(points).convex_hull, edges)
        return _Shore(self.start[:, kept], self.end[:, kept], self.following[:0])

    def bends(self) -> tuple[Floats, Floats]:
        """Where the water juts into the land, and [bend, 2, x or y]: the corners on either side."""
        before = self.end - self.start
        before /= np.hypot(*before)
        after = before[:, self.following]
        juts = _cross(before, after) < 0
        along = (before + after)[:, juts]
        inland = np.stack([-along[1], along[0]]) / np.hypot(*along)
        sides = np.stack([self.start[:, juts].T, self.end[:, self.following[juts]].T], axis=1)
        return (self.end[:, juts] + _INLAND_KM * inland).T, sides

    def in_sight(self, eye: Floats, targets: Floats) -> Mask:
        """Whether the line to each target stays on land.

        With the targets in order of bearing, each edge is tried only on those in its own sector.
        """
        count = targets.shape[1]
        start, end, rays = (each - eye[:, None] for each in (self.start, self.end, targets))
        height = _cross(start, end)
        facing = np.flatnonzero(height > 0)  # A line leaves the land only by one of these.
        start, end = start.take(facing, axis=1), end.take(facing, axis=1)
        bearing, left, right = (np.arctan2(y, x) for x, y in (rays, start, end))
        order = np.argsort(bearing)
        low, high = np.searchsorted(bearing[order], [left, right])
        widths = np.maximum(high - low + count * (right < left - np.pi / 2), 0)
        tried = np.arange(widths.sum()) + np.repeat(low - np.cumsum(widths) + widths, widths)
        tried = order.take(tried, mode="wrap")
        along = np.repeat((end - start) / height[facing], widths, axis=1)
        clear = np.ones(count, bool)
        clear[tried[_cross(rays.take(tried, axis=1), along) > 1]] = False
        return clear


def _passes(bend: Floats, sides: Floats, targets: Floats) -> Mask:
    """Whether the line from each target goes past the bend, rather than into the water there."""
    rays = targets - bend[:, None]
    return np.asarray(_cross(rays, sides[0] - bend) * _cross(rays, sides[1] - bend) >= 0)


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[0] * second[1] - first[1] * second[0])
