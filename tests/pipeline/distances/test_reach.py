import pickle
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from pipeline.distances.reach import Pairs, Reach
from pipeline.sphere import haversine_km


def test_haversine_is_within_0_6_percent_of_the_geodesic():
    random = np.random.default_rng(0)
    start = random.uniform([-80, -180], [80, 180], (4000, 2))
    end = start + random.normal(size=(4000, 2)) * random.choice([1e-3, 0.1, 2], (4000, 1))
    end[:1000] = random.uniform([-80, -180], [80, 180], (1000, 2))
    metres = Geod(ellps="WGS84").inv(start[:, 1], start[:, 0], end[:, 1], end[:, 0])[2]
    assert haversine_km(start, end) == pytest.approx(metres / 1000, rel=0.006)


def random_leg(seed):
    """A leg with ties, zeros, a table, limits and a mask, and its matrices by brute force."""
    random = np.random.default_rng(seed)
    areas, sites = 30, random.integers(1, 40)
    lon = random.choice([-122.0, 179.9])

    def grid_points(count):
        points = [47, lon] + random.integers(0, 6, (count, 2)) / 16
        points[:, 1] = (points[:, 1] + 180) % 360 - 180
        return points

    area_points, site_points = grid_points(areas), grid_points(sites)
    if seed % 5 == 0:
        area_points[3] = site_points[0] = np.nan
    listed = random.random((areas, sites)) < random.choice([0, 0.1, 0.6, 1])
    given = random.choice([0, 1, 5, 20, 300, np.inf], listed.shape)
    estimate = bool(random.random() < 0.7)
    reach = Reach(area_points, site_points, 1.4, Pairs(*listed.nonzero(), given[listed]), estimate)
    if seed % 2:
        reach = replace(reach, stored=reach.nearest(np.arange(areas), random.integers(1, 9)))

    straight = haversine_km(area_points[:, None], site_points)
    road = np.where(listed, given, 1.4 * straight if estimate else np.inf)
    counts = np.ones_like(listed)
    if random.random() < 0.5:
        mask = random.random(sites) < random.choice([0, 0.3, 0.8])
        reach, counts = reach.among(mask), counts & mask
    if random.random() < 0.3:
        reach, counts = reach.limited(15, "straight_line"), counts & (straight <= 15)
    if random.random() < 0.3:
        reach, counts = reach.limited(20, "road"), counts & (road <= 20)
    return reach, straight, np.where(counts, road, np.inf), counts


@pytest.mark.parametrize("seed", range(120))
def test_every_query_equals_brute_force(seed, monkeypatch):
    if seed % 3:
        monkeypatch.setattr("pipeline.sphere._PAIRS_WORTH_A_TREE", 0)
    reach, straight, road, counts = random_leg(seed)
    reach = pickle.loads(pickle.dumps(reach))
    areas = np.random.default_rng(seed).integers(0, len(road), 40)
    padded = np.pad(road[areas], ((0, 0), (0, 50)), constant_values=np.inf)
    order = np.argsort(padded, axis=1, kind="stable")
    expected_km = np.take_along_axis(padded, order, axis=1)
    expected_sites = np.where(np.isfinite(expected_km), order, 0)
    for count in (0, 1, 3, 10, 45):
        sites, km = reach.nearest(areas, count)
        np.testing.assert_array_equal(km, expected_km[:, :count])
        np.testing.assert_array_equal(sites, expected_sites[:, :count])

    np.testing.assert_array_equal(reach.road_km(*np.indices(road.shape)), road)
    np.testing.assert_array_equal(reach.within(20, "road").toarray(), road <= 20)
    np.testing.assert_array_equal(
        reach.within(12, "straight_line").toarray(), (straight <= 12) & counts
    )


def test_no_areas_give_no_rows():
    sites, km = random_leg(1)[0].nearest([], 4)
    assert sites.shape == km.shape == (0, 4)


def test_a_pair_exactly_at_the_distance_is_within_it():
    reach = Reach(np.array([[47.0, -122.0]]), np.array([[47.3, -121.7]]), circuity=1.417)
    assert reach.within(float(reach.straight_km(0, 0)), "straight_line").sum() == 1
    assert reach.within(float(reach.road_km(0, 0)), "road").sum() == 1
