"""The land in and around a region, from county outlines, which stop at the shore."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely

from pipeline.region.locate import PIER_KM
from pipeline.region.territory import Territory
from pipeline.sphere import EARTH_RADIUS_KM, Floats, Indices, Mask

OPEN_WATER_KM = 1.0
"""A straight trip with more water than this on it is counted as going across water."""

_KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
_MARGIN_DEGREES = 0.5  # of other states' land, by which a trip may go around
_ISLET_KM2 = 1.0  # A point on less land than this is taken to be offshore.
_DETAIL_KM = 0.05
_SMOOTHING_KM, _BEACH_KM = 0.25, 0.28
_SOUNDINGS = 200


class Plane(NamedTuple):
    """A flat map in km about a center. It tells what lies where, and never how far a trip is."""

    lat: float
    lon: float

    @classmethod
    def about(cls, points: Floats) -> Self:
        lat, lon = np.nanmedian(points, axis=0)
        return cls(float(lat), float(lon))

    def flat(self, points: Floats) -> Floats:
        east = (points[:, 1] - self.lon + 180) % 360 - 180
        return np.column_stack([east, points[:, 0] - self.lat]) * self._scale()

    def points(self, flat: Floats) -> Floats:
        return np.asarray((flat / self._scale())[:, ::-1] + self)

    def _scale(self) -> Floats:
        return np.asarray(_KM_PER_DEGREE * np.array([np.cos(np.radians(self.lat)), 1.0]))


class Footing(NamedTuple):
    """Where points stand on land."""

    mass: Indices
    """Negative for a point with no coordinates."""
    flat: Floats
    adrift: Mask
    """Farther from land than a pier is long: in Canada, say. Such a point takes the mainland."""


@dataclass(frozen=True, eq=False)
class Land:
    plane: Plane
    masses: np.ndarray
    """Polygons in the plane: the mainland, and then each island."""

    @classmethod
    def of(cls, territory: Territory) -> Self | None:
        if not territory.has_outlines:
            return None
        own = territory.counties.geometry.dropna().to_numpy()
        plane = Plane.about(shapely.bounds(own)[:, 1::-1])
        window = shapely.box(*(shapely.total_bounds(own) + _MARGIN_DEGREES * np.r_[-1, -1, 1, 1]))
        others = territory.neighbours.to_numpy()
        counties = np.append(own, others[shapely.STRtree(others).query(window)])
        whole = shapely.transform(_union(counties) & window, lambda xy: plane.flat(xy[:, ::-1]))
        parts = sorted(shapely.get_parts(whole), key=lambda part: -part.area)
        masses = [parts[0], *(part for part in parts[1:] if part.area > _ISLET_KM2)]
        return cls(plane, shapely.simplify([_without_slivers(m) for m in masses], _DETAIL_KM))

    def footing(self, points: Floats) -> Footing:
        """A point just offshore, like a bay's center of population, takes the nearest land."""
        flat, mass = self.plane.flat(points), np.full(len(points), -1)
        shapes = shapely.points(np.nan_to_num(flat))
        located = np.isfinite(flat[:, 0])
        held_by, held = shapely.STRtree(shapes).query(self.masses, predicate="intersects")
        mass[held] = held_by
        off = np.flatnonzero(located & (mass < 0))
        near, nearest = shapely.STRtree(self.masses).query_nearest(
            shapes[off], max_distance=PIER_KM, all_matches=False
        )
        mass[off[near]] = nearest
        adrift = located & (mass < 0)
        mass[adrift], mass[~located] = 0, -1
        ashore = shapely.shortest_line(self.masses[mass[off]], shapes[off])
        flat[off] = shapely.get_coordinates(ashore)[::2]
        return Footing(mass, flat, adrift)

    @cached_property
    def shores(self) -> np.ndarray:
        """The masses, smoothed and widened so that each holds all of its land well inside it."""
        smooth = shapely.simplify(self.masses, _SMOOTHING_KM)
        shores = shapely.buffer(smooth, _BEACH_KM, join_style="mitre", mitre_limit=2)
        shapely.prepare(shores)
        return np.asarray(shores)

    def across_water(self, origins: Floats, destinations: Floats) -> Mask:
        """Whether each straight trip goes to another landmass, or over open water on the way."""
        starts, ends = self.footing(origins), self.footing(destinations)
        shapely.prepare([self.masses, self.shores])  # Pickling undoes it.
        lines = np.stack([starts.flat, ends.flat], axis=1)
        mapped = (starts.mass >= 0) & (ends.mass >= 0)
        across = mapped & (starts.mass != ends.mass)
        rest = np.flatnonzero(mapped & ~across)
        rest = rest[
            ~shapely.covers(self.shores[starts.mass[rest]], shapely.linestrings(lines[rest]))
        ]
        start, along = lines[rest, :1], np.diff(lines[rest], axis=1)
        soundings = start + along * np.linspace(0, 1, _SOUNDINGS)[:, None]
        dry = shapely.intersects_xy(self.masses[starts.mass[rest], None], soundings)
        across[rest] = (1 - dry.mean(axis=1)) * np.linalg.norm(along[:, 0], axis=1) > OPEN_WATER_KM
        return np.asarray(across)


def _union(counties: np.ndarray) -> shapely.Geometry:
    """The quick way needs neighbors to share their vertices exactly, as the Census's do."""
    try:
        union = shapely.coverage_union_all(counties)
    except shapely.GEOSException:
        union = None
    return union if shapely.is_valid(union) else shapely.union_all(shapely.make_valid(counties))


def _without_slivers(mass: shapely.Polygon) -> shapely.Polygon:
    lakes = [ring for ring in mass.interiors if shapely.Polygon(ring).area > _ISLET_KM2]
    return shapely.Polygon(mass.exterior, lakes)
