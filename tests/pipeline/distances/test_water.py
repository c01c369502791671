import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
import shapely

import takeback
from pipeline.distances.routes import ends_of
from pipeline.errors import InputError
from pipeline.sphere import haversine_km
from tests.pipeline.distances.worlds import at, crossing, reach_between, router_for

# A sound 4 km wide runs 30 km into the mainland from the north. An island lies to the east.
MAINLAND = shapely.box(-20, -10, 20, 30) - shapely.box(-2, 0, 2, 31)
ISLAND = shapely.box(25, 0, 30, 10)
BOAT = crossing("ferry", (20, 5), (25, 5), minutes=25, fare_usd=9)
WATER = {"land": [MAINLAND, ISLAND], "method": "water", "crossings": {"boat": BOAT}}


def test_a_trip_stays_straight_goes_around_or_takes_the_ferry():
    homes = [(-10, -5), (-10, 20), (28, 5), (-1.5, 20)]
    reach = reach_between(homes, [(10, 20), (10, -5)], **WATER)
    assert reach.road_km(0, 1) == 1.417 * reach.straight_km(0, 1)
    around_km = 2 * np.hypot(8, 20) + 4
    assert reach.road_km(1, 0) == pytest.approx(1.25 * around_km, rel=0.02)
    assert reach.road_km(2, 1) == pytest.approx(1.25 * (3 + np.hypot(10, 10)) + 5, rel=0.005)
    assert reach.minutes(2, 1) == pytest.approx(25 + (reach.road_km(2, 1) - 5) / 48.28 * 60, 0.005)
    assert reach.fare_usd([0, 1, 2], 1).tolist() == [0, 0, 9]
    assert reach.by_ferry([0, 1, 2], 1).tolist() == [False, False, True]
    # Half a km offshore is still on the west side.
    assert reach.road_km(3, 0) > 1.25 * 40


@pytest.mark.parametrize(
    ("fare_usd", "route", "sails"),
    [(5, "cheapest", True), (50, "cheapest", False), (50, "quickest", True)],
)
def test_a_fare_is_weighed_against_the_way_around(fare_usd, route, sails):
    boat = crossing("ferry", (-2, 20), (2, 20), minutes=15, fare_usd=fare_usd)
    settings = WATER | {"crossings": {"boat": boat}, "route": route}
    assert reach_between([(-10, 20)], [(10, 20)], **settings).by_ferry(0, 0) == sails


@pytest.mark.parametrize("seed", range(6))
def test_routes_equal_shortest_paths_among_all_the_shores_corners(seed):
    random = np.random.default_rng(seed)
    channels = shapely.linestrings(random.uniform(-35, 35, (5, 2, 2)))
    land = shapely.box(-25, -25, 25, 25) - shapely.union_all(
        shapely.buffer(channels, 1.5, quad_segs=1)
    )
    spots = random.uniform(-25, 25, (200, 2))
    spots = spots[shapely.contains_xy(land.buffer(-1.2), spots)]
    crossings = {
        str(n): crossing("ferry", *spots[[-n, -n - 3]], minutes=20, fare_usd=n) for n in (1, 2, 3)
    }
    homes, sites = at(*spots[:15]), at(*spots[15:25])
    router = router_for(
        homes, [land], method="water", crossings=crossings, circuity=1, detour_circuity=1
    )
    reach = pickle.loads(pickle.dumps(router.reach(homes, sites, router.routes(homes, sites))))

    plane, shores = router.land.plane, router.land.shores
    corners = plane.points(shapely.get_coordinates(shores))
    points = np.vstack([homes, sites, ends_of(router.crossings), corners])
    pairs = np.array(list(itertools.combinations(range(len(points)), 2)))
    lines = shapely.linestrings(plane.flat(points)[pairs])
    wider = shapely.buffer(shores, 1e-6)
    shapely.prepare(wider)
    pairs = pairs[shapely.covers(wider[:, None], lines).any(axis=0)]
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(25))
    lengths_km = haversine_km(*points[pairs.T])
    graph.add_weighted_edges_from(zip(*pairs.T.tolist(), lengths_km, strict=True))
    overland = graph.copy()
    for n, boat in enumerate(router.crossings.itertuples()):
        graph.add_edge(25 + 2 * n, 26 + 2 * n, weight=boat.length_km + boat.fare_usd / 0.45)
    for site in range(10):
        best = nx.single_source_dijkstra_path_length(graph, 15 + site)
        for home in range(15):
            straight = overland.has_edge(home, 15 + site)
            expected = reach.straight_km(home, site) if straight else best.get(home, np.inf)
            found = reach.road_km(home, site) + reach.fare_usd(home, site) / 0.45
            assert found == pytest.approx(expected, abs=0.02)


def test_trips_across_water_are_told_from_those_that_clip_a_corner():
    land = router_for(at((0, -5)), **WATER).land
    starts = at((-10, 20), (-3, 0.3), (19.9, 5), (-10, -5), (np.nan, np.nan))
    ends = at((10, 20), (0, -0.3), (25.1, 5), (10, -5), (0, -5))
    assert land.across_water(starts, ends).tolist() == [True, False, True, False, False]


def test_a_crossing_that_ends_at_sea_is_refused_and_another_states_is_left_out():
    adrift = {"lost": crossing("bridge", (20, 5), (60, 5))}
    with pytest.raises(InputError, match=r"distances\.crossings\.lost: its to end"):
        router_for(at((0, -5)), **WATER | {"crossings": adrift})
    far = {"far": crossing("bridge", (500, 5), (502, 5))}
    router = router_for(at((0, -5)), **WATER | {"crossings": far})
    assert router.method == "straight_line"
    assert "left out" in router.notes[0]


@pytest.mark.parametrize(("usd_per_km", "km", "sails"), [(0.45, 24, True), (0.01, 105, False)])
def test_bremerton_to_seattle_is_a_ferry_or_the_way_by_tacoma(
    offline, write, usd_per_km, km, sails
):
    study = takeback.load_study("sample", {"distances.detour_usd_per_km": usd_per_km})
    reach = offline(
        region={
            "source": "sample",
            "areas": write("a.csv", "lat,lon,population", "47.567,-122.633,9"),
        },
        sites={"file": write("sites.csv", "name,lat,lon", "Seattle,47.606,-122.332")},
        distances=study.distances,
    ).reach
    assert (reach.road_km(0, 0), reach.by_ferry(0, 0)) == (pytest.approx(km, rel=0.03), sails)


def test_stand_ins_meet_a_rule_on_the_routes(offline, write):
    homes = ["47.45,-122.46", "47.45,-122.34", "47.48,-122.56", "47.15,-122.70", "47.17,-122.59"]
    areas = write("areas.csv", "lat,lon,population", *(f"{home},900" for home in homes))
    places = offline(
        region={"source": "sample", "areas": areas},
        law={"coverage": [{"share": 1, "within_minutes": 20}]},
        distances=takeback.load_study("sample").distances,
        sites={"stand_ins": 1},
    )
    assert len(places.sites) == 5  # In straight lines, two would do.
    assert places.reach.within(20, "minutes").sum(axis=1).all()
