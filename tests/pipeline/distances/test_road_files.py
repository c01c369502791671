import geopandas as gpd
import numpy as np
import osmium
import pytest
import shapely

from pipeline.errors import InputError
from pipeline.keys.distances import RoadFile
from pipeline.tables import road_files
from tests.pipeline.distances.worlds import STREET, at, router_for, write_layer, write_osm

LINES = [[(x, 0), (x + 1, 0.1 * (x % 7))] for x in range(300)]


def read(path, **settings):
    return road_files.read(RoadFile(file=path, **settings))


def as_osm(path):
    plain = write_osm(path.with_name("plain.osm"), [(STREET, *line) for line in LINES])
    with osmium.SimpleWriter(str(path)) as writer:
        for each in osmium.FileProcessor(plain):
            writer.add(each)
    return path


@pytest.mark.parametrize(
    "name",
    ["a.osm", "a.osm.pbf", "a.osm.bz2", "a.osm.gz", "a.gpkg", "a.shp", "a.geojson", "a.shp.zip"],
)
def test_a_file_that_is_cut_off_is_refused(tmp_path, name):
    path = as_osm(tmp_path / name) if ".osm" in name else write_layer(tmp_path / name, LINES)
    assert len(read(path).lines) == 300
    whole = path.read_bytes()
    if name != "a.shp":  # A download waits under another name.
        (tmp_path / "x.part").write_bytes(whole)
        road_files.check(tmp_path / "x.part", name)
    path.write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.raises(InputError, match=rf"^{name} is cut off"):
        read(path)
    with pytest.raises(InputError, match="cut off"):
        road_files.check(path, name)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html><html></html>", "a web page"),
        ('<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>', "holds no road"),
        ('{"type": "FeatureCollection", "features": []}', "holds no roads"),
        ('{"type": "Point", "coordinates": [1, 1]}', "holds no roads"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "links to other data"),
        ("name,lat,lon\na,1,1", "not a road file"),
    ],
)
def test_a_file_without_roads_gets_a_short_message(tmp_path, content, words):
    (tmp_path / "roads").write_text(content)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "roads")


def test_another_regions_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.gpkg covers 0% of the residents of Here"):
        router_for(at((0, 900)), roads=write_layer(tmp_path / "a.gpkg", LINES))


@pytest.mark.slow
def test_a_layer_of_ferry_routes_is_not_taken_for_roads(shared, offline):
    with pytest.raises(InputError, match="mostly on water"):
        offline(distances={"roads": shared / "roads/wsdot_ferry_routes.geojson"})


def test_a_layer_and_its_columns_are_named_where_they_cannot_be_guessed(tmp_path):
    path = tmp_path / "a.gpkg"
    line = shapely.LineString([(-120, 10), (-119, 10)])
    for layer in ("rivers", "streets"):
        gpd.GeoDataFrame({"speed": [50]}, geometry=[line], crs=4326).to_file(path, layer=layer)
    with pytest.raises(InputError, match=r"distances\.roads\.sheet"):
        read(path)
    assert "speed is read as speed_mph" in read(path, sheet="streets").notes[0]
    named = read(path, sheet="streets", columns={"speed_kmh": "speed"})
    assert (named.lines["kmh"].tolist(), named.notes) == ([50], [])
    with pytest.raises(InputError, match="'pace' is not one of speed"):
        read(path, sheet="streets", columns={"speed_kmh": "pace"})


@pytest.mark.parametrize(
    ("name", "ferry_minutes"),
    [("baltimore.osm.pbf", []), ("seattle_northgate.osm", []), ("ajaccio.osm.pbf", [480])],
)
def test_real_extracts_route_on_roads_and_car_ferries_alone(shared, name, ferry_minutes):
    path = shared / "roads/osm" / name
    roads = read(path)
    assert [round(each["minutes"]) for each in roads.ferries] == ferry_minutes
    assert "OpenStreetMap contributors" in roads.credits[0]
    ways = osmium.FileProcessor(path, osmium.osm.WAY)
    on_foot = {"footway", "steps", "path", "cycleway", "pedestrian", None}
    driven = {n.ref for way in ways if way.tags.get("highway") not in on_foot for n in way.nodes}
    assert set(roads.node) <= driven

    points = np.random.default_rng(0).choice(roads.points, 12)
    router = router_for(points, roads=path)
    reach = router.reach(points, points, router.routes(points, points))
    pairs = np.indices((12, 12))
    assert np.isfinite(reach.road_km(*pairs)).all()
    assert not reach.by_ferry(*pairs).any()
