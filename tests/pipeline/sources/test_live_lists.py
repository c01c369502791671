import csv
import json
import re
import tomllib
from pathlib import Path

import pandas as pd
import pydantic
import pytest
import shapely

from pipeline.errors import InputError, SourceError
from pipeline.facilities.live_lists import read_source
from pipeline.keys.sources import SiteSource
from pipeline.sources.spec import Wanted
from tests.pipeline.sources import servers
from tests.pipeline.sources.servers import (
    Answer,
    ArcGisLayer,
    OverpassInterpreter,
    Published,
    SocrataDataSet,
    as_json,
)

REGION = shapely.box(-125, 45.5, -117, 49)
PATHS = {
    "file": "/export",
    "arcgis": "/FeatureServer/0/query",
    "socrata": "/resource/abcd-1234.json",
    "overpass": "/api/interpreter",
}
ROWS = [{"name": f"Site {n}", "lat": 47 + n / 10, "lon": -121 - n / 10} for n in range(7)]
NODES = [
    {"type": "node", "id": n, "lat": row["lat"], "lon": row["lon"], "tags": {"name": row["name"]}}
    for n, row in enumerate(ROWS)
]
CSV = "name,lat,lon\n" + "".join("{name},{lat},{lon}\n".format(**row) for row in ROWS)
FEATURES = [
    {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
    for name, lat, lon in map(dict.values, ROWS)
]
LOCATIONS = [
    {"name": name, "geolocation": {"latitude": str(lat), "longitude": str(lon)}}
    for name, lat, lon in map(dict.values, ROWS)
]
POINTS = [{**feature["properties"], "spot": feature["geometry"]} for feature in FEATURES]


@pytest.fixture
def mount(server):
    def source_for(kind, route, **settings):
        server.routes[PATHS[kind]] = route
        defaults = {"url": server.url(PATHS[kind]), "credit": "Made up"}
        if kind == "overpass":
            defaults["query"] = "nwr[amenity=recycling]; out center;"
        return SiteSource(kind=kind, **defaults | settings)

    return source_for


@pytest.fixture
def stage(store):
    return lambda source: next(iter(store.stage([Wanted.site_list("test", source)]).values()))


@pytest.fixture
def read(stage):
    return lambda source: read_source("test", source, stage(source), REGION)


WHOLE_LISTS = {
    "csv": ("file", Published(CSV.encode())),
    "web page": ("file", Answer(pd.DataFrame(ROWS).to_html(index=False).encode())),
    "geojson": ("file", as_json({"type": "FeatureCollection", "features": FEATURES})),
    "one page": ("arcgis", ArcGisLayer(ROWS)),
    "capped layer": ("arcgis", ArcGisLayer(ROWS, max_record_count=2)),
    "web mercator": ("arcgis", ArcGisLayer(ROWS, max_record_count=3, honours_out_sr=False)),
    "no paging": ("arcgis", ArcGisLayer(ROWS, 3, refuses_paging=True, lists_ids=True)),
    "offsets ignored": ("arcgis", ArcGisLayer(ROWS, 2, honours_offset=False, lists_ids=True)),
    "capped locations": ("socrata", SocrataDataSet(LOCATIONS, max_limit=2)),
    "points": ("socrata", SocrataDataSet(POINTS)),
    "nodes": ("overpass", OverpassInterpreter(NODES, remark="runtime remark: harmless")),
}


@pytest.mark.parametrize(("kind", "route"), WHOLE_LISTS.values(), ids=WHOLE_LISTS)
def test_every_site_arrives_in_its_place(mount, stage, read, kind, route):
    source = mount(kind, route)
    sites = read(source).frame.sort_values("name")[["name", "lat", "lon"]]
    assert sites.to_dict("records") == [pytest.approx(row) for row in ROWS]
    assert stage(source).size == 7


def arcgis_error(code):
    return as_json({"error": {"code": code, "message": "Refused", "details": ["in detail"]}})


OVERPASS_400 = Answer(b"<html><p><strong>Error</strong>: line 1: parse error </p></html>", 400)
BROKEN_LISTS = [
    *((kind, servers.web_page(), "web page") for kind in PATHS),
    ("file", Answer(b"Service unavailable"), "Service unavailable"),
    ("file", as_json({"error": "moved"}), "not a readable table"),
    ("file", Answer(servers.shapefile_zip(1)[:90]), "broken zip"),
    ("arcgis", arcgis_error(400), "error 400: Refused in detail"),
    ("arcgis", ArcGisLayer(ROWS, token="needed"), "499: Token Required"),
    ("arcgis", ArcGisLayer(ROWS, 2, honours_offset=False), "same page"),
    ("arcgis", as_json({"features": [], "exceededTransferLimit": True}), "sends none"),
    ("arcgis", as_json({"layers": []}), "no features"),
    ("socrata", SocrataDataSet(LOCATIONS, 2, honours_offset=False), "same page"),
    ("socrata", as_json({"error": True, "message": "No such column"}, 400), "No such column"),
    ("socrata", as_json({"error": True, "message": "Query failed"}), "Query failed"),
    ("socrata", servers.unmeasured(json.dumps(LOCATIONS).encode()[:-9]), "whole JSON"),
    ("socrata", lambda asked: as_json([asked.parameters] * 100), "max_size_mb"),
    ("overpass", OverpassInterpreter(NODES[:2], "runtime error: Query timed out"), "timed out"),
    ("overpass", OVERPASS_400, "line 1: parse error"),
]


@pytest.mark.parametrize(("kind", "route", "message"), BROKEN_LISTS)
def test_a_broken_list_is_not_stored(mount, store_with, raw_dir, kind, route, message):
    with pytest.raises(SourceError, match=message):
        store_with(max_size_mb=0.05).stage([Wanted.site_list("test", mount(kind, route))])
    assert not (raw_dir / "files").exists()


@pytest.mark.parametrize("lists_ids", [True, False])
@pytest.mark.parametrize("hidden", [range(1, 3), range(3, 5), range(3, 7)])
def test_an_empty_page_is_not_the_end(mount, read, hidden, lists_ids):
    layer = ArcGisLayer(ROWS, max_record_count=2, hidden=hidden, lists_ids=lists_ids)
    names = read(mount("arcgis", layer, page_size=1000 if lists_ids else 3)).frame["name"]
    assert sorted(names) == [row["name"] for n, row in enumerate(ROWS, 1) if n not in hidden]


def test_overpass_gets_its_pause_after_a_429(server, mount, stage, monkeypatch):
    waits = []
    monkeypatch.setattr("pipeline.sources.client.time.sleep", waits.append)
    server.faults[PATHS["overpass"]] = [servers.status(429), servers.status(504)]
    assert stage(mount("overpass", OverpassInterpreter(NODES))).size == 7
    assert waits == [30, 0]


def test_a_passing_arcgis_error_is_retried(server, mount, stage):
    server.faults[PATHS["arcgis"]] = [arcgis_error(429), arcgis_error(504)]
    assert stage(mount("arcgis", ArcGisLayer(ROWS))).size == 7


def test_the_hash_follows_the_records_alone(mount, stage):
    overpass = mount("overpass", OverpassInterpreter(NODES))
    assert stage(overpass).sha256 == stage(overpass).sha256
    first = stage(mount("socrata", SocrataDataSet(LOCATIONS)))
    restamped = [row | {":updated_at": "now"} for row in reversed(LOCATIONS)]
    assert stage(mount("socrata", SocrataDataSet(restamped), page_size=3)).sha256 == first.sha256
    assert stage(mount("socrata", SocrataDataSet(LOCATIONS[1:]))).sha256 != first.sha256


def test_the_key_follows_the_query_alone(mount):
    def key(**settings):
        return Wanted.site_list("test", mount("arcgis", None, **settings)).key

    assert key() == key(page_size=5, credit="Other", columns={"name": "Company"})
    assert key() != key(where="State = 'WA'")


def test_an_address_copied_from_a_portal_keeps_its_filter(server, mount, stage):
    url = server.url("/FeatureServer/0/?where=a%3D1&f=geojson")
    assert stage(mount("arcgis", ArcGisLayer(ROWS), url=url, where="b=2")).size == 7
    assert server.asked[0].parameters["where"] == "(a=1) AND (b=2)"


@pytest.mark.parametrize(
    ("kind", "route"), [("arcgis", ArcGisLayer([])), ("file", Answer(b"name,lat,lon\n"))]
)
def test_an_empty_list_is_used_only_once_committed(store, mount, stage, read, kind, route):
    source = mount(kind, route)
    wanted = Wanted.site_list("test", source)
    with pytest.raises(SourceError, match="has 0 rows"):
        store.ensure([wanted])
    store.commit({wanted.key: stage(source)})
    assert store.ensure([wanted])[wanted.key].size == 0
    assert read(source).frame.empty


def test_stray_rows_of_a_service_are_reported_not_refused(mount, read):
    strays = [{"name": "Far", "lat": 30, "lon": -90}, {"name": "Zero", "lat": 0, "lon": 0}]
    table = read(mount("arcgis", ArcGisLayer([*ROWS, *strays, {"name": "Nowhere"}])))
    assert len(table.frame) == 7
    assert sorted(place.split()[0] for place in table.unlocated) == ["Nowhere", "Zero"]
    assert "left out 1 of 10 rows far outside" in table.notes[0]


def test_projected_columns_need_their_crs(mount, read):
    route = SocrataDataSet([{"name": "Site", "e": "500000", "n": "5200000"}])
    columns = {"lat": "n", "lon": "e"}
    site = read(mount("socrata", route, columns=columns, crs="EPSG:32610")).frame.iloc[0]
    assert (site["lat"], site["lon"]) == pytest.approx((46.9535, -123), abs=1e-3)
    for crs in (None, "EPSG:0"):
        with pytest.raises(InputError, match="crs"):
            read(mount("socrata", route, columns=columns, crs=crs))


def test_an_arcgis_outline_is_placed_at_its_middle(mount, read):
    ring = [[-121, 47], [-121, 47.2], [-120.8, 47.2], [-121, 47]]
    page = {"features": [{"attributes": {"name": "Yard"}, "geometry": {"rings": [ring]}}]}
    site = read(mount("arcgis", as_json(page))).frame.iloc[0]
    assert (site["lat"], site["lon"]) == pytest.approx((47.1, -120.9))


def test_overpass_ways_are_sites_and_their_corners_are_not(mount, read):
    tags = {"operator": "Yard", "capacity": "3 bays"}
    way = {"type": "way", "id": 0, "center": {"lat": 48, "lon": -120}, "tags": tags}
    corner = {"type": "node", "id": 9, "lat": 48, "lon": -120}
    sites = read(mount("overpass", OverpassInterpreter([NODES[0], way, corner]))).frame
    assert sites.set_index("site_id")["name"].to_dict() == {"node/0": "Site 0", "way/0": "Yard"}


def test_a_file_is_filtered_and_spoken_of_by_name(mount, read):
    route = Published(CSV.encode())
    table = read(mount("file", route, where={"name": "Site 2"}))
    assert list(table.frame["name"]) == ["Site 2"]
    assert table.notes[0].startswith("site list test:")
    with pytest.raises(InputError, match=r"^site list test.*'title'"):
        read(mount("file", route, columns={"name": "title"}))


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "file", "url": "sites.csv"},
        {"kind": "file", "where": "a = 1"},
        {"kind": "socrata", "where": {"a": "1"}},
        {"kind": "socrata", "query": "node;"},
        {"kind": "overpass"},
        {"kind": "file", "credit": ""},
    ],
)
def test_settings_that_do_not_fit_are_refused(settings):
    with pytest.raises(pydantic.ValidationError):
        SiteSource(**{"url": "http://127.0.0.1/list", "credit": "Made up"} | settings)


def test_the_documented_example_reads_king_countys_real_rows(mount, read, shared):
    page = (Path(__file__).parents[3] / "docs" / "refresh.md").read_text(encoding="utf-8")
    example = tomllib.loads(re.search("```toml(.*?)```", page, re.DOTALL)[1])["sites"]["sources"]
    sources = {name: SiteSource(**settings) for name, settings in example.items()}
    rows = []
    with (shared / "washington" / "king_county_export.csv").open(encoding="utf-8-sig") as file:
        for exported in csv.DictReader(file):
            row = {name.lower().replace(" ", "_"): text for name, text in exported.items() if text}
            found = re.search(r"\((?P<latitude>4.*), (?P<longitude>-.*)\)", exported["GeoLocation"])
            rows.append(row | {"geolocation": found.groupdict() if found else {}})
    settings = sources["king_county"].model_dump(include={"where", "columns"})
    table = read(mount("socrata", SocrataDataSet(rows, max_limit=150), **settings))
    assert (len(table.frame), len(table.unlocated)) == (23, 5)
