"""Areas are known only by their centers. Here each gets the land nearer to it than to any other."""

import numpy as np
import shapely
from numpy.typing import NDArray

from optimize.problem.arrays import Floats


def shade(
    centers: Floats, band: NDArray[np.intp], land: shapely.Geometry, squeeze: float
) -> dict[int, shapely.Geometry]:
    """The land in each band. `squeeze` makes a degree of longitude as long as it is on the ground.

    Only the Voronoi edges between different bands become geometry, so the result stays small
    however many areas there are.
    """
    from scipy.spatial import KDTree, Voronoi

    scale = np.array([squeeze, 1.0])
    points, first = np.unique((centers * scale).round(5), axis=0, return_index=True)
    # Four far corners close the outer cells.
    extent = np.vstack([points, np.reshape(land.bounds, (2, 2)) * scale])
    corners = (
        np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) * 4 * (np.ptp(extent, axis=0).max() + 1)
    )
    cells = Voronoi(np.vstack([points, extent.mean(axis=0) + corners]))
    bands = np.append(band[first], [-1] * 4)

    sides = bands[cells.ridge_points]
    edges = np.asarray(cells.ridge_vertices)[sides[:, 0] != sides[:, 1]]
    faces = shapely.get_parts(
        shapely.polygonize(shapely.linestrings(cells.vertices[edges] / scale))
    )
    inside = shapely.get_coordinates(shapely.point_on_surface(faces)) * scale
    face_band = bands[KDTree(cells.points).query(inside)[1]]

    shapely.prepare(land)
    coastal = ~shapely.contains_properly(land, faces)
    faces = shapely.make_valid(faces)
    return {
        int(each): shapely.geometrycollections(
            [
                *faces[(face_band == each) & ~coastal],
                shapely.intersection(shapely.union_all(faces[(face_band == each) & coastal]), land),
            ]
        )
        for each in np.unique(band[first])
    }


def rings(shape: shapely.Geometry) -> list[Floats]:
    """The outlines of any geometry's polygons: shells counterclockwise, and holes clockwise."""
    parts = np.array([shape])
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    found, polygon = shapely.get_rings(parts, return_index=True)
    if not len(found):
        return []
    is_shell = np.diff(polygon, prepend=-1) > 0
    found = np.where(shapely.is_ccw(found) == is_shell, found, shapely.reverse(found))
    points, ring = shapely.get_coordinates(found, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(ring)) + 1)
