import itertools
import re
from dataclasses import replace

import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pytest
import shapely
from pyproj import Geod

from pipeline.distances.reach import Pairs
from pipeline.sphere import haversine_km
from tests.pipeline.distances.worlds import (
    FERRY,
    STREET,
    at,
    crossing,
    reach_between,
    router_for,
    write_layer,
    write_osm,
)

DETOUR = (STREET, (0, 0), (0, 4), (2, 4), (2, 0))  # 10 km, where the straight way is 2


@pytest.fixture
def osm(tmp_path):
    return lambda *ways, **more: write_osm(tmp_path / "roads.osm", ways, **more)


def km_between(home, site, **settings):
    return float(reach_between([home], [site], **settings).road_km(0, 0))


@pytest.mark.parametrize(
    ("tags", "there_km", "back_km"),
    [
        ({}, 2, 2),
        ({"oneway": "yes"}, 2, 10),
        ({"oneway": "-1"}, 10, 2),
        ({"highway": "motorway"}, 2, 10),
        ({"highway": "motorway", "oneway": "no"}, 2, 2),
        ({"junction": "roundabout"}, 2, 10),
        ({"highway": "footway"}, 10, 10),
        ({"highway": "track"}, 10, 10),
        ({"access": "private"}, 10, 10),
        ({"motor_vehicle": "no"}, 10, 10),
        ({"access": "no", "motorcar": "yes"}, 2, 2),
        ({"access": "destination"}, 2, 2),
    ],
)
def test_a_car_uses_what_the_tags_allow(osm, tags, there_km, back_km):
    ends = [(0, 0), (2, 0)]
    reach = reach_between(ends, ends, roads=osm(DETOUR, (STREET | tags, *ends)))
    assert reach.road_km([0, 1], [1, 0]) == pytest.approx([there_km, back_km], rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("barrier", "km"), [("bollard", 10), ("toll_booth", 2)])
def test_a_bollard_closes_a_street_even_in_an_editors_draft(osm, barrier, km, sign):
    ways = DETOUR, (STREET, (0, 0), (1, 0), (2, 0))
    roads = osm(*ways, node_tags={(1, 0): {"barrier": barrier}}, sign=sign)
    assert km_between((0, 0), (2, 0), roads=roads) == pytest.approx(km, rel=1e-3)


@pytest.mark.parametrize(("route", "km", "minutes"), [("cheapest", 2, 24), ("quickest", 10, 7.456)])
def test_minutes_are_those_of_the_route_taken(osm, route, km, minutes):
    fast, slow = STREET | {"maxspeed": "50 mph"}, STREET | {"maxspeed": "5"}
    roads = osm((fast, *DETOUR[1:]), (slow, (0, 0), (2, 0)))
    reach = reach_between([(0, 0)], [(2, 0)], roads=roads, route=route)
    assert (reach.road_km(0, 0), reach.minutes(0, 0)) == pytest.approx((km, minutes), rel=1e-3)


def test_a_point_joins_along_a_line_and_not_to_a_fragment(osm):
    roads = osm(DETOUR, (STREET, (-0.4, 0.9), (-0.4, 1.1)))
    assert km_between((-0.4, 1), (2, 1), roads=roads) == pytest.approx(0.4 * 1.417 + 8, rel=1e-3)


def test_a_point_joins_no_road_across_water(osm):
    land = [shapely.box(-9, -9, 9, 9) - shapely.box(-1, -6, 1, 10)]
    roads = osm((STREET, (-1.2, 8), (-1.2, -8), (6, -8), (6, 8)))
    km = km_between((1.2, 5), (-1.2, 8), roads=roads, land=land)
    assert km == pytest.approx(4.8 * 1.417 + 13 + 7.2 + 16, rel=1e-3)


def test_the_studys_bridge_links_what_the_file_leaves_apart(osm):
    land = [shapely.box(-9, -9, 0, 9), shapely.box(3, -3, 9, 3)]
    given = {"land": land, "roads": osm((STREET, (-8, 0), (-1, 0)), (STREET, (4, 0), (8, 0)))}
    assert km_between((-8, 0), (8, 0), **given) == np.inf
    crossings = {"one": crossing("bridge", (0, 0), (3, 0))}
    assert km_between((-8, 0), (8, 0), **given, crossings=crossings) == pytest.approx(
        16 * 1.417, 1e-3
    )


