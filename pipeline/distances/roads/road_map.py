"""Where the roads lie. A place on them is its `at_km`, along all the lines one after another."""

import numpy as np
import shapely

from pipeline.distances.land import Plane
from pipeline.sphere import Floats, Indices, haversine_km
from pipeline.tables.road_files.lines import RoadLines


class RoadMap:
    def __init__(self, roads: RoadLines, plane: Plane) -> None:
        self.plane = plane
        self.vertices = plane.flat(roads.points)
        self.shapes = shapely.linestrings(self.vertices, indices=roads.line)
        self.tree = shapely.STRtree(self.shapes)
        self.starts = np.diff(roads.line, prepend=-1) != 0
        lengths = (
            haversine_km(np.roll(roads.points, 1, axis=0), roads.points),
            np.linalg.norm(self.vertices - np.roll(self.vertices, 1, axis=0), axis=1),
        )
        self.at_km, self._at_flat = (np.cumsum(np.where(self.starts, 1, km)) for km in lengths)

    def locate(self, line: Indices, points: np.ndarray) -> Floats:
        """The place on each line that is nearest to its point."""
        along = shapely.line_locate_point(self.shapes[line], points)
        at_flat = self._at_flat[self.starts][line] + along
        return np.asarray(np.interp(at_flat, self._at_flat, self.at_km))

    def flat(self, at_km: Floats) -> Floats:
        return np.column_stack([np.interp(at_km, self.at_km, axis) for axis in self.vertices.T])
