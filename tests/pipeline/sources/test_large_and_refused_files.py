"""A road file by URL, and Census files that have to be fetched by hand."""

import pytest

from pipeline.errors import SourceError
from pipeline.sources import census
from pipeline.sources.spec import Wanted
from tests.pipeline.sources import servers

ROADS = (
    b'<?xml version="1.0"?><osm version="0.6"><node id="1" lat="47" lon="-122"/>'
    b'<node id="2" lat="47.1" lon="-122"/><way id="1"><nd ref="1"/><nd ref="2"/>'
    b'<tag k="highway" v="primary"/></way>' + b" " * 200_000 + b"</osm>"
)


@pytest.fixture
def roads(server):
    server.routes["/state.osm"] = servers.Published(ROADS)
    return Wanted.roads(server.url("/state.osm?token=secret"))


def test_a_road_file_has_its_own_limit_and_is_not_sent_twice(server, store_with, roads):
    with pytest.raises(SourceError, match="max_roads_size_mb"):
        store_with(max_roads_size_mb=0.1).ensure([roads])
    store = store_with(max_size_mb=0.1)
    file = store.ensure([roads], mirror="no/such/folder")[roads.key]
    assert (file.path.name, file.path.read_bytes()) == ("state.osm", ROADS)
    assert store.stage([roads]) == {roads.key: file}
    assert server.statuses[-1] == 304


@pytest.mark.parametrize("fault", [servers.web_page(), servers.cut_short(ROADS)])
def test_a_bad_answer_leaves_the_stored_road_file(server, store, raw_dir, roads, fault):
    stored = store.ensure([roads])
    server.routes["/state.osm"] = fault
    with pytest.raises(SourceError, match=r"^Could not fetch road file: .{20,200}$"):
        store.stage([roads])
    assert store.stored([roads]) == stored
    assert not list(raw_dir.glob("*.part"))


def test_refused_census_files_can_be_fetched_by_hand(server, store, tmp_path, monkeypatch):
    monkeypatch.setattr(census, "CENSUS_SERVER", server.url("/"))
    wanted = [census.block_groups("53"), census.county_outlines()]
    server.routes[f"/{wanted[0].addresses[0]}"] = servers.status(403)
    with pytest.raises(SourceError, match="--mirror FOLDER") as refusal:
        store.ensure(wanted)
    urls = str(refusal.value).split()[-2:]
    assert urls == [server.url(f"/{item.addresses[0]}") for item in wanted]
    for url, content in zip(
        urls, [servers.block_group_table(3), servers.shapefile_zip(2)], strict=True
    ):
        (tmp_path / url.rpartition("/")[2]).write_bytes(content)
    assert [file.size for file in store.ensure(wanted, tmp_path).values()] == [3, 2]