def test_a_local_trip_keeps_off_the_highway_and_a_far_plant_gets_the_estimate(tmp_path):
    roads = write_layer(tmp_path / "highway.gpkg", [[(0, 0), (60, 0)]])
    reach = reach_between([(10, 3)], [(12, 3), (50, 3), (10, 400)], roads=roads)
    expected_km = [2 * 1.417, 40 + 6 * 1.417, 397 * 1.417]
    assert reach.road_km(0, [0, 1, 2]) == pytest.approx(expected_km, rel=1e-3)


def test_ferries_run_from_dock_to_dock_and_only_with_cars(osm):
    shores = [(STREET, (x, 0), (x, 5)) for x in (0, 4, 8)]
    first = FERRY | {"duration": "0:10", "charge": "7.50 USD", "name": "Narrows"}
    boats = [(first, (0, 0), (2, 1)), (first, (2, 1), (4, 0)), (FERRY, (4, 5), (8, 5))]
    roads = osm(*shores, *boats, ({"route": "ferry"}, (0, 5), (4, 5)))
    reach = reach_between([(0, 5)], [(4, 5), (8, 0)], roads=roads)
    sailing_km = 2 * np.hypot(2, 1)
    assert reach.road_km(0, [0, 1]) == pytest.approx([10 + sailing_km, 19 + sailing_km], rel=1e-3)
    assert reach.minutes(0, 0) == pytest.approx(20 + 60 * 10 / 35, rel=1e-3)
    assert reach.fare_usd(0, [0, 1]).tolist() == [7.5, 7.5]

    priced = {"own": crossing("ferry", (8, 5), (4, 5), minutes=9, fare_usd=20)}
    reach = reach_between([(0, 5)], [(8, 0)], roads=roads, crossings=priced)
    assert reach.fare_usd(0, 0) == 27.5


@pytest.mark.parametrize(
    "name", ["a.gpkg", "a.shp", "a.geojson", "a.fgb", "a.parquet", "a.shp.zip"]
)
def test_a_layer_in_any_format_and_projection_has_speeds_one_ways_and_gaps(tmp_path, name):
    lines = [DETOUR[1:], [(0.005, 1), (1.995, 1)]]
    columns = {"Speed MPH": [None, 60], "ONEWAY": ["B", "FT"]}
    ends = [(0, 0), (2, 0)]
    reach = reach_between(ends, ends, roads=write_layer(tmp_path / name, lines, 32610, **columns))
    assert reach.road_km([0, 1], [1, 0]) == pytest.approx([4, 10], rel=5e-3)
    assert reach.minutes(0, 1) == pytest.approx(60 * (2 / 48.28 + 2 / 96.56), rel=5e-3)


