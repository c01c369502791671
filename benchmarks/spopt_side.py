"""spopt's k-nearest p-median on a saved problem. Runs in an environment of its own."""

import json
import sys
import time

import geopandas as gpd
import numpy as np
import pulp
from spopt.locate.p_median import KNearestPMedian

FIRST_SITES = 10  # its default of 5 takes more rounds


def points(degrees, **columns):
    """Haversine wants (lat, lon) in radians."""
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*np.radians(degrees).T), crs=4326)


def main():
    problem = np.load(sys.argv[1])
    # With the earth's radius in the weights, the objective is in person-km.
    areas = points(problem["areas"], people=problem["people"] * 6371.0)
    # spopt drops a pair at zero distance, so the sites move by ten centimetres.
    sites = points(problem["sites"] + 1e-6)
    started = time.perf_counter()
    model = KNearestPMedian.from_geodataframe(
        areas,
        sites,
        "geometry",
        "geometry",
        "people",
        int(problem["medians"]),
        k_array=np.full(len(areas), FIRST_SITES),
        distance_metric="haversine",
    ).solve(pulp.HiGHS(msg=False, gapRel=1e-4), results=False)
    opened = [number for number, site in enumerate(model.fac_vars) if site.value() > 0.5]
    print(json.dumps({"seconds": time.perf_counter() - started, "open": opened}))


if __name__ == "__main__":
    main()