def test_lines_that_only_cross_are_joined_with_a_warning(tmp_path):
    lines = [[(x, -1), (x, 9)] for x in (0, 4, 8)] + [[(-1, y), (9, y)] for y in (0, 4, 8)]
    roads = write_layer(tmp_path / "grid.gpkg", lines)
    assert km_between((0, 1), (8, 7), roads=roads) == pytest.approx(14, rel=1e-3)
    assert "overpasses" in router_for(at((0, 1)), roads=roads).roads.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_every_query_equals_brute_force_with_islands_fares_and_one_ways(osm, seed, monkeypatch):
    if seed < 4:
        monkeypatch.setattr("pipeline.sphere._PAIRS_WORTH_A_TREE", 0)
    random = np.random.default_rng(seed)
    graph, ways = nx.MultiDiGraph(), []

    def link(tags, start, end, both, usd=0.0):
        ways.append((tags, start, end))
        weight = haversine_km(*at(start, end)) + usd / 0.45
        graph.add_weighted_edges_from([(start, end, weight), *[(end, start, weight)] * both])

    islands = []
    for west in (0, 8, 16):
        grid = nx.grid_2d_graph(4, 4)
        place = {n: tuple(np.add(n, (west, 0)) + random.uniform(-0.3, 0.3, 2)) for n in grid}
        ring = nx.minimum_spanning_tree(grid).edges
        for edge in grid.edges:
            both = edge in ring or random.random() < 0.3
            link(STREET | {"oneway": "no" if both else "yes"}, *map(place.get, edge), bool(both))
        islands.append(list(place.values()))
    for one, other in [(0, 1), (0, 1), (1, 2)][: 2 + seed % 2]:
        usd = int(random.integers(0, 6))
        docks = (islands[number][random.integers(16)] for number in (one, other))
        link(FERRY | {"charge": f"{usd} USD"}, *docks, True, usd)
    homes = list(itertools.chain(*islands))
    sites = [homes[number] for number in random.choice(48, 20, replace=False)]
    reach = reach_between(homes, sites, roads=osm(*ways))

    pairs = np.indices((48, 20))
    km, minutes = reach.road_km(*pairs), reach.minutes(*pairs)
    best = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = np.array([[best[home].get(site, np.inf) for site in sites] for home in homes])
    assert km + reach.fare_usd(*pairs) / 0.45 == pytest.approx(expected, abs=2e-3)
    assert (km >= reach.straight_km(*pairs)).all()
    np.testing.assert_array_equal(reach.within(9, "road").toarray(), km <= 9)
    np.testing.assert_array_equal(reach.within(25, "minutes").toarray(), minutes <= 25)
    mask = random.random(20) < 0.8
    allowed_km = np.where(mask & (minutes <= 40), km, np.inf)
    for count in (1, 3, 20):
        found = reach.among(mask).limited(40, "minutes").nearest(np.arange(48), count)[1]
        np.testing.assert_array_equal(found, np.sort(allowed_km)[:, :count])

    home, site = np.argwhere(reach.by_ferry(*pairs))[:1].T
    own = replace(reach, table=Pairs(home, site, np.array([48.28032])))
    assert own.minutes(home, site) == pytest.approx([60])
    assert not (own.by_ferry(home, site) or own.fare_usd(home, site))


def test_bridges_on_the_state_routes_are_as_far_apart_as_their_mileposts(shared):
    pairs = pd.read_csv(shared / "roads/reference_distances.csv").query("source == 'nbi_2022'")
    starts, ends = (pairs[[f"{end}_lat", f"{end}_lon"]].to_numpy() for end in ("from", "to"))
    router = router_for(starts, roads=shared / "roads/washington_state_routes.gpkg")
    km = router.reach(starts, ends, router.routes(starts, ends)).road_km(range(10), range(10))
    assert km / 1.609344 == pytest.approx(pairs["miles"].to_numpy(), rel=0.03)


@pytest.mark.slow
def test_portland_agrees_with_networkx(shared):
    path, graph = shared / "roads/osm/portland.osm.pbf", nx.DiGraph()
    places = {n.id: (n.lat, n.lon) for n in osmium.FileProcessor(path, osmium.osm.NODE)}
    classes = (
        r"(motorway|trunk|primary|secondary|tertiary)(_link)?|unclassified|residential|service"
    )
    for way in osmium.FileProcessor(path, osmium.osm.WAY):
        tags = way.tags
        kind, cars = tags.get("highway", ""), tags.get("motorcar") or tags.get("motor_vehicle")
        driven = re.fullmatch(classes, kind) or (kind, cars) == ("track", "yes")
        if not driven or (cars or tags.get("access")) in ("no", "private"):
            continue
        for a, b in itertools.pairwise(node.ref for node in way.nodes):
            km = Geod(ellps="WGS84").inv(*places[a][::-1], *places[b][::-1])[2] / 1000
            graph.add_edge(a, b, weight=km)
            if tags.get("oneway") != "yes" and tags.get("junction") != "roundabout":
                graph.add_edge(b, a, weight=km)
        if kind == "residential" and "bridge" not in tags:
            graph.add_nodes_from([node.ref for node in way.nodes], home=True)
    connected = max(nx.strongly_connected_components(graph), key=len)
    homes = sorted(connected & nx.get_node_attributes(graph, "home").keys())
    nodes = np.random.default_rng(0).choice(homes, 25, replace=False).tolist()
    lengths = [nx.single_source_dijkstra_path_length(graph, node) for node in nodes]
    points = np.array([places[node] for node in nodes])
    router = router_for(points, roads=path)
    km = router.reach(points, points, router.routes(points, points)).road_km(*np.indices((25, 25)))
    # The sphere is up to 0.3% off the ellipsoid here.
    assert km == pytest.approx(np.array([[row[n] for n in nodes] for row in lengths]), 0.005, 1e-3)
